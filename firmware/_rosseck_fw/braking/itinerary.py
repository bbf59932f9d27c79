"""Keeps track of which targets are done, and of the stops that the train runs through."""

from .. import const
from ..measure.motion import Motion
from ..protocol import RATE_HZ
from .tables import Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PAST_STOP_M = const(1.0)
_RUN_THROUGH_M = const(50.0)  # past a stop, with no brake on
_SURELY_RUN_THROUGH_M = const(290.0)  # however the train is driven
_PASSED_TICKS = 20 * RATE_HZ
_MISSED_STEPS = const(10)  # a limit that is entered 1 km/h too fast was missed


class Itinerary:
    def __init__(self, config: "dict[str, Any]", tables: Tables, motion: Motion) -> None:
        self.head = 0  # the index of the first target that is not done
        self.done_mm = 0  # the last target that was met
        self.overrun = self.arrived = False
        self.by_sight = False  # the driver draws up to the route's end, which may lie beyond where it is thought to
        self.passed_ticks = 0  # for so long yet, the crew is told of a stop that the train ran through
        self.served_mm: int | None = None  # a stop at which the train has just halted, until that has been noted
        self.skipped_mm: int | None = None  # one that the crew has said it runs through, until that is behind it
        self._heading = 0
        self._cornered_ticks = 0
        self._tables = tables
        self._motion = motion
        self._window_m: float = config["stop_window_m"] + config["margin_m"]

    def restart(self, heading: int, along_mm: int, passed_mm: "list[int]") -> None:
        if heading != self._heading:
            self._heading, self.skipped_mm = heading, None
        self.done_mm = along_mm
        self.overrun = self.arrived = self.by_sight = False
        self.served_mm = None
        self._tables.passed_mm = passed_mm + ([] if self.skipped_mm is None else [self.skipped_mm])

    def next_stop(self) -> Target:
        """At which the train is to halt."""
        tables = self._tables
        target = tables.target(self.head)
        while target.limit_steps:
            target = tables.target(target.next_stop)
        return target

    def skip(self, stop_mm: int, skipped: bool) -> bool:
        """Only the next stop can be skipped, and one at a time. Says whether the stop is now as asked."""
        if not skipped and stop_mm == self.skipped_mm:
            self._tables.passed_mm.remove(stop_mm)
            self.skipped_mm = None
            return True
        stop = self.next_stop()
        if skipped and self.skipped_mm is None and stop.along_mm == stop_mm and stop.index < self._tables.count - 1:
            self._tables.passed_mm.append(stop_mm)
            self.skipped_mm = stop_mm
        return stop_mm == (self.skipped_mm if skipped else stop.along_mm)

    def find_head(self) -> None:
        """In the list that the tables have just selected."""
        tables = self._tables
        self.head = tables.first_after(self.done_mm)
        self.arrived = self.arrived or self.done_mm >= tables.target(self.head).along_mm

    def drop_done(self, along_mm: int, early_m: float, braking: bool, due: "Target | None") -> Target:
        """Returns the first target that is left. The end of the route stays, and so does a limit that was missed.

        `due` is a target whose brake point has come.
        """
        self.passed_ticks = max(self.passed_ticks - 1, 0)
        while True:
            head = self._tables.target(self.head)
            is_end = head.index == self._tables.count - 1
            past_m = (along_mm - head.along_mm) * 0.001
            if head.limit_steps:
                if not self._has_met_limit(head, past_m):
                    return head
            elif self._has_stopped(past_m, early_m, head is due):
                self.served_mm = head.along_mm
            else:
                through_m = _SURELY_RUN_THROUGH_M if braking else min(_RUN_THROUGH_M + early_m, _SURELY_RUN_THROUGH_M)
                if is_end or past_m < through_m:
                    return head
                self.passed_ticks = _PASSED_TICKS
            if is_end:
                self.arrived = True
                return head
            self._tables.forget(self.head)
            self.head = head.index + 1
            self.done_mm = head.along_mm
            self.overrun = False

    def _has_met_limit(self, head: Target, past_m: float) -> bool:
        allowed_steps = head.limit_steps + (0 if self.overrun else _MISSED_STEPS)
        self.overrun = past_m > 0 and self._motion.speed_ms * 36 > allowed_steps
        return past_m > 0 and not self.overrun

    def _has_stopped(self, past_m: float, early_m: float, due: bool) -> bool:
        """On a descent, a slow brake may not be able to take the train any nearer."""
        standing = not self._motion.speed_ms and not self._motion.flags
        self.overrun = past_m + min(early_m, 0.0) > _PAST_STOP_M and not standing
        self._cornered_ticks = self._cornered_ticks + 1 if standing and due else 0
        return standing and (self._cornered_ticks > RATE_HZ or past_m > -self._window_m - early_m)
