"""The timetable as the simulated crew works it: when the train may leave, and when it arrived."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import inf

from rosseck._errors import RosseckError
from rosseck._model.timetable import Schedule, same_name

from .receiver import NOON

_BEFORE_S = 20.0  # the bench begins this long before the first departure


class Duty:
    """Its times are the bench's seconds, and its places run the way the train goes."""

    def __init__(self, trips: list[Schedule], late: Mapping[str, float]) -> None:
        """`late` holds the train at stops, for so many seconds beyond the time at which it could have left."""
        self.errors_s: list[float | None] = []  # of each arrival; None where the timetable has no time
        self._zero_s = trips[0].start_s - _BEFORE_S
        self.began: datetime = NOON.replace(hour=0) + timedelta(seconds=trips[0].utc_s(self._zero_s))
        self._late: dict[str, float] = {}
        self.work(trips[0])
        names = list(dict.fromkeys(point.name for trip in trips for point in trip.points[:-1] if point.halts))
        for given, held_s in late.items():
            meant = [given] if given in names else [name for name in names if same_name(name, given)]
            if not meant:
                raise RosseckError(
                    f"--late: the train leaves no stop {given!r}. It leaves {', '.join(map(repr, names))}."
                )
            self._late |= dict.fromkeys(meant, held_s)

    def work(self, trip: Schedule) -> None:
        self._stops = {trip.heading * point.position_m: point for point in trip.points if point.halts}

    def utc_ms(self, time_s: float) -> int:
        now = self.began + timedelta(seconds=time_s)
        return round(1000 * (now - now.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds())

    def arrive(self, stop_m: float, time_s: float) -> None:
        due_s = self._stops[stop_m].arrival_s
        self.errors_s.append(None if due_s is None else self._zero_s + time_s - due_s)

    def leaves_s(self, stop_m: float, halted_s: float = -inf) -> float:
        stop = self._stops[stop_m]
        return stop.leaves_s(self._zero_s + halted_s) - self._zero_s + self._late.get(stop.name, 0.0)
