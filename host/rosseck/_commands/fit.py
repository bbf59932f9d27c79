"""`rosseck fit`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.documents import FOREIGN_SUFFIXES
from rosseck._files.formats.train_toml import update_tables
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_output
from rosseck._files.saved.columns import ColumnMap
from rosseck._files.saved.text import sha256
from rosseck._fit.fit import Fit
from rosseck._fit.law import TERMS, Law
from rosseck._fit.reduction import Setting
from rosseck._fit.summary import summarise
from rosseck._report.fit_words import MOST_DRAWN, fit_words
from rosseck._runs.air import PRESSURES_HPA, TEMPERATURES_C
from rosseck._terminal.cores import AllCores
from rosseck._terminal.options import Pairs, Parser, stretch

from . import fit_entries
from .checks import Result, Source, check_choice, check_number, explaining
from .fit_runs import Reader, condensed, fit_files
from .several_runs import paths_of, refuse_repeats


def fit(
    runs: Source | Sequence[Source] = (),
    *,
    train: Source,
    route: Source | None = None,
    model: str = "rosseck",
    wind: bool = False,
    fix: Mapping[str, float] | None = None,
    start_m: float | Sequence[float] | None = None,
    reverse: bool | Sequence[Source] = False,
    exclude: Sequence[tuple[float, float]] = (),
    columns: ColumnMap | None = None,
    report: Source | None = None,
    update_train: bool = False,
    air_temperature: float | None = None,
    air_pressure: float | None = None,
    day: Sequence[int] = (),
    campaign: Source | None = None,
    by: str | None = None,
    executor: Executor | None = None,
) -> Result:
    """Fits the running resistance to one or more runs, each a `.run` file, a table, or a folder of recordings.

    `start_m` is one position, or one for each run. `reverse` is for all runs, or lists those that it is for.
    `day` numbers the day of each run, where their clocks do not tell it. The air is in °C and hPa.
    `campaign` is a table that lists the runs, and `by` the label whose groups are compared.
    `executor` reads and reduces the runs; with none, this process does.
    Returns `a`, `b` and, where fitted, `linear` and `wind_kmh`, each as `value`, `low` and `high` at 95 %,
    with `warnings` and the other keys in docs/fit.md.
    """
    law = _law(model, wind, fix or {})
    check_number("--air-temperature", air_temperature, *TEMPERATURES_C)
    check_number("--air-pressure", air_pressure, *PRESSURES_HPA)
    if update_train and Path(train).suffix.lower() in FOREIGN_SUFFIXES:
        raise RosseckError(f"{train}: --update-train writes to a TOML train file only.")
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        entries = fit_entries.listed(paths_of(runs), campaign, inputs)
        if report:
            check_output(Path(report), [*(entry.path for entry in entries), train, route, campaign])
        setting = Setting(inputs.train(train), inputs.route(route) if route else None, exclude)
        reader = Reader(setting.train, inputs.columns, fit_entries.label_named(by, entries, inputs.warnings))
        entries = fit_entries.placed(entries, start_m, reverse, reader, executor)
        entries = fit_entries.on_days(entries, day)
        if air_temperature is not None:
            entries = [replace(entry, air_temperature_c=air_temperature) for entry in entries]
        if air_pressure is not None:
            entries = [replace(entry, air_pressure_hpa=air_pressure) for entry in entries]
        hashes = {path: sha256(path) for path in inputs.paths} | refuse_repeats([entry.path for entry in entries])
        try:
            fitted = fit_files(entries, reader, setting, law, MOST_DRAWN if report else 0, executor, inputs.warnings)
        finally:
            inputs.warnings[:] = condensed(inputs.warnings)
        result = summarise(fitted)
        result["inputs"] = [{"path": str(path), "sha256": digest} for path, digest in hashes.items()]
        if update_train:
            _note_odd_groups(result["groups"] or [], inputs.warnings)
        result = warned(result | {"report": str(report) if report else None})
        if report:
            from rosseck._report.fit_report import write_report

            given = {"model": model, "wind": wind, "fix": fix, "by": by, "exclude": exclude, "column": columns}
            given |= {"start-m": start_m, "reverse": reverse, "day": day, "update-train": update_train}
            given |= {"air-temperature": air_temperature, "air-pressure": air_pressure}
            write_report(Path(report), fitted, result, given)
        if update_train:
            _update(Path(train), fitted, result)
    return result


def _note_odd_groups(groups: list[Result], warnings: list[str]) -> None:
    if odd := [group["name"] for group in groups if group["stands_out"]]:
        warnings.append(
            f"--update-train writes the mean of all groups, including {', '.join(odd)}, which differs from the rest. "
            "For the coefficients without it, take its runs out and fit again."
        )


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
    tables = {"resistance": terms}
    if result["parts"]:
        tables["wagons"] = {name: term["value"] for name, term in result["parts"]["wagon"].items()}
    update_tables(train, tables)


def _law(model: str, wind: bool, fixed: Mapping[str, float]) -> Law:
    check_choice("--model", model, "rosseck", "davis")
    for name, value in fixed.items():
        check_choice("The name given to --fix", name, *TERMS)
        check_number(f"--fix {name}", value, -200, 200)
    law = Law(model == "davis", wind, fixed)
    if not law.free:
        raise RosseckError("--fix holds every coefficient, which leaves nothing to fit.")
    return law


def options(parser: Parser) -> None:
    parser.add_argument("runs", nargs="*", metavar="RUN", help="a recording, a CSV or xlsx log, or collect's folder")
    parser.file("--campaign", "TABLE", "in place of RUN, a table that lists the runs with their loads and labels")
    parser.file("--by", "LABEL", "compare the runs by this column of the table; for collect's folder, give unit")
    parser.set_defaults(executor=AllCores())
    parser.train()
    parser.route(required=False, help="the route (default: the logged gradients, else a survey, else an even slope)")
    parser.add_argument("--model", choices=("rosseck", "davis"), help="a + b·V² (default), or a + linear·V + b·V²")
    parser.flag("--wind", "also fit each day's steady wind; needs runs in both directions")
    day = "a run's day, if its clock does not show it; once for each run"
    parser.add_argument("--day", type=int, action="append", metavar="N", help=day)
    parser.number("--air-temperature", "C", "the air's temperature in °C during all runs")
    parser.number("--air-pressure", "HPA", "the air's pressure at the track, not reduced to sea level")
    fix = "hold a, b, linear or wind_kmh at a known value"
    parser.add_argument("--fix", action=Pairs, const=float, metavar="NAME=VALUE", help=fix)
    parser.placing_several()
    exclude = "leave out this stretch of the line, in metres"
    parser.add_argument("--exclude", type=stretch, action="append", metavar="FROM:TO", help=exclude)
    parser.file("--report", "F.html", "write a report")
    parser.flag("--update-train", "write the coefficients into the train file")


def words(result: Result) -> str:
    return fit_words(result)
