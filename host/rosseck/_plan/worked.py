"""What each recorded run was meant to do: its day sheet, its trip of the timetable, and the stops that it skipped."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from rosseck._model.day import Day, Given, work_out
from rosseck._model.day_sheet import DaySheet
from rosseck._model.route import Route
from rosseck._model.route_edits import without_stops
from rosseck._model.timetable import DAY_S, Schedule, clock_text
from rosseck._model.train import Train
from rosseck._runs.prepare import Log, prepare
from rosseck._runs.track import Track

_SAME_PLACE_M = 500.0
_EARLY_WEIGHT, _IN_DOUBT_S = 5.0, 180.0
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
    placed: list[tuple[Track, Day, DaySheet]] = []
    for own, group in _by_sheet(logs, sheet, given.route, warnings):
        day = work_out(replace(given, sheet=own), warnings)
        placed += [(track, day, own) for track in prepare(group, day.train, given.route, warnings)]
    placed = [one for one in placed if not one[0].standing.all()] or placed
    numbers = _trips_of([track for track, _, _ in placed], placed[0][1].trips, warnings)
    found = []
    for (track, day, own), number in zip(placed, numbers, strict=True):
        route = without_stops(own.restrict(given.route), own.passed_m(given.route))
        skipped_m = _skipped_m(track, route)
        trip = None if number is None else _passing(day.trips[number], skipped_m)
        orders = own.as_text(), track.heading, number, skipped_m
        found.append(Worked(track, day.train, without_stops(route, skipped_m), trip, orders))
    return found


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


def _trips_of(tracks: list[Track], trips: list[Schedule], warnings: list[str]) -> list[int | None]:
    """Runs follow each other as the trips do. Of the first trips that leave one for most runs, the clock chooses."""
    ways = [_following(tracks, trips, first) for first, trip in enumerate(trips) if trip.heading == tracks[0].heading]
    ways = ways or [_following(tracks, trips, 0)]
    ways = [way for way in ways if way.count(None) == min(other.count(None) for other in ways)]
    if len(ways) == 1:
        return ways[0]
    best = min(ways, key=lambda way: _off_time_s(tracks[0], trips[way[0] or 0]))
    trip = trips[best[0] or 0]
    if tracks[0].run.clock_s is None or _off_time_s(tracks[0], trip) > _IN_DOUBT_S:
        warnings.append(
            f"{tracks[0].run.name}: could begin with any of {len(ways)} trips, and is taken for that of "
            f"{clock_text(trip.start_s)}. If that is wrong, give a timetable with only the trips that were run."
        )
    return best


def _following(tracks: list[Track], trips: list[Schedule], number: int) -> list[int | None]:
    """If the first run is of the trip with this number."""
    numbers: list[int | None] = []
    for before, track in zip([None, *tracks], tracks, strict=False):
        back_m = track.heading * (before.position_m[-1] - track.position_m[0]) if before else 0.0
        goes_on = not before or (track.heading == before.heading and back_m < _SAME_PLACE_M)
        later = range(number if goes_on else number + 1, len(trips))
        own = next((index for index in later if trips[index].heading == track.heading), None)
        numbers.append(own)
        number = number if own is None else own
    return numbers


def _off_time_s(track: Track, trip: Schedule) -> float:
    """Trains leave late far more often than early. A log's clock may be UTC, or that of the timetable."""
    if track.run.clock_s is None:
        return 0.0
    timed = [point for point in trip.points if point.departure_s is not None]
    start = min(timed, key=lambda point: abs(point.position_m - track.position_m[0]))
    off_s = track.run.clock_s + float(track.run.time_s[track.standing.argmin()]) - (start.departure_s or 0.0)
    lates_s = [(off_s + zone_s + DAY_S / 2) % DAY_S - DAY_S / 2 for zone_s in (0, trip.utc_offset_s)]
    return min(max(late_s, -_EARLY_WEIGHT * late_s) for late_s in lates_s)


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
