"""Lays a timetable on a route. A working is one trip or several: out and back, or laps of a ring."""

from collections.abc import Collection
from datetime import datetime
from difflib import get_close_matches
from typing import NamedTuple

from rosseck._errors import RosseckError

from .route import Route
from .route_edits import cut, without_stops
from .timetable import AT_A_STOP_M, DAY_S, Call, Point, Schedule, Timetable, clock_text, same_name

USUAL_DWELL_S = 30.0  # where the timetable gives none, and the most that a late train stays
_LONGEST_STEP_S = 20 * 3600  # a time that falls by less than four hours is a mistake, not the next day
_MOST_TRIPS = 200


class _Trip(NamedTuple):
    heading: int
    first: int  # the index of its first call, which is the last of the trip before
    places_m: list[float]  # of its calls


def lay_on(
    timetable: Timetable, route: Route, reverse: bool, warnings: list[str], passed_m: Collection[float] = ()
) -> list[Schedule]:
    """Each trip's direction is that in which its calls follow each other. No trip halts at `passed_m`."""
    name, calls = timetable.name, _through_midnight(timetable)
    if len(calls) < 2:
        raise RosseckError(f"{name}: needs at least two rows, a departure and an arrival.")
    offset_s = _local_offset_s() if timetable.utc_offset_s is None else timetable.utc_offset_s
    schedules = []
    for heading, first, places_m in _trips(name, calls, route, reverse):
        own = dict(zip(places_m, calls[first:], strict=False))
        low_m, high_m = sorted((places_m[0], places_m[-1]))
        passed = {at_m for at_m, call in own.items() if call.passes} | set(passed_m)
        points = _points(name, own, route, passed, warnings)
        points.sort(key=lambda point: heading * point.position_m)
        schedules.append(Schedule(name, cut(without_stops(route, passed), low_m, high_m), heading, points, offset_s))
    return schedules


def _local_offset_s() -> float:
    offset = datetime.now().astimezone().utcoffset()
    return offset.total_seconds() if offset else 0.0


def is_ring(route: Route) -> bool:
    return same_name(route.halts[0].name, route.halts[-1].name)


def _trips(name: str, calls: list[Call], route: Route, reverse: bool) -> list[_Trip]:
    possible_m = [_places_of(name, call, route) for call in calls]
    starts = [(way, possible_m[0][::way][0]) for way in ((-1,) if reverse else (1, -1))]
    trips: list[_Trip] = []
    first = 0
    while first < len(calls) - 1:
        ways = [_Trip(way, first, _following(at_m, way, possible_m[first + 1 :])) for way, at_m in starts]
        trip = max(ways, key=_plausibility)
        if len(trip.places_m) < 2:
            remedy = "Leave out --reverse." if reverse and not trips else "List the rows in the order of travel."
            raise RosseckError(f"{name}: {_label(calls[first + 1])} does not lie beyond the row before. {remedy}")
        trips.append(trip)
        first, end_m = first + len(trip.places_m) - 1, trip.places_m[-1]
        starts = [(-trip.heading, end_m)]
        if is_ring(route) and end_m in (route.start_m, route.end_m):
            starts.insert(0, (trip.heading, route.start_m if trip.heading > 0 else route.end_m))
    if len(trips) > _MOST_TRIPS:
        raise RosseckError(f"{name}: has {len(trips)} trips, and the most is {_MOST_TRIPS}. Split the day.")
    return trips


def _plausibility(trip: _Trip) -> tuple[int, float]:
    """On a ring both ways lead to the next stop. That with more calls in order is meant, or else the shorter."""
    return len(trip.places_m), -abs(trip.places_m[:2][-1] - trip.places_m[0])


def _following(start_m: float, heading: int, possible_m: list[list[float]]) -> list[float]:
    """As far as the calls follow each other. A name may come twice, as on a ring."""
    places_m = [start_m]
    for choices_m in possible_m:
        ahead_m = [at_m for at_m in choices_m[::heading] if heading * (at_m - places_m[-1]) > 0]
        if not ahead_m:
            break
        places_m.append(ahead_m[0])
    return places_m


def _points(name: str, calls: dict[float, Call], route: Route, passed: set[float], warnings: list[str]) -> list[Point]:
    names = dict(route.halts)
    given = [_point(call, at_m, names, at_m in names and at_m not in passed) for at_m, call in calls.items()]
    for end in (given[0], given[-1]):
        if not end.halts or end.arrival_s is None:
            raise RosseckError(
                f"{name}: each trip, and each lap of a ring, must begin and end with a halt at a stop, and with a "
                f"time. {end.name!r} is none. If the train does not turn there, list the rows in the order of travel."
            )
    low_m, high_m = min(calls), max(calls)
    untimed = [
        Point(at_m, stop, True, None, None, USUAL_DWELL_S)
        for at_m, stop in names.items()
        if low_m < at_m < high_m and at_m not in calls and at_m not in passed
    ]
    if untimed:
        listed = ", ".join(repr(point.name) for point in untimed[:5]) + ", …" * (len(untimed) > 5)
        warnings.append(f"{name}: has no row for {listed}. The train halts for {USUAL_DWELL_S:.0f} s at such a stop.")
    return [point for point in given if point.halts or point.arrival_s is not None] + untimed


def _point(call: Call, at_m: float, names: dict[float, str], halts: bool) -> Point:
    arrival_s, departure_s = call.arrival_s, call.departure_s
    if not halts:
        passing_s = departure_s if arrival_s is None else arrival_s
        return Point(at_m, names.get(at_m) or call.name or f"km {at_m / 1000:.3f}", False, passing_s, passing_s, 0.0)
    dwell_s = USUAL_DWELL_S if call.dwell_s is None else call.dwell_s
    if arrival_s is not None and departure_s is not None:
        dwell_s = min(dwell_s, departure_s - arrival_s)
    elif arrival_s is not None:
        departure_s = arrival_s + dwell_s
    elif departure_s is not None:
        arrival_s = departure_s - dwell_s
    return Point(at_m, names[at_m], True, arrival_s, departure_s, dwell_s)


def _label(call: Call) -> str:
    return repr(call.name) if call.name else f"{call.position_m:g} m"


def _through_midnight(timetable: Timetable) -> list[Call]:
    calls, last_s = [], None
    for call in timetable.calls:
        times = [call.arrival_s, call.departure_s]
        for index, time_s in enumerate(times):
            if time_s is not None and last_s is not None:
                step_s = (time_s - last_s) % DAY_S
                if step_s > _LONGEST_STEP_S:
                    raise RosseckError(
                        f"{timetable.name}: {clock_text(time_s)} at {_label(call)} is before the time above it, "
                        f"{clock_text(last_s)}. Times must rise, on a clock of 24 hours."
                    )
                times[index] = time_s = last_s + step_s
            last_s = last_s if time_s is None else time_s
        calls.append(call._replace(arrival_s=times[0], departure_s=times[1]))
    return calls


def _places_of(name: str, call: Call, route: Route) -> list[float]:
    halts = route.halts
    if named := [stop.position_m for stop in halts if call.name and same_name(stop.name, call.name)]:
        return named
    if call.position_m is None:
        names = [stop.name for stop in halts]
        like = ", ".join(map(repr, get_close_matches(call.name, names, 3) or names[:8]))
        raise RosseckError(
            f"{name}: {route.name} has no stop {call.name!r}. It has {like}. For a passing time, give position_m."
        )
    nearest_m = min((stop.position_m for stop in halts), key=lambda at_m: abs(at_m - (call.position_m or 0)))
    if abs(nearest_m - call.position_m) <= AT_A_STOP_M:
        return [nearest_m]
    if not route.start_m < call.position_m < route.end_m:
        span = f"{route.start_m:g} to {route.end_m:g} m"
        raise RosseckError(f"{name}: {call.position_m:g} m is not on {route.name}, which runs from {span}.")
    return [call.position_m]
