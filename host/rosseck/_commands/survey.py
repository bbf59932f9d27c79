"""`rosseck survey`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.routes import check_route_name, write_route
from rosseck._fit.law import Law
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._runs.prepare import Log
from rosseck._survey.survey import Surveyed, fit_on, levelled_by_motion, survey_runs
from rosseck._terminal.layout import lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, explaining


def survey(
    logs: Source | Sequence[Source],
    *,
    out: Source,
    train: Source | None = None,
    plot: Source | None = None,
    columns: Mapping[str, str] | None = None,
) -> Result:
    """Makes a route from passes in either direction. It runs the way of the first.

    With `train`, logs that have the effort level the line by the train's motion.
    Returns `length_m`, `stops`, `passes`, `tunnels`, `heights`, `out` and `warnings`.
    """
    sources = [Path(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    if not sources:
        raise RosseckError("Give at least one log.")
    check_route_name(Path(out), [*sources, train])
    check_plot(plot, [*sources, train])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded = inputs.train(train) if train else None
        files = [inputs.runs(source, loaded, mapping_only=not loaded) for source in sources]
        surveyed = survey_runs([run for runs in files for run in runs], Path(out).name, inputs.warnings)
        if loaded:
            surveyed = _with_motion(surveyed, files, loaded, inputs.warnings)
        if not surveyed.heights:
            inputs.warnings.append("The logs have no heights, so every gradient is written as 0. Do not brake by them.")
        inputs.warnings.append(
            f"The speeds that were driven are not limits, so {Path(out).name} has none. Enter them; check the stops."
        )
        write_route(Path(out), surveyed.route, inputs.warnings)
        result = warned(_summary(surveyed) | {"out": str(out)})
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.map_plots import survey_plot

        save(survey_plot(surveyed), Path(plot))
    return result


def _with_motion(surveyed: Surveyed, files: list[list[Run]], train: Train, warnings: list[str]) -> Surveyed:
    def has_effort(run: Run) -> bool:
        efforts = run.current_a, run.effort_kn, run.torque_nm, run.power_kw, run.supply_kw
        return run.by_wheel and any(column is not None for column in efforts)

    logs = [Log(runs) for runs in files if all(map(has_effort, runs))]
    if not logs:
        warnings.append("No log has both speed and effort, so the heights are the receiver's alone.")
        return surveyed
    try:
        return levelled_by_motion(surveyed, fit_on(surveyed, logs, train, Law(False, False, {}), (), warnings))
    except RosseckError as error:
        warnings.append(f"The heights are the receiver's alone. {error}")
        return surveyed


def _summary(surveyed: Surveyed) -> Result:
    route, heights = surveyed.route, surveyed.heights
    passes = []
    for one in surveyed.passes:
        ends_m = one.along_m[one.on_line][[0, -1]].tolist()
        row = {"name": one.name, "from_m": ends_m[0], "to_m": ends_m[1], "reverse": one.heading < 0}
        passes.append(row | {"off_route_m": float(np.median(one.aside_m[one.on_line]))})
    return {
        "length_m": route.end_m,
        "stops": [
            {"name": stop.name, "position_m": stop.position_m, "passes": halted}
            for stop, halted in zip(route.stops, surveyed.halted, strict=True)
        ],
        "passes": passes,
        "tunnels": [{"from_m": float(gap.from_m), "to_m": float(gap.to_m)} for gap in surveyed.gaps],
        "heights": heights
        and {
            "from": "motion" if surveyed.by_motion else "receiver",
            "half_width_m": heights.half_width_m,
            "gradient_half_width_permille": heights.rise_half_width_m,  # metres in a kilometre
        },
    }


def options(parser: Parser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a recording, GPX, NMEA, or a table with coordinates")
    parser.file("--out", "ROUTE.csv", "the route, as .csv, .geojson or .gpx", required=True)
    parser.file("--train", "FILE", "level the line by this train's motion")
    parser.columns()
    parser.plot()


def words(result: Result) -> str:
    passes = {"Pass": ("name", ""), "from, m": ("from_m", ".0f"), "to, m": ("to_m", ".0f")}
    stops = {"Stop": ("name", ""), "at, m": ("position_m", ".0f"), "passes that halted": ("passes", "d")}
    sureness = "Heights by the {from}: ±{half_width_m:.2f} m; ±{gradient_half_width_permille:.2f} ‰ over a kilometre"
    return lines(
        "Surveyed {length_m:.0f} m: {out}".format_map(result),
        result["heights"] and sureness.format_map(result["heights"]),
        *table(result["passes"], passes | {"off the line, m": ("off_route_m", ".1f")}),
        *table(result["stops"], stops),
        *table(result["tunnels"], {"Likely tunnel from, m": ("from_m", ".0f"), "to, m": ("to_m", ".0f")}),
    )
