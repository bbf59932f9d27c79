"""Turns the brake point into advice that does not flicker, and keeps track of which targets are done."""

from .coasting import Coasting
from .locator import Locator
from .lookahead import Lookahead
from .motion import Motion
from .protocol import BACKING, BEYOND_TABLES, BRAKE, COAST, PREPARE, RATE_HZ, RUN, SPEED_FAULT, UNAVAILABLE
from .tables import Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAN = float("nan")
_TICK_S = 1 / RATE_HZ
_EARLY_S = 0.02  # covers the noise of the speed and the rounding of the tables
_HOLD_TICKS = RATE_HZ  # advice may always grow more urgent, but relaxes only after this
_RELEASE_S = 3.0
_RELEASE_M = 30.0
_OVERRUN_MM = 200_000  # a stop or limit that was missed by more than this is given up


class Advisor:
    def __init__(self, config: "dict[str, Any]", tables: Tables, motion: Motion, locator: Locator) -> None:
        self.advice = UNAVAILABLE
        self.brake_in_m = self.brake_in_s = _NAN
        self.target_mm = self.target_steps = 0
        self.flags = 0
        self._tables, self._motion, self._locator = tables, motion, locator
        self._lookahead = Lookahead(config, tables)
        self._coasting = Coasting(config)
        self._margin_m: float = config["margin_m"]
        self._prepare_s: float = config["prepare_s"]
        self._window_m: float = config["stop_window_m"]
        self._top_ms: float = config["top_ms"]
        self._dry: bool | None = None
        self._head = 0
        self._done_mm = 0
        self._hold = 0

    def relocate(self) -> None:
        """The position has jumped: look for the targets afresh."""
        self._dry = None
        self._coasting.restart()
        self._done_mm = self._locator.position_mm * self._locator.heading

    def update(self, dry: bool, braked: bool) -> None:
        motion, locator = self._motion, self._locator
        self.flags = BEYOND_TABLES if motion.speed_ms > self._top_ms else 0
        if not locator.known:
            self._withdraw()
            return
        along_mm = locator.position_mm * locator.heading
        early_m = self._margin_m + locator.uncertainty_m
        if dry is not self._dry:
            self._dry = dry
            self._tables.select(locator.heading, dry)
            self._head = self._tables.first_after(self._done_mm)
        if not self._tables.count or along_mm > self._advance(along_mm, early_m).along_mm + _OVERRUN_MM:
            self.flags = BEYOND_TABLES
        # A locked wheel must not put out the lamp of a driver who is braking as advised.
        silent = motion.flags & SPEED_FAULT and not (braked and self.advice == BRAKE)
        if self.flags or silent or locator.flags & BACKING:
            self._withdraw()
            return
        gain = max(motion.acceleration_ms2, 0.0) if braked else motion.acceleration_ms2
        ahead = self._lookahead
        target = ahead.most_pressing(self._head, along_mm, motion.speed_ms, gain, early_m)
        wanted = self._wanted(ahead.brake_in_m, ahead.brake_in_s - _EARLY_S)
        if wanted == RUN and self._coasting.wanted(along_mm, locator.heading, motion.speed_ms, gain):
            wanted = COAST
        self._advise(wanted)
        if self.advice != UNAVAILABLE:
            self.brake_in_m, self.brake_in_s = ahead.brake_in_m, ahead.brake_in_s - _EARLY_S
            self.target_mm, self.target_steps = target.along_mm * locator.heading, target.limit_steps

    def _advance(self, along_mm: int, early_m: float) -> Target:
        """Drops the targets that are done, but never the end of the route."""
        motion = self._motion
        while True:
            head = self._tables.target(self._head)
            past_mm = along_mm - head.along_mm
            if head.limit_steps:
                done = past_mm > 0 and not (self.advice == BRAKE and motion.speed_ms * 36 > head.limit_steps)
            else:
                done = not motion.speed_ms and not motion.flags and past_mm * 0.001 > -self._window_m - 2 * early_m
            if not (done or past_mm > _OVERRUN_MM) or self._head == self._tables.count - 1:
                return head
            self._head += 1
            self._done_mm = head.along_mm

    def _wanted(self, in_m: float, in_s: float) -> int:
        if in_s < _TICK_S:
            return BRAKE
        if self.advice == BRAKE and (in_s < _RELEASE_S or (in_m < _RELEASE_M and self._motion.speed_ms)):
            return BRAKE
        if in_s < self._prepare_s * (1.5 if self.advice >= PREPARE else 1.0):
            return PREPARE
        return RUN

    def _advise(self, wanted: int) -> None:
        if self._hold:
            self._hold -= 1
        if wanted == self.advice:
            if wanted == PREPARE:
                self._hold = _HOLD_TICKS
        elif not self._hold or wanted == BRAKE or (wanted > self.advice != UNAVAILABLE):
            self.advice, self._hold = wanted, _HOLD_TICKS

    def _withdraw(self) -> None:
        self.advice = UNAVAILABLE
        self._hold = _HOLD_TICKS if self._locator.known else 0
        self.brake_in_m = self.brake_in_s = _NAN
        self.target_mm = self.target_steps = 0
