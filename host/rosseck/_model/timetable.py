"""A timetable as it was read, and the same laid on a route."""

import unicodedata
from dataclasses import dataclass, fields, replace
from datetime import datetime
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from rosseck._errors import RosseckError

from .route import Route, Stop

DAY_S = 86_400
USUAL_DWELL_S = 30.0  # where the timetable gives none, and the most that a late train stays
AT_A_STOP_M = 5.0
_LONGEST_STEP_S = 20 * 3600  # a time that falls by less than four hours is a mistake, not the next day


class Call(NamedTuple):
    """A row. With a position that is no stop of the route, it is a passing time. Times count from midnight."""

    name: str
    position_m: float | None
    arrival_s: float | None
    departure_s: float | None
    dwell_s: float | None = None


class Timetable(NamedTuple):
    name: str
    calls: list[Call]
    utc_offset_s: float | None = None  # None: the times are by this computer's clock


class Point(NamedTuple):
    """A stop or a passing time. The times rise through midnight, and a stop that has none is untimed."""

    position_m: float
    name: str
    halts: bool
    arrival_s: float | None
    departure_s: float | None
    dwell_s: float  # the least

    def leaves_s(self, arrived_s: float) -> float:
        ready_s = arrived_s + self.dwell_s
        return max(ready_s, self.departure_s) if self.halts and self.departure_s is not None else ready_s


@dataclass(frozen=True, eq=False)
class Schedule:
    name: str
    route: Route  # from the first point to the last
    heading: int
    points: list[Point]
    utc_offset_s: float

    @property
    def start_s(self) -> float:
        return self.points[0].leaves_s(-np.inf)

    def utc_s(self, clock_s: float) -> float:
        return (clock_s - self.utc_offset_s) % DAY_S


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds) % DAY_S, 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def same_name(one: str, other: str) -> bool:
    """Whatever the case and the spaces, and whether ü is one character or, as macOS may write it, two."""
    first, second = (unicodedata.normalize("NFKC", name).casefold().split() for name in (one, other))
    return first == second


def lay_on(timetable: Timetable, route: Route, reverse: bool, warnings: list[str]) -> Schedule:
    """The direction is that in which the calls follow each other."""
    name, calls = timetable.name, _through_midnight(timetable)
    if len(calls) < 2:
        raise RosseckError(f"{name}: needs at least two rows, a departure and an arrival.")
    ways = {way: _placed(name, calls, route, way) for way in ((-1,) if reverse else (1, -1))}
    heading = max(ways, key=lambda way: len(ways[way]))
    if len(places := ways[heading]) < len(calls):
        remedy = "Leave out --reverse." if reverse else "List the rows in the order of travel."
        raise RosseckError(f"{name}: {_label(calls[len(places)])} does not lie beyond the row before. {remedy}")
    stops = dict(route.halts)
    given = {at_m: _point(call, at_m, stops) for at_m, call in zip(places, calls, strict=True)}
    for end in (given[places[0]], given[places[-1]]):
        if not end.halts or end.arrival_s is None:
            raise RosseckError(f"{name}: must begin and end at a stop with a time, and {end.name!r} is none.")
    low_m, high_m = sorted((places[0], places[-1]))
    untimed = {
        at_m: Point(at_m, stop, True, None, None, USUAL_DWELL_S)
        for at_m, stop in stops.items()
        if low_m < at_m < high_m and at_m not in given
    }
    if untimed:
        names = ", ".join(repr(point.name) for point in list(untimed.values())[:5]) + ", …" * (len(untimed) > 5)
        warnings.append(f"{name}: has no row for {names}. The train halts for {USUAL_DWELL_S:.0f} s at such a stop.")
    points = sorted((given | untimed).values(), key=lambda point: heading * point.position_m)
    offset_s = _local_offset_s() if timetable.utc_offset_s is None else timetable.utc_offset_s
    return Schedule(name, cut(route, low_m, high_m), heading, points, offset_s)


def _local_offset_s() -> float:
    offset = datetime.now().astimezone().utcoffset()
    return offset.total_seconds() if offset else 0.0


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


def _placed(name: str, calls: list[Call], route: Route, heading: int) -> list[float]:
    """As far as they follow each other. A name may come twice, as on a ring."""
    places: list[float] = []
    for call in calls:
        ahead = [at for at in _places_of(name, call, route)[::heading] if not places or heading * (at - places[-1]) > 0]
        if not ahead:
            break
        places.append(ahead[0])
    return places


def _places_of(name: str, call: Call, route: Route) -> list[float]:
    halts = route.halts
    if named := [stop.position_m for stop in halts if call.name and same_name(stop.name, call.name)]:
        return named
    if call.position_m is None:
        names = [stop.name for stop in halts]
        like = ", ".join(map(repr, get_close_matches(call.name, names, 3) or names[:8]))
        raise RosseckError(
            f"{name}: {route.name} has no stop {call.name!r}, but {like}. For a passing time, give position_m."
        )
    nearest_m = min((stop.position_m for stop in halts), key=lambda at_m: abs(at_m - (call.position_m or 0)))
    if abs(nearest_m - call.position_m) <= AT_A_STOP_M:
        return [nearest_m]
    if not route.start_m < call.position_m < route.end_m:
        span = f"{route.start_m:g} to {route.end_m:g} m"
        raise RosseckError(f"{name}: {call.position_m:g} m is not on {route.name}, which runs from {span}.")
    return [call.position_m]


def _point(call: Call, at_m: float, stops: dict[float, str]) -> Point:
    arrival_s, departure_s = call.arrival_s, call.departure_s
    if at_m not in stops:
        passing_s = departure_s if arrival_s is None else arrival_s
        return Point(at_m, call.name or f"km {at_m / 1000:.3f}", False, passing_s, passing_s, 0.0)
    dwell_s = USUAL_DWELL_S if call.dwell_s is None else call.dwell_s
    if arrival_s is not None and departure_s is not None:
        dwell_s = min(dwell_s, departure_s - arrival_s)
    elif arrival_s is not None:
        departure_s = arrival_s + dwell_s
    elif departure_s is not None:
        arrival_s = departure_s - dwell_s
    return Point(at_m, stops[at_m], True, arrival_s, departure_s, dwell_s)


def cut(route: Route, low_m: float, high_m: float) -> Route:
    if (low_m, high_m) == (route.start_m, route.end_m):
        return route
    inner = route.position_m[(route.position_m > low_m) & (route.position_m < high_m)]
    at_m = np.concatenate([[low_m], inner, [high_m]])
    rows = np.searchsorted(route.position_m, at_m, side="right") - 1
    columns: dict[str, Any] = {item.name: getattr(route, item.name) for item in fields(route)}
    kept: dict[str, Any] = {name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)}
    for name in kept.keys() & {"latitude", "longitude", "height_m"}:  # these are of a point, not of a section
        kept[name] = np.interp(at_m, route.position_m, columns[name])
    stops = tuple(Stop(*stop) for stop in route.halts if low_m <= stop.position_m <= high_m)
    kept.update(position_m=at_m, stops=stops)
    return replace(route, **kept)
