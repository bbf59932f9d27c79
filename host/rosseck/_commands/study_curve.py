"""`rosseck study curve`."""

from dataclasses import replace
from math import isfinite, sqrt
from pathlib import Path
from typing import Any

from rosseck._errors import RosseckError
from rosseck._files.formats.train_toml import read_toml
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.route import Route
from rosseck._model.run import EFFORTS
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH
from rosseck._runs.prepare import Log, prepare
from rosseck._runs.track import Track
from rosseck._study.curving import axles_inside_m, curves_of, limit_ms2
from rosseck._study.frame import Case
from rosseck._study.guidance import all_wheels, first_touch, stance
from rosseck._study.vehicle import Vehicle
from rosseck._terminal.layout import lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining

_LISTED = 10
_PHASES = {"entry": True, "steady": False}


def curve(
    *,
    vehicle: Source,
    radius: float | None = None,
    speed: float | None = None,
    cant_mm: float = 0,
    y_over_q: float = 0.8,
    route: Source | None = None,
    run: Source | None = None,
    start_m: float | None = None,
    reverse: bool = False,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
    gap_mm: float = 5.5,
    play_mm: float = 30,
) -> Result:
    """The forces at the guiding wheel in a curve of `radius` m at `speed` km/h, or in the worst curve of a route.

    On a route the speed is the run's, or `speed`, or the limit. Returns `entry` and `steady`: each `guiding_force_kn`,
    `lateral_force_kn`, `y_over_q`, and `limit_kmh`, at which `y_over_q` is reached. Also `radius_m`, `speed_kmh`,
    `wheels`, `play_needed_mm`, `leaves_out`, `warnings`, and with a route `curves`.
    """
    limits = {"--radius": (radius, 5, 1e6), "--speed": (speed, 0, 500), "--cant-mm": (cant_mm, -200, 250)}
    limits |= {"--gap-mm": (gap_mm, 0, 100), "--play-mm": (play_mm, 1, 200)}
    for name, given in (limits | {"--y-over-q": (y_over_q, 0.05, 5), "--start-m": (start_m, -1e8, 1e8)}).items():
        check_number(name, *given)
    if (route and radius) or (run and speed is not None) or (not route and (run or radius is None or speed is None)):
        raise RosseckError("Give --radius and --speed; or --route, alone or with either --speed or --run.")
    check_plot(plot, [vehicle, route, run])
    inputs, track = Inputs(columns), (cant_mm / 1000, gap_mm / 1000)
    with explaining(inputs.warnings) as warned:
        frame = read_toml(Path(vehicle), Vehicle, inputs.warnings)
        result: Result = {"radius_m": radius, "speed_kmh": speed}
        if route:
            way = inputs.route(route)
            curves = _hardest(way, speed, _tracks(inputs, run, way, start_m, reverse) if run else None)
            curves = [place | _forces(frame, _cases(place, *track)) for place in curves]
            result = {key: curves[0][key] for key in result} | {"curves": curves}
        inputs.check_columns()
    cases = _cases(result, *track)
    result |= _forces(frame, cases) | _wheels(frame, cases)
    for phase, case in cases.items():
        most_ms2, cause = limit_ms2(frame, case, y_over_q)
        result[phase] |= {"limit_kmh": sqrt(most_ms2 * result["radius_m"]) * MS_TO_KMH, "limited_by": cause}
        inputs.warnings += _doubts(phase, result["wheels"][phase])
    if result["play_needed_mm"] > play_mm:
        inputs.warnings.append(
            f"In the curve its fixed axles need {result['play_needed_mm']:.0f} mm of play, and have {play_mm:g}. "
            "Unless flanges are thinned, one meets the inner rail, which adds to the forces."
        )
    left_out = ["impact at first contact", "contact at the inner rail"]
    left_out += ["side play of a bogie's pivot" if frame.leading else "bogies", "transition curves"]
    result["leaves_out"] = left_out + ([] if cant_mm else ["cant"])
    if plot:
        from rosseck._report.curve_plots import curve_plot
        from rosseck._report.drawing import save

        save(curve_plot(frame, cases["steady"], y_over_q, play_mm), Path(plot))
    return warned(result)


def _cases(place: Result, cant_m: float, gap_m: float) -> dict[str, Case]:
    radius_m = place["radius_m"]
    centripetal_ms2 = (place["speed_kmh"] * KMH_TO_MS) ** 2 / radius_m
    return {name: Case(radius_m, centripetal_ms2, entering, cant_m, gap_m) for name, entering in _PHASES.items()}


def _forces(vehicle: Vehicle, cases: dict[str, Case]) -> Result:
    found = {name: stance(vehicle, case) for name, case in cases.items()}
    return {name: one.hardest._asdict() | {"friction_centre_m": one.frame.x_m} for name, one in found.items()}


def _wheels(vehicle: Vehicle, cases: dict[str, Case]) -> Result:
    found = {name: stance(vehicle, case) for name, case in cases.items()}
    wheels = {name: all_wheels(vehicle, one) for name, one in found.items()}
    if vehicle.leading and vehicle.leading.kind == "pony":
        wheels = {"first_touch": [first_touch(vehicle, vehicle.leading)]} | wheels
    inside_m = axles_inside_m(vehicle, found["steady"], cases["steady"].radius_m)
    listed = {name: [wheel._asdict() for wheel in some] for name, some in wheels.items()}
    return {"wheels": listed, "play_needed_mm": 1000 * max(inside_m.values())}


def _doubts(phase: str, wheels: list[Result]) -> list[str]:
    if any(abs(wheel["load_transfer"]) > 1 for wheel in wheels):
        return [f"A wheel lifts ({phase}), so the method no longer holds at this speed."]
    pulled = [wheel["axle"] for wheel in wheels if wheel["guiding_force_kn"] < -0.1]
    return [f"Axle {axle} leaves the outer rail ({phase}), so the method does not hold." for axle in pulled]


def _tracks(inputs: Inputs, run: Source, route: Route, start_m: float | None, reverse: bool) -> list[Track]:
    """Only place and speed matter here, so any train serves."""
    anyone = Train(mass_t=100.0, rotating_mass_factor=1.0)
    no_effort: dict[str, Any] = dict.fromkeys(EFFORTS)
    runs = [replace(part, **no_effort) for part in inputs.runs(run, anyone)]
    return prepare([Log(runs, start_m, reverse)], anyone, route, inputs.warnings, by_forces=False)


def _hardest(route: Route, speed: float | None, tracks: list[Track] | None) -> list[Result]:
    """The forces rise with v²/R above all, so that ranks the curves."""
    places = []
    for from_m, to_m, radius_m, limit_kmh in curves_of(route):
        if tracks is None:
            speeds = [limit_kmh if speed is None else speed]
        else:
            speeds = [kmh for track in tracks if (kmh := _fastest_kmh(track, from_m, to_m)) is not None]
        if speeds:
            places.append({"from_m": from_m, "to_m": to_m, "radius_m": radius_m, "speed_kmh": max(speeds)})
    if not places:
        raise RosseckError(f"{route.name}: has no curve{'' if tracks is None else ' that the run passes'}.")
    if not all(isfinite(place["speed_kmh"]) for place in places):
        raise RosseckError(f"{route.name}: a curve has no speed limit. Give --speed or --run.")
    return sorted(places, key=lambda place: -(place["speed_kmh"] ** 2) / place["radius_m"])[:_LISTED]


def _fastest_kmh(track: Track, from_m: float, to_m: float) -> float | None:
    """Over every step that touches the curve, since a short one can lie between two samples."""
    before, after = track.position_m[:-1], track.position_m[1:]
    touching = ((before >= from_m) | (after >= from_m)) & ((before <= to_m) | (after <= to_m))
    return float(track.speed_ms[1:][touching].max()) * MS_TO_KMH if touching.any() else None


def options(parser: Parser) -> None:
    parser.file("--vehicle", "FILE", "the vehicle file", required=True)
    parser.number("--radius", "M", "the curve's radius")
    parser.number("--speed", "KMH", "the speed (default on a route: the limit)")
    parser.number("--cant-mm", "MM", "the outer rail's height above the inner (default: 0)")
    parser.number("--gap-mm", "MM", "from flange to outer rail where the curve begins, for a pony truck (default: 5.5)")
    parser.number("--play-mm", "MM", "an axle's whole play in the curve, to warn of the inner rail (default: 30)")
    parser.number("--y-over-q", "X", "find the speed at which Y/Q reaches this value (default: 0.8)")
    parser.route(required=False, help="in place of --radius: list this route's curves with the highest forces")
    parser.file("--run", "RUN", "take the speeds on the route from this run")
    parser.placing()
    parser.plot()


def words(result: Result) -> str:
    phases = {"": ("name", ""), "P, kN": ("guiding_force_kn", ".1f"), "Y, kN": ("lateral_force_kn", ".1f")}
    phases |= {"Y/Q": ("y_over_q", ".2f"), "limit, km/h": ("limit_kmh", ".1f"), "limited by": ("limited_by", "")}
    each = [wheel | {"name": name} for name, wheels in result["wheels"].items() for wheel in wheels]
    wheels = {"Each wheel": ("name", ""), "axle": ("axle", "d")} | dict(list(phases.items())[1:4])
    curves = {"Curve from, m": ("from_m", ".0f"), "radius, m": ("radius_m", ".0f"), "km/h": ("speed_kmh", ".1f")}
    curves |= {"Y/Q on entry": ("entry", ".2f"), "in it": ("steady", ".2f")}
    ratios = [row | {name: row[name]["y_over_q"] for name in ("entry", "steady")} for row in result.get("curves", [])]
    return lines(
        "A radius of {radius_m:.0f} m at {speed_kmh:.1f} km/h".format_map(result),
        *table([result[name] | {"name": name} for name in ("entry", "steady")], phases),
        *table(each if len(each) > 2 else [], wheels),
        *table(ratios, curves),
        " ",
        f"Left out: {', '.join(result['leaves_out'])}",
    )
