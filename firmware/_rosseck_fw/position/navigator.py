"""Finds the train on the route by the receiver, and keeps the axle's position true. It believes no fix alone."""

from .. import const
from ..measure.motion import Motion
from ..protocol import AMBIGUOUS, BACKING, OFF_ROUTE, SPEED_FAULT, TICKS_MASK, UNSEEN
from .course import Course
from .drift import Drift
from .fusion import Fusion
from .locator import HINT, ROUGH, Locator
from .nmea import Fix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, BinaryIO

_SURELY_ON_IT_M = const(8.0)
_ON_THE_LINE_M = const(12.0)
_OFF_THE_LINE_M = const(20.0)
_ARGUABLE_M = const(60.0)
_ARGUED_FIXES = const(45)
_STEP_SLACK_M = const(4.0)  # between the step of the fixes and that of the axle
_STEP_SLACK = const(0.08)  # and as a share of the step
_EVERY_MS = const(900)  # a quicker receiver has no more to say
_CHAIN_MS = const(3500)
_AGREEING = const(5)  # fixes in a row
_LEAVING = const(3)  # fixes in a row
_CONTRADICTING_MEMORY = const(22)
_HEADING_M = const(25.0)  # of travel, to tell the direction
_AT_AN_END_MM = const(50_000)
_LEAST_UNCERTAINTY_M = const(5.6)
_SIGMAS = const(3.6)
_LEAST_TOLERANCE = const(0.0005)
_STUBBORN_FIXES = const(120)  # a position that fixes have confirmed outlasts so much contradiction,
_STUBBORN_M = const(1000.0)  # over so long a way
_TURNED_M = const(40.0)
_UNSIGNED_TURNED_M = const(2.5)
_LEAP_M = const(15.0)
_WORTH_SHAKING_M = const(7.0)  # of uncertainty


class Navigator:
    def __init__(self, config: "dict[str, Any]", file: "BinaryIO", motion: Motion, locator: Locator) -> None:
        self.fusion = Fusion(locator.tolerance)
        self.flags = 0
        self._leapt = False  # the position has changed by more than a correction
        self._work: Iterator[None] | None = None  # on the last fix, in steps that each fit a tick
        self.steady = False  # set while a stop is so near that a correction would only shake the valve
        self._course = Course(file, config)
        self._motion = motion
        self._locator = locator
        self._drift = Drift()
        self._antenna_mm: list[int] = config["antenna_mm"]  # behind the front, for each heading
        self._ends_mm = min(config["start_mm"], config["far_end_mm"]), max(config["start_mm"], config["far_end_mm"])
        self._heard_ms = self._taken_ms = -_CHAIN_MS
        self._rolled_mm = 0
        self._aside_m = 0.0
        self._fixes_seen = locator.fixes
        self._confirmed = self._leaving = 0
        self._smooth = False  # every step since the last good fix has matched the axle's
        self._backed_m = 0.0
        self._unsigned = not config["axle_channels"]
        self._seen_mm = 0  # where the last fix fell
        # A rival place: how many fixes in a row have followed it, where it is, and how far it and the count have gone.
        self._rival = self._rival_mm = 0
        self._rival_m = self._rival_rolled_m = 0.0

    def take(self, fix: Fix, now_ms: int) -> None:
        if (fix.taken_ms - self._heard_ms) & TICKS_MASK >= _CHAIN_MS:  # fixes that a long search skips are no gap
            self._smooth = False
        self._heard_ms = fix.taken_ms
        since_ms = (fix.taken_ms - self._taken_ms) & TICKS_MASK
        if self._work or since_ms < _EVERY_MS:
            return
        motion, locator = self._motion, self._locator
        age_s = ((now_ms - fix.taken_ms) & TICKS_MASK) * 0.001
        since_mm = int(1000 * (motion.speed_ms - motion.acceleration_ms2 * age_s / 2) * age_s) * motion.sign
        rolled_mm = locator.rolled_mm - since_mm
        rolled_m = _apart(rolled_mm, self._rolled_mm) * 0.001
        self._rolled_mm, self._taken_ms = rolled_mm, fix.taken_ms
        self._work = self._weigh(fix, rolled_m, since_ms)

    def work_on(self) -> bool:
        """Call on each tick. Says whether the position has leapt."""
        self._leapt = False
        if self._work and next(self._work, True):
            self._work = None
        return self._leapt

    def _weigh(self, fix: Fix, rolled_m: float, since_ms: int) -> "Iterator[None]":
        locator, course = self._locator, self._course
        stepped_m = course.look_from(fix.latitude, fix.longitude)
        matches = abs(stepped_m - abs(rolled_m)) < _STEP_SLACK_M + _STEP_SLACK * abs(rolled_m)
        if self._motion.flags & SPEED_FAULT:
            self._rival = 0
            return
        if locator.fixes != self._fixes_seen:  # the crew has given the position
            self._fixes_seen = locator.fixes
            self._confirmed = 0
            self.flags = 0
            self.fusion.restart(_LEAST_UNCERTAINTY_M)
            self._drift.forget()
        self._smooth = self._smooth and matches
        if locator.known:
            self._advance(rolled_m * locator.direction.forward, since_ms * 0.001)
            yield
            if self._judge(rolled_m, stepped_m) and not self._undo_drift():
                self._correct()
                return
            yield
        yield from self._follow_rival(rolled_m, matches)

    def _advance(self, run_m: float, seconds: float) -> None:
        locator = self._locator
        self.fusion.advance(run_m, seconds, locator.slipped_m)
        for mark in self._drift.marks:
            mark.advance(run_m, seconds, locator.slipped_m, self._motion.wheel.pitch_m)
        locator.slipped_m = 0.0

    def _then_mm(self) -> int:
        """Where the axle had the antenna at the fix."""
        locator = self._locator
        since_mm = _apart(locator.rolled_mm, self._rolled_mm) * (locator.direction.forward or self._motion.sign)
        return locator.position_mm - (since_mm + self._antenna_mm[locator.heading < 0]) * locator.heading

    def _judge(self, rolled_m: float, stepped_m: float) -> bool:
        locator, course = self._locator, self._course
        then_mm = self._then_mm()
        aside_before_m = self._aside_m
        course.look_near(then_mm, int(1000 * locator.uncertainty_m) + 100_000)
        self._aside_m = course.aside_m
        if self._has_turned(rolled_m):
            locator.known = False
        if course.kind & UNSEEN or locator.direction.doubtful or not locator.known:
            self._smooth = False
            return False
        self._smooth = self._smooth and course.aside_m - aside_before_m < _STEP_SLACK_M + 0.4 * stepped_m
        self._leaving = self._leaving + 1 if self._smooth and course.aside_m > _OFF_THE_LINE_M else 0
        if self._leaving >= _LEAVING:
            locator.known, self.flags = False, OFF_ROUTE
        if course.aside_m > _ON_THE_LINE_M:
            return False
        ahead_m = self._ahead_m()
        speed_ms = self._forward_ms()
        if abs(ahead_m) < _ARGUABLE_M and self._drift.lasts(self.fusion, ahead_m, speed_ms):
            self._rival = 0 if self._drift.growing else self._rival
        elif self.fusion.allows(ahead_m, speed_ms):
            return course.aside_m < _SURELY_ON_IT_M
        self._cover_fix()
        return False

    def _has_turned(self, rolled_m: float) -> bool:
        """The receiver's own speed has no sign, so there only the fixes show a train that goes the other way."""
        locator, at_mm = self._locator, self._course.position_mm
        backs, most_m = bool(locator.flags & BACKING), _TURNED_M
        if self._unsigned:
            stepped_m = (at_mm - self._seen_mm) * locator.heading * 0.001
            backs = -2 * rolled_m < stepped_m < -rolled_m / 2 and self._course.aside_m < _ON_THE_LINE_M
            most_m, self._seen_mm = _UNSIGNED_TURNED_M, at_mm
        self._backed_m = self._backed_m + abs(rolled_m) if backs else 0.0
        return self._backed_m > most_m

    def _cover_fix(self) -> None:
        """A fix that is near may be drifting, or may be undoing a drift. The doubt then covers both."""
        off_m = abs(self.fusion.off_m(self._ahead_m(), self._forward_ms()))
        if off_m < _ARGUABLE_M:
            self._locator.uncertainty_m = max(self._locator.uncertainty_m, off_m + _LEAST_UNCERTAINTY_M)

    def _undo_drift(self) -> bool:
        mark = None if self._motion.flags else self._drift.begun(self._ahead_m(), self._forward_ms())
        if mark:
            self.fusion = mark.fusion
            self._nudge(-mark.moved_m, mark.pitch_m / self._motion.wheel.pitch_m - 1)
            self._cover_fix()
        return mark is not None

    def _ahead_m(self) -> float:
        return (self._course.position_mm - self._then_mm()) * self._locator.heading * 0.001

    def _forward_ms(self) -> float:
        motion = self._motion
        return -motion.speed_ms if motion.sign == -self._locator.direction.forward else motion.speed_ms

    def _correct(self) -> None:
        locator, fusion = self._locator, self.fusion
        self._smooth = True
        self._rival = 0
        self.flags = 0
        if self._motion.speed_ms:
            self._confirmed = min(self._confirmed + 1, _STUBBORN_FIXES)
        if (self.steady and locator.uncertainty_m < _WORTH_SHAKING_M) or self._motion.flags:
            return
        self._drift.before_taking(fusion, self._motion.wheel.pitch_m)
        fusion.take(self._ahead_m(), self._forward_ms())
        for mark in self._drift.marks:
            mark.moved_m += fusion.shift_m
        self._nudge(fusion.shift_m, fusion.scale)

    def _nudge(self, shift_m: float, scale: float) -> None:
        uncertainty_m = max(_SIGMAS * self.fusion.position_sigma_m, _LEAST_UNCERTAINTY_M)
        self._locator.nudge(shift_m, uncertainty_m, scale, _LEAST_TOLERANCE + 3 * self.fusion.scale_sigma)
        self._leapt = self._leapt or abs(shift_m) > _LEAP_M

    def _follow_rival(self, rolled_m: float, matches: bool) -> "Iterator[None]":
        course, locator = self._course, self._locator
        if self._rival and matches:
            course.look_near(self._rival_mm, int(1500 * abs(rolled_m)) + 30_000)
        else:
            self._rival = 0
            yield from course.search()
        if course.aside_m > _ON_THE_LINE_M or course.kind & (UNSEEN | AMBIGUOUS):
            self._rival = 0
            if not locator.known:
                self.flags = OFF_ROUTE if course.aside_m > _OFF_THE_LINE_M else 0
            return
        if self._rival:
            self._rival_m += (course.position_mm - self._rival_mm) * 0.001
            self._rival_rolled_m += rolled_m
        else:
            self._rival_m = self._rival_rolled_m = 0.0
        self._rival += 1
        self._rival_mm = course.position_mm
        if self._rival >= _AGREEING and self._is_convincing():
            yield
            self._adopt()

    def _is_convincing(self) -> bool:
        locator = self._locator
        run_m = abs(self._rival_rolled_m)
        if abs(abs(self._rival_m) - run_m) > 2 * _STEP_SLACK_M + _STEP_SLACK * run_m:
            self._rival = 0
            return False
        if locator.known:
            contrary = self._rival_m * locator.heading * self._rival_rolled_m * locator.direction.forward < 0
            outlasted = self._rival > self._confirmed and (self._confirmed < _STUBBORN_FIXES or run_m > _STUBBORN_M)
            if abs(self._rival_mm - self._then_mm()) < 1000 * _ARGUABLE_M and not contrary:
                outlasted = self._rival > _ARGUED_FIXES
            if not outlasted and not (contrary and run_m > _LEAP_M):
                return False
            self.fusion.doubt_the_wheel()
            locator.clue = HINT
            locator.known = False
        forgotten = abs(self._rival_mm - locator.position_mm) * 0.001 > locator.uncertainty_m + 50
        return not (locator.clue == ROUGH and forgotten and self._rival < _CONTRADICTING_MEMORY)

    def _adopt(self) -> None:
        locator = self._locator
        motion = self._motion
        (first_mm, last_mm) = self._ends_mm
        if abs(self._rival_m) > _HEADING_M:
            heading = 1 if self._rival_m > 0 else -1
            forward = 1 if self._rival_rolled_m > 0 else -1
        elif not motion.speed_ms and not first_mm + _AT_AN_END_MM < self._rival_mm < last_mm - _AT_AN_END_MM:
            heading = 1 if self._rival_mm - first_mm < last_mm - self._rival_mm else -1
            if self._confirmed:  # it was lost on the way, and may have only just arrived
                heading = locator.heading
            forward = 0
        else:
            return
        since_mm = _apart(locator.rolled_mm, self._rolled_mm) * forward
        late_mm = int(1000 * motion.speed_ms * self.fusion.delay_s)
        locator.place(self._rival_mm + (since_mm + late_mm + self._antenna_mm[heading < 0]) * heading, heading)
        locator.direction.forward, locator.slipped_m = forward, 0.0
        self.fusion.restart(2.5 + 0.15 * motion.speed_ms)
        self._drift.forget()
        locator.uncertainty_m = _SIGMAS * self.fusion.position_sigma_m
        self._fixes_seen = locator.fixes
        self._confirmed = _AGREEING
        self._rival = 0
        self._backed_m = 0.0
        self.flags, self._leapt = 0, True


def _apart(later_mm: int, earlier_mm: int) -> int:
    return ((later_mm - earlier_mm + (1 << 28)) & ((1 << 29) - 1)) - (1 << 28)
