"""Keeps track of which targets are done."""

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
        self.passed_ticks = 0  # for so long yet, the crew is told of a stop that the train ran through
        self._cornered_ticks = 0
        self._tables = tables
        self._motion = motion
        self._window_m: float = config["stop_window_m"] + config["margin_m"]

    def restart(self, along_mm: int) -> None:
        self.done_mm = along_mm
        self.overrun = self.arrived = False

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
            is_end = self.head == self._tables.count - 1
            past_m = (along_mm - head.along_mm) * 0.001
            if head.limit_steps:
                if not self._has_met_limit(head, past_m):
                    return head
            elif not self._has_stopped(past_m, early_m, head is due):
                through_m = _SURELY_RUN_THROUGH_M if braking else min(_RUN_THROUGH_M + early_m, _SURELY_RUN_THROUGH_M)
                if is_end or past_m < through_m:
                    return head
                self.passed_ticks = _PASSED_TICKS
            if is_end:
                self.arrived = True
                return head
            self._tables.forget(self.head)
            self.head += 1
            self.done_mm = head.along_mm
            self.overrun = False

    def _has_met_limit(self, head: Target, past_m: float) -> bool:
        allowed_steps = head.limit_steps + (0 if self.overrun else _MISSED_STEPS)
        self.overrun = past_m > 0 and self._motion.speed_ms * 36 > allowed_steps
        return past_m > 0 and not self.overrun

    def _has_stopped(self, past_m: float, early_m: float, due: bool) -> bool:
        """On a descent, a slow brake may not be able to take the train any nearer."""
        standing = not self._motion.speed_ms and not self._motion.flags
        self.overrun = past_m > _PAST_STOP_M and not standing
        self._cornered_ticks = self._cornered_ticks + 1 if standing and due else 0
        return standing and (self._cornered_ticks > RATE_HZ or past_m > -self._window_m - early_m)
