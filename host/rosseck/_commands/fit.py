"""`rosseck fit`."""

import filecmp
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.documents import FOREIGN_SUFFIXES
from rosseck._files.formats.train_toml import update_table
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_output
from rosseck._files.saved.text import sha256
from rosseck._fit.fit import Fit, fit_logs
from rosseck._fit.law import TERMS, Law
from rosseck._fit.summary import summarise
from rosseck._model.run import Run
from rosseck._report.fit_words import fit_words
from rosseck._runs.air import PRESSURES_HPA, TEMPERATURES_C
from rosseck._runs.prepare import Log
from rosseck._terminal.options import Pairs, Parser, stretch

from .checks import Result, Source, check_choice, check_number, explaining


def fit(
    runs: Source | Sequence[Source],
    *,
    train: Source,
    route: Source | None = None,
    model: str = "rosseck",
    wind: bool = False,
    fix: Mapping[str, float] | None = None,
    start_m: float | Sequence[float] | None = None,
    reverse: bool | Sequence[Source] = False,
    exclude: Sequence[tuple[float, float]] = (),
    columns: Mapping[str, str] | None = None,
    report: Source | None = None,
    update_train: bool = False,
    air_temperature: float | None = None,
    air_pressure: float | None = None,
    day: Sequence[int] = (),
) -> Result:
    """Fits the running resistance to one or more runs, each a `.run` file or a table.

    `start_m` is one position, or one for each run. `reverse` is for all runs, or lists those that it is for.
    `day` numbers the day of each run, where their clocks do not tell it. The air is in °C and hPa.
    Returns `a`, `b` and, where fitted, `linear` and `wind_kmh`, each as `value`, `low` and `high` at 95 %,
    with `warnings` and the other keys in docs/commands.md.
    """
    sources = [Path(run) for run in ([runs] if isinstance(runs, str | os.PathLike) else runs)]
    law = _law(model, wind, fix or {})
    check_number("--air-temperature", air_temperature, *TEMPERATURES_C)
    check_number("--air-pressure", air_pressure, *PRESSURES_HPA)
    if not sources:
        raise RosseckError("Give at least one run.")
    if report:
        check_output(Path(report), [*sources, train, route])
    if update_train and Path(train).suffix.lower() in FOREIGN_SUFFIXES:
        raise RosseckError(f"{train}: --update-train writes to a TOML train file only.")
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded = inputs.train(train)
        line = inputs.route(route) if route else None
        air = {"air_temperature_c": air_temperature, "air_pressure_hpa": air_pressure}
        files = [[_in_air(run, air) for run in inputs.runs(source, loaded)] for source in sources]
        logs = _on_days(_place(files, sources, start_m, reverse), day)
        _refuse_repeats(sources)
        every_run = [run for runs in files for run in runs]
        has_gradients = line is not None or all(run.gradient_permille is not None for run in every_run)
        if not has_gradients and all(run.has_fixes for run in every_run):
            from rosseck._survey.survey import fit_on, survey_runs

            surveyed = survey_runs(every_run, "the line as surveyed", inputs.warnings)
            fitted = fit_on(surveyed, logs, loaded, law, exclude, inputs.warnings)
        else:
            fitted = fit_logs(logs, loaded, line, law, exclude, inputs.warnings)
        hashes = [{"path": str(path), "sha256": sha256(path)} for path in inputs.paths]
        result = warned(summarise(fitted) | {"inputs": hashes, "report": str(report) if report else None})
        if report:
            from rosseck._report.fit_report import write_report

            write_report(Path(report), fitted, result)
        if update_train:
            _update(Path(train), fitted, result)
    return result


def _refuse_repeats(sources: list[Path]) -> None:
    for one, other in combinations(sources, 2):
        if filecmp.cmp(one, other, shallow=False):
            raise RosseckError(f"{one}: the same run is given twice, which would narrow the intervals falsely.")


def _update(train: Path, fitted: Fit, result: Result) -> None:
    if min(result["a"]["value"], result["b"]["value"]) < 0:
        raise RosseckError(f"{train}: was left as it is, since a or b came out negative.")
    if fitted.of_trailing_load and fitted.train.locomotive:
        raise RosseckError(f"{train}: was left as it is, since a drawbar does not measure the whole train.")
    terms = {name: fitted.term(name)[0] for name in ("a", "b", "linear")}
    if result["tunnel_factor"] and not result["tunnel_factor"].get("fixed"):
        terms["tunnel_factor"] = result["tunnel_factor"]["value"]
    if curve_factor := result["calibration"]["curve_factor"]:
        terms["curve_factor"] = max(curve_factor["value"], 0.0)
    update_table(train, "resistance", terms)


def _in_air(run: Run, air: dict[str, float | None]) -> Run:
    columns: dict[str, Any] = {key: np.full(len(run.time_s), value) for key, value in air.items() if value is not None}
    return replace(run, **columns)


def _on_days(logs: list[Log], days: Sequence[int]) -> list[Log]:
    if not days:
        return logs
    if len(days) != len(logs):
        raise RosseckError(f"--day is given {len(days)} times for {len(logs)} runs. Give it for each.")
    for day in days:
        check_number("--day", day, 1, 1e9)
    return [log._replace(day=day) for log, day in zip(logs, days, strict=True)]


def _law(model: str, wind: bool, fixed: Mapping[str, float]) -> Law:
    check_choice("--model", model, "rosseck", "davis")
    for name, value in fixed.items():
        check_choice("The name given to --fix", name, *TERMS)
        check_number(f"--fix {name}", value, -200, 200)
    law = Law(model == "davis", wind, fixed)
    if not law.free:
        raise RosseckError("--fix holds every coefficient, which leaves nothing to fit.")
    return law


def _place(
    files: list[list[Run]],
    sources: list[Path],
    start_m: float | Sequence[float] | None,
    reverse: bool | Sequence[Source],
) -> list[Log]:
    """One start or direction is meant for the runs without a position, where there are any such."""
    bare = [runs[0].position_m is None for runs in files]
    meant = bare if any(bare) else [True] * len(files)
    given = [] if start_m is None else [start_m] if isinstance(start_m, int | float) else list(start_m)
    for value in given:
        check_number("--start-m", value, -1e8, 1e8)
    if len(given) not in (0, 1, len(files)):
        raise RosseckError(f"--start-m is given {len(given)} times for {len(files)} runs. Give it once, or for each.")
    starts = given if len(given) == len(files) else [given[0] if given and on else None for on in meant]
    if isinstance(reverse, bool):
        turned = [reverse and on for on in meant]
    else:
        if strays := [name for name in reverse if Path(name) not in sources]:
            raise RosseckError(f"--reverse-run {strays[0]}: is not among the runs.")
        turned = [source in map(Path, reverse) for source in sources]
    return [Log(*log) for log in zip(files, starts, turned, strict=True)]


def options(parser: Parser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="a recording, or a CSV or xlsx log")
    parser.train()
    parser.route(required=False)
    parser.add_argument("--model", choices=("rosseck", "davis"), help="a + b·V² (default), or a + linear·V + b·V²")
    parser.flag("--wind", "also fit each day's steady wind; needs runs in both directions")
    parser.add_argument("--day", type=int, action="append", metavar="N", help="each run's day, if no clock tells it")
    parser.number("--air-temperature", "C", "during all runs, in place of a column")
    parser.number("--air-pressure", "HPA", "likewise; at the track, not reduced to sea level")
    parser.add_argument("--fix", action=Pairs, const=float, metavar="NAME=VALUE", help="hold a, b, linear or wind_kmh")
    parser.add_argument("--start-m", type=float, action="append", metavar="M", help="where runs began: once, or each")
    direction = parser.add_mutually_exclusive_group()
    direction.add_argument("--reverse", action="store_true", help="the runs go towards falling position")
    direction.add_argument("--reverse-run", dest="reverse", action="append", metavar="RUN", help="only this one does")
    parser.add_argument("--exclude", type=stretch, action="append", metavar="FROM:TO", help="leave out these metres")
    parser.file("--report", "F.html", "write a report")
    parser.flag("--update-train", "write the coefficients into the train file")


def words(result: Result) -> str:
    return fit_words(result)
