"""`rosseck study retarder`."""

from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.route import Line, Route
from rosseck._model.run import Run
from rosseck._model.units import MS_TO_KMH, Floats
from rosseck._runs.signals import bridge, despike, integrate
from rosseck._study.retarder import SURE_SHARE, measure_passage
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining


def retarder(
    run: Source,
    *,
    train: Source,
    from_m: float,
    to_m: float,
    route: Source | None = None,
    height_m: float | None = None,
    start_m: float | None = None,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
) -> Result:
    """The braking height of the retarder that a wagon entered at `from_m` and left at `to_m`.

    Returns `braking_height_m`, `per_metre`, `sure_per_metre` (less a third for scatter), `length_per_height`,
    `length_m` (for `height_m`), `in_kmh`, `out_kmh`, `fall_m`, `resistance_height_m` and `warnings`.
    """
    for name, value in (("--from-m", from_m), ("--to-m", to_m), ("--start-m", start_m)):
        check_number(name, value, -1e8, 1e8)
    check_number("The retarder's length, --from-m to --to-m,", abs(to_m - from_m), 0.1, 5000)
    check_number("--height-m", height_m, 0, 100)
    check_plot(plot, [run, train, route])
    inputs, heading = Inputs(columns), 1 if to_m > from_m else -1
    with explaining(inputs.warnings) as warned:
        wagon = inputs.train(train)
        line = Line.met_by(wagon, inputs.route(route) if route else Route.uniform(1), heading)
        if route and not line.start_m <= heading * from_m < heading * to_m <= line.end_m:
            raise RosseckError(f"{route}: the retarder does not lie within it.")
        if not wagon.resistance:
            inputs.warnings.append(f"{train}: no [resistance], so the wagon's own is credited to the retarder.")
        first, *others = inputs.runs(run, wagon)
        inputs.check_columns()
        if others:
            raise RosseckError(f"{run}: holds several runs, since its clock restarts. Split the file there.")
        along_m, speed_ms = _along(first, heading, start_m, line.start_m if route else 0.0)
        passage = measure_passage(along_m, speed_ms, heading * from_m, heading * to_m, wagon, line)
    sure = SURE_SHARE * passage.braking_m / abs(to_m - from_m)
    if not passage.enclosed:
        inputs.warnings.append("The wagon also seems to be braked just outside --from-m and --to-m. Check them.")
    if sure < 0.002:
        inputs.warnings.append("The wagon was hardly braked there, if at all. Check --from-m, --to-m and --route.")
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.study_plots import retarder_plot

        save(retarder_plot(heading * along_m, speed_ms, (from_m, to_m), passage), Path(plot))
    result = {
        "braking_height_m": passage.braking_m,
        "per_metre": sure / SURE_SHARE,
        "sure_per_metre": sure,
        "length_per_height": 1 / sure if sure > 0 else None,
        "length_m": height_m / sure if sure > 0 and height_m is not None else None,
        "in_kmh": passage.in_ms * MS_TO_KMH,
        "out_kmh": passage.out_ms * MS_TO_KMH,
        "fall_m": passage.fall_m,
        "resistance_height_m": passage.resistance_m,
    }
    return warned(result)


def _along(run: Run, heading: int, start_m: float | None, usual_start_m: float) -> tuple[Floats, Floats]:
    speed_ms = despike(run.time_s, run.speed_ms, 1.0)[0]
    if run.position_m is None:
        along_m = usual_start_m + integrate(run.time_s, speed_ms)
    else:
        along_m = heading * bridge(run.time_s, run.position_m, np.isnan(run.position_m))
        if along_m[-1] < along_m[0]:
            raise RosseckError(f"{run.name}: goes the other way. --from-m is where the wagon enters.")
    return np.maximum.accumulate(along_m if start_m is None else along_m - along_m[0] + heading * start_m), speed_ms


def options(parser: Parser) -> None:
    parser.add_argument("run", metavar="RUN", help="a recording, or a CSV or xlsx log")
    parser.train()
    parser.route(required=False)
    parser.number("--from-m", "A", "where the wagon enters the retarder", required=True)
    parser.number("--to-m", "B", "where it leaves", required=True)
    parser.number("--height-m", "H", "give the length needed for this height")
    parser.number("--start-m", "M", "where the run began (default: as logged, or the route's start)")
    parser.plot()


def words(result: Result) -> str:
    return lines(
        "Braking height {braking_height_m:.2f} m, from {in_kmh:.1f} to {out_kmh:.1f} km/h".format_map(result),
        "{per_metre:.3f} m for each metre of retarder, or {sure_per_metre:.3f} less a third for scatter".format_map(
            result
        ),
        result["length_per_height"]
        and "{length_per_height:.1f} m of retarder for each metre of height".format_map(result),
        result["length_m"] and "{length_m:.1f} m for the height given".format_map(result),
    )
