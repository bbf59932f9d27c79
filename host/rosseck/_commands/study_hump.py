"""`rosseck study hump`."""

from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.route import Line
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH
from rosseck._study.hump import LONGEST_M, PUSHES_MS, Hump, Points, Roll, fastest_push_ms, roll, round_off, spare_s
from rosseck._study.retarder import speed_height_m
from rosseck._terminal.layout import lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining

_USUAL_PUSH_MS = 1.5


def hump(
    *,
    route: Source,
    good: Source,
    bad: Source,
    speed: float | None = None,
    radius_m: float = 0,
    points_m: float | None = None,
    gap_m: float = 10,
    throw_s: float = 1,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
) -> Result:
    """Rolls a good and a bad runner off the hump in `route`, pushed at `speed` km/h.

    By default that is the fastest which keeps them apart at `points_m`, or without points, 5.4 km/h.
    Returns `push_kmh`, `fastest_push_kmh`, `spare_s`, `warnings`, and `good` and `bad`: each `free_from_m`,
    `run_out_m` (None if it leaves the profile), `end_kmh`, `end_height_m` and `profile`.
    """
    limits = {"--speed": (speed, 0.01, 40), "--radius-m": (radius_m, 0, 1e5), "--points-m": (points_m, -1e8, 1e8)}
    for name, given in (limits | {"--gap-m": (gap_m, 0, 1000), "--throw-s": (throw_s, 0, 100)}).items():
        check_number(name, *given)
    check_plot(plot, [route, good, bad])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        line, wagons = Line(inputs.route(route)), (inputs.train(good), inputs.train(bad))
        inputs.check_columns()
        if line.end_m - line.start_m > LONGEST_M:
            raise RosseckError(f"{route}: is over {LONGEST_M:.0f} m long. Give only the hump and its sidings.")
        ground = round_off(line, radius_m)
        points = None if points_m is None else Points(points_m, gap_m, throw_s)
        fastest_ms = _fastest(ground, wagons, points, inputs.warnings) if points else None
        push_ms = speed * KMH_TO_MS if speed else fastest_ms or _USUAL_PUSH_MS
        rolls = [roll(ground, wagon, push_ms) for wagon in wagons]
        spare = spare_s(ground, wagons, points, push_ms) if points else None
    if plot:
        from rosseck._report.drawing import save
        from rosseck._report.study_plots import hump_plot

        interval_s = (wagons[0].length_m + wagons[1].length_m) / 2 / push_ms
        save(hump_plot(ground, rolls[0], rolls[1], interval_s, points_m), Path(plot))
    result = {
        "push_kmh": push_ms * MS_TO_KMH,
        "fastest_push_kmh": fastest_ms and fastest_ms * MS_TO_KMH,
        "spare_s": spare if spare is not None and spare > -1e5 else None,
    }
    return warned(result | {"good": _runner(rolls[0], wagons[0]), "bad": _runner(rolls[1], wagons[1])})


def _fastest(ground: Hump, wagons: tuple[Train, Train], points: Points, warnings: list[str]) -> float | None:
    longest_m = max(wagon.need(wagon.length_m or None, "length_m", "space the wagons") for wagon in wagons)
    if not ground.along_m[0] < points.along_m <= ground.along_m[-1] - points.gap_m - longest_m / 2:
        raise RosseckError("--points-m must lie within the profile, with room for a wagon to clear them.")
    fastest_ms = fastest_push_ms(ground, wagons, points)
    if fastest_ms is None:
        warnings.append("No pushing speed keeps the wagons apart: one stops or is caught before it clears the points.")
    elif fastest_ms == PUSHES_MS[-1]:
        warnings.append(f"The points allow more than {fastest_ms * MS_TO_KMH:.0f} km/h, which is the fastest tried.")
    return fastest_ms


def _runner(rolled: Roll, wagon: Train) -> Result:
    heights_m = speed_height_m(rolled.speed_ms, wagon)
    return {
        "free_from_m": float(rolled.along_m[0]),
        "run_out_m": None if rolled.speed_ms[-1] else float(rolled.along_m[-1]),
        "end_kmh": float(rolled.speed_ms[-1]) * MS_TO_KMH,
        "end_height_m": float(heights_m[-1]),
        "profile": {
            "position_m": rolled.along_m.tolist(),
            "time_s": rolled.time_s.tolist(),
            "speed_kmh": (rolled.speed_ms * MS_TO_KMH).tolist(),
            "height_m": heights_m.tolist(),
        },
    }


def options(parser: Parser) -> None:
    parser.route(help="the hump's profile, as a route")
    parser.file("--good", "FILE", "the good runner's train file", required=True)
    parser.file("--bad", "FILE", "the bad runner's train file", required=True)
    parser.number("--speed", "KMH", "the pushing speed (default: the fastest for the points, or 5.4)")
    parser.number("--radius-m", "R", "round each change of gradient with this radius (default: 0)")
    parser.number("--points-m", "M", "the position of the points that separate the wagons")
    parser.number("--gap-m", "M", "the length from there that must be clear to throw them (default: 10)")
    parser.number("--throw-s", "S", "the time that throwing them takes (default: 1)")
    parser.plot()


def words(result: Result) -> str:
    columns = {"Runner": ("name", ""), "free from, m": ("free_from_m", ".2f"), "stops at, m": ("run_out_m", ".0f")}
    columns |= {"km/h at the end": ("end_kmh", ".1f"), "height left, m": ("end_height_m", ".2f")}
    spare = "" if result["spare_s"] is None else f", with {round(result['spare_s'], 1) + 0} s to spare at the points"
    return lines(
        result["fastest_push_kmh"]
        and "The points allow pushing at up to {fastest_push_kmh:.2f} km/h".format_map(result),
        f"Pushed at {result['push_kmh']:.2f} km/h{spare}",
        *table([result[name] | {"name": name} for name in ("good", "bad")], columns),
    )
