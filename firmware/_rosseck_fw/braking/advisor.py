"""Turns brake point and limits into advice that does not flicker."""

from .. import const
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
    RAIL_POOR,
    RATE_HZ,
    RECHARGING,
    RUN,
    SELECT_POOR,
    SLIDE,
    SPEED_FAULT,
    STOP_PASSED,
    UNAVAILABLE,
)
from ..timetable.coasting import Coasting
from .itinerary import Itinerary
from .limits import Limits
from .lookahead import Lookahead
from .steering import Braking
from .tables import Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_NAN = float("nan")
_TICK_S = 1 / RATE_HZ
_EARLY_S = const(0.02)  # covers the noise of the speed and the rounding of the tables
_HOLD_TICKS = RATE_HZ  # advice may always grow more urgent, but relaxes only after this
_GREEN_TICKS = 3 * RATE_HZ  # a driver cannot follow a briefer pull or coast
_RELEASE_S = const(3.0)
_RELEASE_M = const(30.0)
_BRIEF_MS = const(4000)
_BEYOND_END_MM = const(200_000)
# In ticks. These two fall on other ticks than each other and the foreseen demand.
_ALLOW_EVERY = const(12)
_HOLDING_EVERY = const(3)
_SLID_TICKS = 60 * RATE_HZ
_HELD_MS = const(1 / 3.6)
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
        self.itinerary = Itinerary(config, self._tables, motion)
        self._motion = motion
        self._locator = locator
        self._lookahead = Lookahead(config, self._tables)
        self.braking = Braking(config, file, self._tables, motion, locator)
        self._share: float = config["service_share"]
        self._coasting = Coasting(config)
        self._margin_m: float = config["margin_m"]
        self._late_speed_s: float = config["late_speed_s"]
        self._prepare_s: float = config["prepare_s"]
        self._top_ms: float = config["top_ms"]
        self._rail: int | None = None  # for which the targets were looked up
        self._hold = self._ticks = self._slid_ticks = 0
        self._target: Target | None = None
        self._due = False  # its brake point has come

    def relocate(self, passed_mm: "list[int]") -> None:
        """The position has jumped: look for the targets afresh, but for the stops that this trip passes."""
        heading = self._locator.heading
        self._rail = None
        self._coasting.restart()
        self.itinerary.restart(heading, self._locator.position_mm * heading, passed_mm)

    def has_targets(self) -> bool:
        return self._rail is not None and self._tables.count > 0

    def skip(self, stop_mm: int, skipped: bool) -> bool:
        undoes = not skipped and stop_mm == self.itinerary.skipped_mm
        if not ((undoes or self.has_targets()) and self.itinerary.skip(stop_mm, skipped)):
            return False
        self._rail = None
        return True

    def is_steady(self, seconds: float) -> bool:
        """Whether no lamp can be foreseen to change within this time."""
        if self.advice == UNAVAILABLE or not self._motion.speed_ms:
            return True
        soon_ms = self._motion.speed_ms + max(self._motion.acceleration_ms2, 0.0) * seconds
        far = min(self.brake_in_s, self.braking.holding.brake_in_s) > self._prepare_s + seconds
        return self.advice < PREPARE and far and soon_ms < self.limits.prepare_ms

    def advise(self, rail: int, braked: bool, disagrees: bool) -> None:
        """`disagrees` says that the receiver has shown the axle's speed to be wrong."""
        motion = self._motion
        braking = braked or self.braking.forces.electric_ms2 > 0
        speed_known = not (disagrees or motion.flags & SPEED_FAULT)
        if speed_known and not self._locator.flags & _UNPLACED:
            self._advise(rail, braked, braking)
        # A locked wheel must not put out the lamp of a driver who is braking as advised.
        elif not (braked and self.advice == BRAKE and motion.flags & SLIDE):
            self._rail = None
            self._go_without(0, speed_known)
        self._slid_ticks = _SLID_TICKS if braking and motion.flags & SLIDE else max(self._slid_ticks - 1, 0)
        if self._slid_ticks and rail != RAIL_POOR:
            self.flags |= SELECT_POOR
        if self.braking.valve.recharging_s:
            self.flags |= RECHARGING

    def _advise(self, rail: int, braked: bool, braking: bool) -> None:
        motion, locator, itinerary = self._motion, self._locator, self.itinerary
        along_mm = locator.position_mm * locator.heading
        doubt_mm = int(locator.uncertainty_m * 1000)
        early_m = -locator.uncertainty_m if itinerary.by_sight else self._margin_m + locator.uncertainty_m
        if rail != self._rail:
            self._select(rail, along_mm - doubt_mm)
        due = self._target if self._lookahead.brake_in_m <= 0 else None
        head = itinerary.drop_done(along_mm, early_m, braking, due) if self._tables.count else None
        if not head or (itinerary.arrived and along_mm > head.along_mm + _BEYOND_END_MM):
            self._go_without(BEYOND_TABLES, True)
            return
        for_limit = self._watch_limit(along_mm, doubt_mm)
        gain_ms2 = max(motion.acceleration_ms2, 0.0) if braked else motion.acceleration_ms2
        before = self._target
        target = self._find_brake_point(head, along_mm, gain_ms2, early_m)
        in_m = self._lookahead.brake_in_m
        in_s = self._lookahead.brake_in_s - _EARLY_S
        on_course = self._due and self.braking.holds and target is before and motion.speed_ms
        wanted = BRAKE if itinerary.overrun or on_course else self._wanted(in_m, in_s)
        self._due = wanted == BRAKE
        if wanted == RUN and self._wants_coasting(head, along_mm, gain_ms2):
            wanted = COAST
        held = for_limit == BRAKE or (self.braking.valve.order and motion.speed_ms)
        self._change_to(BRAKE if held else max(wanted, for_limit))
        limit_in_s = self.braking.holding.brake_in_s
        if itinerary.overrun:
            self._aim(head, min(in_m, 0.0), min(in_s, 0.0))
        elif wanted != BRAKE and (held or (for_limit == PREPARE and limit_in_s < in_s)):
            self._aim_at_the_limit(0.0 if held else limit_in_s)
        elif self.advice != UNAVAILABLE:
            self._aim(target, in_m, in_s)
        if self.advice == BRAKE:
            self._steer(head, target, early_m, for_limit == BRAKE)
        elif self.braking.steering or (self.braking.block and wanted != PREPARE):
            self.braking.rest()
        elif wanted == PREPARE:
            self.braking.foresee(target, early_m, self._ticks)

    def _watch_limit(self, along_mm: int, doubt_mm: int) -> int:
        """Sets the flags, and returns the advice that the limit in force calls for."""
        speed_ms = self._motion.speed_ms
        self.limits.follow(along_mm - doubt_mm, along_mm + doubt_mm)
        advice = self.limits.judge(speed_ms)
        self.flags = OVERRUN if self.itinerary.overrun else 0
        if self.itinerary.passed_ticks:
            self.flags |= STOP_PASSED
        if advice != RUN:
            self.flags |= OVERSPEED
        if speed_ms > self._top_ms:
            self.flags |= BEYOND_TABLES
        braking, holding = self.braking, self.braking.holding
        if braking.valve.order:
            holding.advice = RUN
        elif self._ticks % _HOLDING_EVERY == 1:
            holding.foresee(self.limits.steps / 36, braking.response.pulling, braking.response.applied)
        return max(advice, holding.advice)

    def _find_brake_point(self, head: Target, along_mm: int, gain_ms2: float, early_m: float) -> Target:
        self._ticks += 1
        if self._ticks % _ALLOW_EVERY == 1:
            self._allow_for_what_was_learnt(self._target or head)
        self._target = self._lookahead.look(head.index, along_mm, self._motion.speed_ms, gain_ms2, early_m)
        return self._target

    def _wants_coasting(self, head: Target, along_mm: int, gain_ms2: float) -> bool:
        speed_ms = self._motion.speed_ms
        if self.itinerary.skipped_mm is not None:  # the plan coasts towards a halt there
            return False
        if self.advice != COAST and head.along_mm - along_mm < _BRIEF_MS * speed_ms:  # it would end at that limit
            return False
        if self.paced is not None:
            return self.paced
        return self._coasting.is_wanted(along_mm, self._locator.heading, speed_ms, gain_ms2)

    def _steer(self, head: Target, target: Target, early_m: float, alarmed: bool) -> None:
        braking, due = self.braking, self._due
        if braking.is_due:
            if self.itinerary.overrun:
                braking.order_share(1.0)
            elif not self._motion.speed_ms:
                braking.order_share((braking.valve.order or 1.0) if due and not target.limit_steps else 0.0)
            else:
                in_s = 0.0 if braking.steering else max(self.brake_in_s, 0.0)
                braking.steer(target, early_m, in_s if due else None, self._limit_to_hold_ms(head), alarmed)
        braking.cue()
        self.flags |= braking.flags

    def _limit_to_hold_ms(self, head: Target) -> float:
        """The one in force, or a lower one close ahead for which the train is already slow enough."""
        limit_ms, holding = self.limits.steps / 36, self.braking.holding
        ahead_m = (head.along_mm - self._locator.position_mm * self._locator.heading) * 0.001
        is_close = ahead_m < head.limit_ms * (holding.lasting_s + holding.lag_s)
        if head.limit_steps and is_close and self._motion.speed_ms < head.limit_ms + _HELD_MS:
            return min(limit_ms, head.limit_ms)
        return limit_ms

    def _allow_for_what_was_learnt(self, target: Target) -> None:
        learner = self.braking.learner
        later_s = max(learner.delay_s - learner.stated_delay_s, 0.0) + self._late_speed_s
        stretch = self.braking.stretch(target, max(self._lookahead.brake_in_s, 0.0))
        self._lookahead.allow_for(self._locator.tolerance, stretch, later_s)

    def _aim(self, target: Target, in_m: float, in_s: float) -> None:
        self.brake_in_m, self.brake_in_s = in_m, in_s
        self.target_mm = target.along_mm * self._locator.heading
        self.target_steps = target.limit_steps

    def _aim_at_the_limit(self, in_s: float) -> None:
        """The target is the limit in force, here."""
        self.brake_in_m, self.brake_in_s = in_s * self._motion.speed_ms, in_s
        self.target_mm, self.target_steps = self._locator.position_mm, self.limits.steps

    def _select(self, rail: int, rear_mm: int) -> None:
        tables, heading, forces = self._tables, self._locator.heading, self.braking.forces
        self._rail = rail
        self._ticks, self._target = 0, None
        forces.select(rail)
        self.braking.holding.advice = RUN
        self.braking.learner.show_kept(forces.dry)
        tables.select(heading, rail)
        self.limits.select(heading, rear_mm)
        if tables.count:
            self.itinerary.find_head()

    def _wanted(self, in_m: float, in_s: float) -> int:
        if in_s < _TICK_S:
            return BRAKE
        if self._due and (in_s < _RELEASE_S or (in_m < _RELEASE_M and self._motion.speed_ms)):
            return BRAKE
        prepare_s = 1.5 * self._prepare_s if self.advice >= PREPARE else self._prepare_s
        recharging_s = self.braking.valve.recharging_s
        return PREPARE if in_s < prepare_s + recharging_s or (recharging_s and not self._motion.speed_ms) else RUN

    def _change_to(self, wanted: int) -> None:
        if self._hold:
            self._hold -= 1
        more_urgent = wanted >= PREPARE and self.advice != UNAVAILABLE and wanted > self.advice
        if wanted == self.advice:
            if wanted == PREPARE:
                self._hold = _HOLD_TICKS
        elif not self._hold or wanted == BRAKE or more_urgent:
            self.advice, self._hold = wanted, _HOLD_TICKS if wanted >= PREPARE else _GREEN_TICKS

    def _go_without(self, flags: int, speed_known: bool) -> None:
        """No advice, but for the train's own top speed, which needs no position."""
        self.flags, self._due = flags, False
        self.limits.lift()
        if speed_known and self.limits.judge(self._motion.speed_ms) == BRAKE:
            self.flags |= OVERSPEED
            self._change_to(BRAKE)
            self._aim_at_the_limit(0.0)
            self.braking.order_share(self._share)
            return
        self.advice = UNAVAILABLE
        self.braking.rest()
        self._hold = _HOLD_TICKS if self._locator.known else 0
        self.brake_in_m = self.brake_in_s = _NAN
        self.target_mm = self.target_steps = 0
