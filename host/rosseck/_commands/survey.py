"""`rosseck survey`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.formats.osm import read_extract
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.routes import check_route_name, write_route
from rosseck._files.saved.columns import ColumnMap
from rosseck._fit.law import Law
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._runs.prepare import Log
from rosseck._survey.mapped import tunnels, with_map, without_limits
from rosseck._survey.survey import Surveyed, fit_on, levelled_by_motion, starting_at, survey_runs
from rosseck._terminal.layout import lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining

_MOST_LISTED = 10


def survey(
    logs: Source | Sequence[Source],
    *,
    out: Source,
    train: Source | None = None,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
    osm: Source | None = None,
    start_m: float = 0.0,
) -> Result:
    """Makes a route from passes in either direction. It runs the way of the first.

    With `train`, logs that have the effort level the line by the train's motion. `osm` is an OpenStreetMap extract,
    which gives limits, tunnels and the stops' names. `start_m` is the position at which the route begins.
    Returns `length_m`, `stops`, `passes`, `tunnels`, `without_limits`, `heights`, `out` and `warnings`.
    """
    sources = [Path(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    if not sources:
        raise RosseckError("Give at least one log.")
    check_number("--start-m", start_m, -1e7, 1e7)
    check_route_name(Path(out), [*sources, train, osm])
    check_plot(plot, [*sources, train])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded = inputs.train(train) if train else None
        files = [inputs.runs(source, loaded, mapping_only=not loaded) for source in sources]
        inputs.check_columns()
        extract = read_extract(Path(osm), inputs.warnings) if osm else None
        surveyed = survey_runs([run for runs in files for run in runs], Path(out).name, inputs.warnings)
        if loaded:
            surveyed = _with_motion(surveyed, files, loaded, inputs.warnings)
        if not surveyed.heights:
            inputs.warnings.append("The logs have no heights, so every gradient is written as 0. Do not brake by them.")
        surveyed = starting_at(surveyed, start_m)
        if extract:
            surveyed = replace(surveyed, route=with_map(surveyed.route, *extract, str(osm)))
        inputs.warnings += _about_the_limits(surveyed.route, osm)
        write_route(Path(out), surveyed.route, inputs.warnings)
        result = warned(_summary(surveyed) | {"out": str(out)})
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.map_plots import survey_plot

        save(survey_plot(surveyed), Path(plot))
    return result


def _about_the_limits(route: Route, osm: Source | None) -> list[str]:
    if not osm:
        return [f"The speeds that were driven are not limits, so {route.name} has none. Enter them; check the stops."]
    said = [
        f"The limits, tunnels and names in {route.name} are from OpenStreetMap (© its contributors, ODbL), which may "
        "be wrong or out of date. They must be checked against the railway's own documents before use."
    ]
    if bare := [f"{from_m:.0f} to {to_m:.0f} m" for from_m, to_m in without_limits(route)]:
        more = f", and {len(bare) - _MOST_LISTED} more stretches" * (len(bare) > _MOST_LISTED)
        said.append(f"{osm}: gives no limit from {', '.join(bare[:_MOST_LISTED])}{more}. Enter those.")
    return said


def _with_motion(surveyed: Surveyed, files: list[list[Run]], train: Train, warnings: list[str]) -> Surveyed:
    logs = [Log(runs) for runs in files if all(run.by_wheel and run.has_effort for run in runs)]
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
        "length_m": round(route.end_m - route.start_m, 3),
        "stops": [
            {"name": stop.name, "position_m": stop.position_m, "passes": halted}
            for stop, halted in zip(route.stops, surveyed.halted, strict=True)
        ],
        "passes": passes,
        "tunnels": _spans(tunnels(route)),
        "without_limits": _spans(without_limits(route)),
        "heights": heights
        and {
            "from": "motion" if surveyed.by_motion else "receiver",
            "half_width_m": heights.half_width_m,
            "gradient_half_width_permille": heights.rise_half_width_m,  # metres in a kilometre
        },
    }


def _spans(spans_m: list[tuple[float, float]]) -> list[Result]:
    return [{"from_m": from_m, "to_m": to_m} for from_m, to_m in spans_m]


def options(parser: Parser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a recording, GPX, NMEA, or a table with coordinates")
    parser.file("--out", "ROUTE.csv", "the route, as .csv, .geojson or .gpx", required=True)
    parser.file("--train", "FILE", "correct the heights by the gradients that this train felt")
    parser.file("--osm", "FILE", "take limits, tunnels and the stops' names from this OpenStreetMap extract")
    parser.number("--start-m", "M", "the kilometre post at which the route begins, in metres (default: 0)")
    parser.columns()
    parser.plot()


def words(result: Result) -> str:
    passes = {"Pass": ("name", ""), "from, m": ("from_m", ".0f"), "to, m": ("to_m", ".0f")}
    stops = {"Stop": ("name", ""), "at, m": ("position_m", ".0f"), "passes that halted": ("passes", "d")}
    sureness = (
        "Heights from the {from}: ±{half_width_m:.2f} m, or ±{gradient_half_width_permille:.2f} ‰ over a kilometre"
    )
    return lines(
        "Surveyed {length_m:.0f} m: {out}".format_map(result),
        result["heights"] and sureness.format_map(result["heights"]),
        *table(result["passes"], passes | {"off the line, m": ("off_route_m", ".1f")}),
        *table(result["stops"], stops),
        *table(result["tunnels"], {"Likely tunnel from, m": ("from_m", ".0f"), "to, m": ("to_m", ".0f")}),
    )
