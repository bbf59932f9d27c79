"""What each recorded run was meant to do: its day sheet, its trip of the timetable, and the stops that it skipped."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from rosseck._model.day import Given, work_out
from rosseck._model.day_sheet import DaySheet
from rosseck._model.route import Route
from rosseck._model.route_edits import without_stops
from rosseck._model.timetable import DAY_S, Schedule
from rosseck._model.train import Train
from rosseck._runs.prepare import Log, prepare
from rosseck._runs.track import Track

_SAME_PLACE_M = 500.0
_SAME_STOP_M = 100.0  # on the board's route and on this one


class Worked(NamedTuple):
    track: Track
    train: Train
    route: Route  # whole, with the day's limits and the stops that were to be served
    trip: Schedule | None
    orders: tuple[object, ...]  # runs with the same have the same plan


def as_worked(logs: Sequence[Log], given: Given, sheet: DaySheet | None, warnings: list[str]) -> list[Worked]:
    """`sheet` replaces those that were recorded."""
    assert given.route
    found: list[Worked] = []
    number = None
    for own, group in _by_sheet(logs, sheet, given.route, warnings):
        day = work_out(replace(given, sheet=own), warnings)
        route = without_stops(own.restrict(given.route), own.passed_m(given.route))
        for track in prepare(group, day.train, given.route, warnings):
            if not track.standing.all():
                number = _trip_of(track, day.trips, number, found[-1].track if found else None)
            skipped_m = _skipped_m(track, route)
            is_timed = number is not None and day.trips[number].heading == track.heading
            trip = _passing(day.trips[number], skipped_m) if is_timed and number is not None else None
            orders = own.as_text(), track.heading, number if trip else None, skipped_m
            found.append(Worked(track, day.train, without_stops(route, skipped_m), trip, orders))
    return [one for one in found if not one.track.standing.all()] or found


def _by_sheet(
    logs: Sequence[Log], sheet: DaySheet | None, route: Route, warnings: list[str]
) -> Iterator[tuple[DaySheet, list[Log]]]:
    if sheet:
        yield sheet, list(logs)
        return
    parts = [part for log in logs for part in log.by_day_sheet()]
    for _, alike in groupby(parts, lambda log: log.runs[0].day_sheet.as_text()):
        group = list(alike)
        run = group[0].runs[0]
        own = run.day_sheet.within(route)
        if own.document() != run.day_sheet.document():
            warnings.append(f"{run.name}: its day sheet has stops or restrictions that are not on {route.name}.")
        yield own, group


def _trip_of(track: Track, trips: list[Schedule], number: int | None, before: Track | None) -> int | None:
    """`number` is the trip of the run `before`. The clock tells the first trip, and the others follow it."""
    fitting = [index for index, trip in enumerate(trips) if trip.heading == track.heading]
    if number is None or before is None:
        return min(fitting, key=lambda index: _off_time_s(track, trips[index]), default=None)
    back_m = track.heading * (before.position_m[-1] - track.position_m[0])
    if track.heading == before.heading and back_m < _SAME_PLACE_M:
        return number
    return next((index for index in fitting if index > number), number)


def _off_time_s(track: Track, trip: Schedule) -> float:
    """A log's clock may be UTC, or that of the timetable."""
    if track.run.clock_s is None:
        return 0.0
    timed = [point for point in trip.points if point.departure_s is not None]
    start = min(timed, key=lambda point: abs(point.position_m - track.position_m[0]))
    off_s = track.run.clock_s + float(track.run.time_s[track.standing.argmin()]) - (start.departure_s or 0.0)
    return min(abs((off_s + zone_s + DAY_S / 2) % DAY_S - DAY_S / 2) for zone_s in (0, trip.utc_offset_s))


def _skipped_m(track: Track, route: Route) -> frozenset[float]:
    time_s = track.run.time_s
    told_m = [at_m for told_s, at_m in track.run.skips if time_s[0] <= told_s <= time_s[-1]]
    return frozenset(
        stop.position_m for stop in route.halts[1:-1] for at_m in told_m if abs(stop.position_m - at_m) < _SAME_STOP_M
    )


def _passing(trip: Schedule, skipped_m: frozenset[float]) -> Schedule:
    """A skipped stop's arrival becomes a passing time."""
    skipped_m -= {trip.route.start_m, trip.route.end_m}
    points = []
    for point in trip.points:
        if point.position_m not in skipped_m:
            points.append(point)
        elif point.arrival_s is not None:
            points.append(point._replace(halts=False, departure_s=point.arrival_s, dwell_s=0.0))
    return replace(trip, route=without_stops(trip.route, skipped_m), points=points)
