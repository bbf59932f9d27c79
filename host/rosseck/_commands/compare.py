"""`rosseck compare`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil, floor
from pathlib import Path
from typing import Any

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_plot
from rosseck._files.saved.columns import ColumnMap
from rosseck._model.day import Given, work_out
from rosseck._model.route import Line
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._plan.brake_bands import weakest_bands
from rosseck._plan.brake_test import brake_test
from rosseck._plan.brakings import band_edges_kmh, find_braking, measure_brakings
from rosseck._plan.comparison import compare_track
from rosseck._plan.course import Survey
from rosseck._plan.plan import Plan, make_plan, plan_timetable
from rosseck._plan.punctuality import against_timetable
from rosseck._plan.stops import find_stops
from rosseck._plan.worked import as_worked
from rosseck._report.brake_test_words import brake_test_words
from rosseck._runs.prepare import Log
from rosseck._runs.track import Track
from rosseck._terminal.layout import TARGET_COLUMNS, lines, table
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number, explaining, finite
from .days import sheet_of, timetable_of
from .several_runs import paths_of, placings, refuse_repeats


def compare(
    run: Source | Sequence[Source],
    *,
    train: Source,
    route: Source,
    rail: str | None = None,
    time: float | None = None,
    start_m: float | Sequence[float] | None = None,
    reverse: bool | Sequence[Source] = False,
    plot: Source | None = None,
    columns: ColumnMap | None = None,
    timetable: Source | None = None,
    nominal_speed: float | None = None,
    day_sheet: Source | None = None,
) -> Result:
    """Sets one or more runs against the plan. The rail is as recorded, or else wet, unless `rail` says otherwise.

    `start_m` is one position, or one for each run. `reverse` is for all runs, or lists those that it is for.
    Returns `time_s`, `energy_kwh`, the same with `planned_` before them, `standing_s`, `lost_s`, `legs`, `sections`,
    `brakings`, `brake` (values for the train file, from the weakest braking, with `bands` of speed) and `warnings`.
    `brake_test` has each stop's distance, corrected to `nominal_speed` in km/h and to level track, and their mean.
    With `timetable`, the plan is that for its times, and `timetable` has the lateness and the energy of each leg.
    A recording's own day sheets are used, unless `day_sheet` gives another.
    """
    check_number("--time", time, 0, 1e7)
    check_number("--nominal-speed", nominal_speed, 10, 500)
    sources = paths_of(run)
    if not sources:
        raise RosseckError("Give at least one run.")
    if timetable and len(sources) > 1:
        raise RosseckError(f"--timetable judges one run, but {len(sources)} are given.")
    check_plot(plot, [*sources, train, route, timetable, day_sheet])
    inputs = Inputs(columns)
    with explaining(inputs.warnings) as warned:
        loaded, line = inputs.train(train), inputs.route(route)
        times = timetable_of(inputs, timetable, line, time)
        given = Given(loaded, line, -1 if reverse else 1, timetable=times)
        sheet = sheet_of(inputs, day_sheet, rail) if day_sheet else None
        rail = rail or (sheet.rail if sheet else None)
        files = [_told_apart(inputs.runs(source, loaded), source, sources) for source in sources]
        inputs.check_columns()
        refuse_repeats(sources)
        if times:  # a working's later trips go by the logged position
            trips = work_out(given, []).trips
            reverse = trips[0].heading < 0 and (len(trips) == 1 or files[0][0].position_m is None)
        places = placings(sources, start_m, reverse, lambda: [runs[0].position_m is not None for runs in files])
        logs = [Log(runs, *place) for runs, place in zip(files, places, strict=True)]
        worked = as_worked(logs, given, sheet, inputs.warnings)
        plans: dict[object, Plan] = {}
        parts, brakings, stops, legs = [], [], [], []
        for track, formed, served, trip, orders in worked:
            rails = _rails(track, rail, inputs.warnings if formed.brake and formed.brake.block_force_ratio else [])
            way = Line.met_by(formed, served, track.heading)
            mostly = max(set(rails), key=rails.count)
            if orders not in plans and trip:
                plans[orders] = plan_timetable(formed, trip, mostly, inputs.warnings)
            elif orders not in plans:
                plans[orders] = make_plan(formed, way, mostly, time, inputs.warnings)
            braking = find_braking(track, formed, inputs.warnings)
            parts.append(compare_track(track, plans[orders], braking, inputs.warnings))
            surveys = {name: Survey(formed, way, name) for name in set(rails)}
            brakings += measure_brakings(track, braking, surveys, rails)
            stops += find_stops(track, formed, rail)
            legs += against_timetable(track, plans[orders], trip, inputs.warnings) if trip else []
        first = worked[0]
        result = {key: _summed([part[key] for part in parts]) for key in parts[0]}
        if times and not legs:
            raise RosseckError(
                f"{first.track.run.name}: does not run from any timing point of {times.name} to the next."
            )
        if times:
            result["timetable"] = legs
        if any(one.train != first.train for one in worked):
            inputs.warnings.append("The consist changed between the runs, and the figures for the brake mix them.")
        result["brake_test"] = brake_test(stops, first.train, nominal_speed)
        result = warned(finite(result | {"brakings": brakings, "brake": _weakest(brakings, first.train)}))
    if plot:
        from rosseck._report.braking_plots import with_brakings
        from rosseck._report.drawing import save
        from rosseck._report.plan_plots import plan_plot

        tracks = [one.track for one in worked]
        drawing = plan_plot(plans[first.orders], [track for track in tracks if track.heading == first.track.heading])
        save(with_brakings(drawing, brakings, tracks, first.train, first.route), Path(plot))
    return result


def _told_apart(runs: list[Run], source: Path, sources: list[Path]) -> list[Run]:
    """Loggers often give every file the same name, in a folder of its own."""
    if sum(other.name == source.name for other in sources) == 1:
        return runs
    return [replace(run, name=str(source.parent / run.name)) for run in runs]


def _rails(track: Track, rail: str | None, warnings: list[str]) -> list[str]:
    if rail is None and track.run.dry is not None:
        return track.run.rails()
    if rail is None:
        warnings.append(
            f"{track.run.name}: the rail is taken as wet. If it was dry, give --rail dry, or the brakes will seem "
            "stronger than they are."
        )
    return [rail or "wet"] * len(track.speed_ms)


def _summed(values: list[Any]) -> Any:
    if isinstance(values[0], dict):
        return {key: sum(value[key] for value in values) for key in values[0]}
    return sum(values[1:], values[0])


def _weakest(brakings: list[Result], train: Train) -> Result | None:
    if not brakings:
        return None
    delays = [braking["delay_s"] for braking in brakings if braking["delay_s"] is not None]
    least = {key: min(braking[key] for braking in brakings) for key in ("block_force_ratio", "deceleration_ms2")}
    shown = [braking["percentage"] for braking in brakings]
    return least | {
        "percentage": min(shown) if all(shown) else None,
        "delay_s": max(delays, default=None),
        "bands": weakest_bands([braking["bands"] for braking in brakings], band_edges_kmh(train)),
    }


def options(parser: Parser) -> None:
    parser.add_argument("run", nargs="+", metavar="RUN", help="a recording, or a CSV or xlsx log")
    parser.train()
    parser.route()
    parser.rail("the state of the rail (default: as recorded, or wet)")
    parser.time()
    parser.timetable("judge the run by these times")
    parser.day_sheet("the day's consist, rail, restrictions and stops to pass (default: as recorded)")
    parser.number("--nominal-speed", "KMH", "correct the stops to this speed (default: their median speed, rounded)")
    parser.placing_several()
    parser.plot()


def words(result: Result) -> str:
    legs = {
        "To": ("name", ""),
        "at, m": ("to_m", ".0f"),
        "s": ("time_s", ".1f"),
        "planned s": ("planned_time_s", ".1f"),
    }
    legs |= {"kWh": ("energy_kwh", ".2f"), "planned kWh": ("planned_energy_kwh", ".2f")}
    brakings = {"Braked at, m": ("position_m", ".0f"), "km/h": ("speed_kmh", ".1f")} | TARGET_COLUMNS
    brakings |= {
        "began late, m": ("late_m", "+.1f"),
        "kWh": ("energy_kwh", ".2f"),
        "block ratio": ("block_force_ratio", ".3f"),
    }
    brakings |= {"m/s²": ("deceleration_ms2", ".3f"), "brake %": ("percentage", ".0f"), "delay, s": ("delay_s", ".1f")}
    timed = {"To": ("name", ""), "due": ("due", ""), "left late, s": ("left_late_s", "+z.0f")}
    timed |= {"late, s": ("late_s", "+z.0f"), "kWh": ("energy_kwh", ".2f")}
    timed |= {"planned": ("planned_energy_kwh", ".2f"), "possible in that time": ("possible_energy_kwh", ".2f")}
    unmeasured = any(leg["energy_kwh"] is None for leg in result["legs"])
    return lines(
        "Ran for {time_s:.1f} s against {planned_time_s:.1f} s planned, and stood for {standing_s:.0f} s".format_map(
            result
        ),
        "Time lost: " + ", ".join(f"{state} {seconds:+.1f} s" for state, seconds in result["lost_s"].items()),
        *(table(result["timetable"], timed) if "timetable" in result else table(result["legs"], legs)),
        "The energy used is unknown where no effort was logged." if unmeasured else "",
        *table(result["brakings"], brakings),
        *(_for_the_train_file(result["brake"], result["brakings"]) if result["brake"] else ()),
        *brake_test_words(result["brake_test"]),
    )


def _for_the_train_file(brake: Result, brakings: list[Result]) -> list[str]:
    """Rounded towards the longer stop."""

    def down(value: float) -> str:
        return f"{floor(1000 * value) / 1000:.3f}"

    delay = "" if brake["delay_s"] is None else f"; delay_s = {ceil(10 * brake['delay_s'] - 1e-6) / 10:.1f}"
    ways = [f"{key} = {down(brake[key])}" for key in ("block_force_ratio", "deceleration_ms2")]
    ways += [f"percentage = {floor(brake['percentage'])}"] if brake["percentage"] else []
    top_kmh = max(braking["speed_kmh"] for braking in brakings)
    said = [" ", f"For [brake], from the weakest braking, valid up to {top_kmh:.0f} km/h:", " or ".join(ways) + delay]
    if any(braking["share_from"] == "assumed" for braking in brakings):
        said.append("These assume full applications. If a braking was lighter, the brake is stronger than this.")
    bands = brake["bands"]
    if len(bands) > 1 and not bands[0]["speed_kmh"] and all(a["to_kmh"] == b["speed_kmh"] for a, b in pairwise(bands)):
        said.append(f"Or in bands of speed, measured up to {bands[-1]['to_kmh']:.0f} km/h:")
        said.append("speed_kmh = [{}]".format(", ".join(f"{band['speed_kmh']:g}" for band in bands)))
        said.append("deceleration_ms2 = [{}]".format(", ".join(down(band["deceleration_ms2"]) for band in bands)))
    return said
