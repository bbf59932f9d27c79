"""A timetable as it was read, and one trip of it on a route."""

import unicodedata
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from .route import Route

DAY_S = 86_400
AT_A_STOP_M = 5.0


class Call(NamedTuple):
    """A row. With a position that is no stop of the route, it is a passing time. Times count from midnight."""

    name: str
    position_m: float | None
    arrival_s: float | None
    departure_s: float | None
    dwell_s: float | None = None
    passes: bool = False  # the train runs through, even where the route has a stop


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
    """One trip, in one direction."""

    name: str
    route: Route  # from the first point to the last, with only the stops at which this trip halts
    heading: int
    points: list[Point]
    utc_offset_s: float

    @property
    def start_s(self) -> float:
        return self.points[0].leaves_s(-inf)

    def utc_s(self, clock_s: float) -> float:
        return (clock_s - self.utc_offset_s) % DAY_S


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds) % DAY_S, 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def same_name(one: str, other: str) -> bool:
    """Whatever the case and the spaces, and whether ü is one character or, as macOS may write it, two."""
    first, second = (unicodedata.normalize("NFKC", name).casefold().split() for name in (one, other))
    return first == second
