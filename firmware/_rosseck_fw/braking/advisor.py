"""Turns brake point and limits into advice that does not flicker, and keeps track of which targets are done."""

from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import (
    BACKING,
    BEYOND_TABLES,
    BRAKE,
    COAST,
    DIRECTION_UNKNOWN,
    OVERRUN,
    OVERSPEED,
    POSITION_UNKNOWN,
    PREPARE,
    RATE_HZ,
    RUN,
    SLIDE,
    SPEED_FAULT,
    UNAVAILABLE,
)
from ..timetable.coasting import Coasting
from .limits import Limits
from .lookahead import Lookahead
from .steering import Braking
from .tables import Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_NAN = float("nan")
_TICK_S = 1 / RATE_HZ
_EARLY_S = 0.02  # covers the noise of the speed and the rounding of the tables
_HOLD_TICKS = RATE_HZ  # advice may always grow more urgent, but relaxes only after this
_ALLOW_EVERY = 10  # ticks
_RELEASE_S = 3.0
_RELEASE_M = 30.0
_BEYOND_END_MM = 200_000
_PAST_STOP_MM = 1000
_MISSED_STEPS = 10  # a limit that is entered 1 km/h too fast was missed
_UNPLACED = POSITION_UNKNOWN | DIRECTION_UNKNOWN | BACKING


class Advisor:
    def __init__(self, config: "dict[str, Any]", file: "BinaryIO", motion: Motion, locator: Locator) -> None:
        self.advice = UNAVAILABLE
        self.brake_in_m = self.brake_in_s = _NAN
        self.target_mm = self.target_steps = 0
        self.flags = 0
        self.paced: bool | None = None  # whether the clock wants the power off; with no clock, the place decides
        self.limits = Limits(file, config)
        self._tables = Tables(file, config)
        self._motion = motion
        self._locator = locator
        self._lookahead = Lookahead(config, self._tables)
        self.braking = Braking(config, file, self._tables, motion, locator)
        self._share: float = config["service_share"]
        self._coasting = Coasting(config)
        self._margin_m: float = config["margin_m"]
        self._prepare_s: float = config["prepare_s"]
        self._window_m: float = config["stop_window_m"]
        self._top_ms: float = config["top_ms"]
        self._dry: bool | None = None
        self._head = 0
        self.done_mm = 0  # the last target that was met
        self._hold = self._ticks = 0
        self._target: Target | None = None
        self._overrun = self._arrived = False

    def relocate(self) -> None:
        """The position has jumped: look for the targets afresh."""
        self._dry = None
        self._coasting.restart()
        self.done_mm = self._locator.position_mm * self._locator.heading
        self._overrun = self._arrived = False

    def is_steady(self, seconds: float) -> bool:
        """Whether no lamp can be foreseen to change within this time."""
        if self.advice == UNAVAILABLE or not self._motion.speed_ms:
            return True
        soon_ms = self._motion.speed_ms + max(self._motion.acceleration_ms2, 0.0) * seconds
        return (
            self.advice < PREPARE and self.brake_in_s > self._prepare_s + seconds and soon_ms < self.limits.prepare_ms
        )

    def advise(self, dry: bool, braked: bool) -> None:
        motion, locator = self._motion, self._locator
        if motion.flags & SPEED_FAULT or locator.flags & _UNPLACED:
            # A locked wheel must not put out the lamp of a driver who is braking as advised.
            if not (braked and self.advice == BRAKE and motion.flags & SLIDE):
                self._dry = None
                self._go_without(0)
            return
        along_mm = locator.position_mm * locator.heading
        doubt_mm = int(locator.uncertainty_m * 1000)
        early_m = self._margin_m + locator.uncertainty_m
        if dry is not self._dry:
            self._select(dry, along_mm - doubt_mm)
        head = self._drop_done(along_mm, early_m) if self._tables.count else None
        if not head or (self._arrived and along_mm > head.along_mm + _BEYOND_END_MM):
            self._go_without(BEYOND_TABLES)
            return
        for_limit = self._watch_limit(along_mm, doubt_mm)
        gain_ms2 = max(motion.acceleration_ms2, 0.0) if braked else motion.acceleration_ms2
        before = self._target
        target = self._find_brake_point(head, along_mm, gain_ms2, early_m)
        in_m = self._lookahead.brake_in_m
        in_s = self._lookahead.brake_in_s - _EARLY_S
        on_course = self.braking.holds and target is before and motion.speed_ms and not self.flags
        wanted = BRAKE if self._overrun or on_course else self._wanted(in_m, in_s)
        if for_limit == BRAKE and wanted != BRAKE:
            self._brake_for_the_limit()
            return
        if wanted == RUN and self._wants_coasting(along_mm, gain_ms2):
            wanted = COAST
        self._change_to(max(wanted, for_limit))
        if self._overrun:
            self._aim(head, min(in_m, 0.0), min(in_s, 0.0))
        elif self.advice != UNAVAILABLE:
            self._aim(target, in_m, in_s)
        self._steer(target, early_m, wanted)

    def _watch_limit(self, along_mm: int, doubt_mm: int) -> int:
        """Sets the flags, and returns the advice that the limit in force calls for."""
        speed_ms = self._motion.speed_ms
        self.limits.follow(along_mm - doubt_mm, along_mm + doubt_mm)
        advice = self.limits.judge(speed_ms)
        self.flags = OVERRUN if self._overrun else 0
        if advice != RUN:
            self.flags |= OVERSPEED
        if speed_ms > self._top_ms:
            self.flags |= BEYOND_TABLES
        return advice

    def _find_brake_point(self, head: Target, along_mm: int, gain_ms2: float, early_m: float) -> Target:
        self._ticks += 1
        if self._ticks % _ALLOW_EVERY == 1:
            self._allow_for_what_was_learnt(self._target or head)
        self._target = self._lookahead.look(self._head, along_mm, self._motion.speed_ms, gain_ms2, early_m)
        return self._target

    def _wants_coasting(self, along_mm: int, gain_ms2: float) -> bool:
        if self.paced is not None:
            return self.paced
        return self._coasting.is_wanted(along_mm, self._locator.heading, self._motion.speed_ms, gain_ms2)

    def _steer(self, target: Target, early_m: float, wanted: int) -> None:
        braking = self.braking
        if self.advice == BRAKE:
            if self._overrun or wanted != BRAKE:  # the lamp outlasts its target by a moment
                braking.steer(None, 0.0, 0.0, 1.0 if self._overrun else 0.0)
            else:
                braking.steer(target, early_m, 0.0 if braking.steering else max(self.brake_in_s, 0.0))
            self.flags |= braking.flags
        elif braking.steering or (braking.block and wanted != PREPARE):
            braking.rest()
        elif wanted == PREPARE:
            braking.foresee(target, early_m, self._ticks)

    def _allow_for_what_was_learnt(self, target: Target) -> None:
        learner = self.braking.learner
        later_s = max(learner.delay_s - learner.stated_delay_s, 0.0)
        self._lookahead.allow_for(self._locator.tolerance, self.braking.stretch(target), later_s)

    def _aim(self, target: Target, in_m: float, in_s: float) -> None:
        self.brake_in_m, self.brake_in_s = in_m, in_s
        self.target_mm = target.along_mm * self._locator.heading
        self.target_steps = target.limit_steps

    def _select(self, dry: bool, rear_mm: int) -> None:
        tables, heading = self._tables, self._locator.heading
        self._dry = self.braking.forces.dry = dry
        self._ticks, self._target = 0, None
        self.braking.learner.show_kept(dry)
        tables.select(heading, dry)
        self.limits.select(heading, rear_mm)
        if tables.count:
            self._head = tables.first_after(self.done_mm)
            self._arrived = self._arrived or self.done_mm >= tables.target(self._head).along_mm

    def _drop_done(self, along_mm: int, early_m: float) -> Target:
        """Drops the targets that are done, but never the end of the route. One that was missed stays."""
        motion = self._motion
        while True:
            head = self._tables.target(self._head)
            past_mm = along_mm - head.along_mm
            if head.limit_steps:
                allowed_steps = head.limit_steps + (0 if self._overrun else _MISSED_STEPS)
                self._overrun = past_mm > 0 and motion.speed_ms * 36 > allowed_steps
                done = past_mm > 0 and not self._overrun
            else:
                standing = not motion.speed_ms and not motion.flags
                self._overrun = past_mm > _PAST_STOP_MM and not standing
                done = standing and past_mm * 0.001 > -self._window_m - self._margin_m - early_m
            if not done:
                break
            if self._head == self._tables.count - 1:
                self._arrived = True
                break
            self._tables.forget(self._head)
            self._head += 1
            self.done_mm = head.along_mm
        return head

    def _wanted(self, in_m: float, in_s: float) -> int:
        if in_s < _TICK_S:
            return BRAKE
        if self.advice == BRAKE and (in_s < _RELEASE_S or (in_m < _RELEASE_M and self._motion.speed_ms)):
            return BRAKE
        if in_s < (1.5 * self._prepare_s if self.advice >= PREPARE else self._prepare_s):
            return PREPARE
        return RUN

    def _change_to(self, wanted: int) -> None:
        if self._hold:
            self._hold -= 1
        more_urgent = self.advice != UNAVAILABLE and wanted > self.advice
        if wanted == self.advice:
            if wanted == PREPARE:
                self._hold = _HOLD_TICKS
        elif not self._hold or wanted == BRAKE or more_urgent:
            self.advice, self._hold = wanted, _HOLD_TICKS

    def _brake_for_the_limit(self) -> None:
        """The target is the limit, here and now."""
        self._change_to(BRAKE)
        self.brake_in_m = self.brake_in_s = 0.0
        self.braking.steer(None, 0.0, 0.0, self._share)
        self.target_mm, self.target_steps = self._locator.position_mm, self.limits.steps

    def _go_without(self, flags: int) -> None:
        """No advice, but for the train's own top speed, which needs no position."""
        motion = self._motion
        self.flags = flags
        self.limits.lift()
        if not motion.flags & SPEED_FAULT and self.limits.judge(motion.speed_ms) == BRAKE:
            self.flags |= OVERSPEED
            self._brake_for_the_limit()
            return
        self.advice = UNAVAILABLE
        self.braking.rest()
        self._hold = _HOLD_TICKS if self._locator.known else 0
        self.brake_in_m = self.brake_in_s = _NAN
        self.target_mm = self.target_steps = 0
