"""Follows each braking from the first order to the release, and says more, hold or less."""

import struct

from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import BRAKE_LESS, BRAKE_MORE, BRAKING_BLOCK, RATE_HZ, VALVE_STEPS, WILL_MISS
from .approach import DIRECT_STRETCH, Approach
from .forces import Forces, Slowing
from .holding import Holding
from .learning import Learner
from .pipe import Pipe
from .tables import Tables, Target
from .valve import QUICK_S, STEP, Valve, step_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

CUE_TICKS = RATE_HZ // 2  # for each step of the valve
_SOLVE_EVERY = 3  # ticks
_FORESEE_EVERY = 6  # likewise, before the brake point
_TOUCHING = 0.05  # of the full pressure
_LATEST_S = 1.0  # a driver who is later than this is taken to be braking, and the deceleration tells the rest
_STRAYED = 0.1  # of the full brake, between order and cylinder
_WORTH_BRAKING = 0.15


class Braking:
    def __init__(
        self, config: "dict[str, Any]", file: "BinaryIO", tables: Tables, motion: Motion, locator: Locator
    ) -> None:
        self.forces = Forces(file, config, locator.profile)
        self.learner = Learner(config)
        self.valve = Valve(config, self.learner)
        self.holding = Holding(config, self.forces, self.learner, self.valve, motion, locator)
        self.steering = self.applied = self.pulling = False
        self.holds = False  # a braking that is on course goes on, though the planned curve would let it pause
        self.flags = self._cue_ticks = 0
        self.block = b""
        self._tables = tables
        self._motion = motion
        self._locator = locator
        self._pipe = Pipe(self.forces)
        self._approach = Approach(config, self.forces, self.learner, self._pipe)
        self._reaction_s: float = config["reaction_s"]
        self._share: float = config["service_share"]
        self._cylinder: float | None = None
        self._ticks = self._cue = 0
        self._span_s = self._share_s = 0.0

    @property
    def is_due(self) -> bool:
        """Whether this tick is one on which the order is worked out."""
        return not self.steering or not (self._ticks % _SOLVE_EVERY or (self._motion.flags and self.valve.order))

    def feel(self, elapsed_s: float, braked: bool, cylinder: "float | None", electric_ms2: "float | None") -> None:
        """Call on each tick, before any order. `electric_ms2` is None while the motors pull."""
        pipe, learner, motion = self._pipe, self.learner, self._motion
        touching = (cylinder or 0.0) > _TOUCHING
        self._cylinder = cylinder
        self.pulling = electric_ms2 is None
        self.forces.electric_ms2 = electric_ms2 or 0.0
        self.valve.pass_time(elapsed_s, braked or touching)
        pipe.feel_power(elapsed_s, self.pulling, motion.acceleration_ms2 * self._reaction_s)
        if not (braked or touching or self.applied or self.steering or pipe.coming):
            return
        self._ticks += 1
        applied = motion.speed_ms > 0 and (braked or touching or bool(pipe.acting))
        if applied and not self.applied:
            self._on_application(braked and not touching and self.valve.order > 0)
        elif self.applied and not applied:
            learner.end()
        self.applied = applied
        awaited = not applied and self.valve.since_s < self._reaction_s + _LATEST_S
        with_the_driver = awaited and pipe.coming and pipe.coming[0].in_s <= learner.delay_s
        pipe.pass_time(0.0 if with_the_driver else elapsed_s)
        if cylinder is not None and learner.delay_s > QUICK_S:  # or the driver's delays hide it
            pipe.compare(elapsed_s, cylinder, learner.delay_s)
        if applied:
            self._measure(elapsed_s, cylinder)

    def steer(self, target: Target, early_m: float, in_s: "float | None", limit_ms: float, alarmed: bool) -> None:
        """Under a limit, and onto the target once its brake point has come. That is `in_s` from now, or else None."""
        self._begin()
        approach, holding, order = self._approach, self.holding, self.valve.order
        self._look_ahead()
        approach.demand = approach.miss_m = 0.0
        wanted = 0.0 if in_s is None else self._solve(target, early_m)
        self.holds = self._share < 1 and approach.demand > _WORTH_BRAKING
        finished = in_s is None or approach.has_slowed_for(target)
        if finished and in_s is not None:
            limit_ms = min(limit_ms, target.limit_ms)
        if finished or alarmed or wanted < order:
            wanted = max(wanted, holding.order_for(limit_ms, approach.speed_ms, approach.along_mm, alarmed))
            approach.demand = max(approach.demand, holding.demand)
        wanted = min(wanted, self._most_on_this_rail())
        if wanted > order:
            urgent = approach.demand > min(order + STEP, self._share) or wanted > order + STEP
            allowed = urgent or self.valve.has_answered
        else:
            allowed = wanted < order and self._may_ease(wanted, target, early_m, finished)
        self._give(wanted if allowed else order, in_s or 0.0)

    def order_share(self, share: float) -> None:
        """With no target to steer for."""
        self._begin()
        self._approach.demand, self._approach.miss_m = share, 0.0
        self.holds = False
        share = min(share, self._most_on_this_rail())
        self._give(max(share, self.valve.order) if share and self.valve.direct else share, 0.0)

    def cue(self) -> None:
        """Call on each tick while the lamp is red."""
        if self._cue_ticks:
            self._cue_ticks -= 1
        if not self._cue_ticks:
            self._cue = self._strayed()
        self.flags = self._cue | (WILL_MISS if self._approach.miss_m else 0)

    def foresee(self, target: Target, early_m: float, tick: int) -> None:
        """Before the brake point: the demand, were the brake ordered now."""
        if not tick % _FORESEE_EVERY or not self.block:
            self._look_ahead()
            self._solve(target, early_m)
            self._pack()

    def rest(self) -> None:
        """A release stays on its way."""
        if self.valve.order or not self._motion.speed_ms or not self._pipe.coming:
            self._pipe.clear()
        if self.valve.order or not self._motion.speed_ms:
            self.valve.forget()
        self.steering = self.holds = False
        self.flags = self._cue_ticks = 0
        self.block = b""

    def stretch(self, target: Target, in_s: float = 0.0) -> float:
        """How much longer a braking that begins `in_s` from now is, with the brake as it has been found. Never shorter."""
        factor = self.valve.charge_in(in_s) * (self.learner.kept[self.forces.dry] or 1.0)
        speed_ms, stretch = self._motion.speed_ms, DIRECT_STRETCH if self.valve.direct else 1.0
        if factor >= 1 or speed_ms <= target.speed_ms:
            return stretch
        level_m = Slowing(self.forces, speed_ms, target.speed_ms, 0.0, factor).distance_m(self._share)
        slope_ms2 = self.forces.slope_ms2(self._locator.heading, target.along_mm - int(1000 * level_m), target.along_mm)
        stated = Slowing(self.forces, speed_ms, target.speed_ms, slope_ms2, 1.0)
        return stretch * stated.distance_m(self._share * factor) / stated.distance_m(self._share)

    def _begin(self) -> None:
        if self.steering:
            return
        self.steering, self.block = True, b""
        self._ticks = 0
        if not self._pipe.coming:
            self._pipe.clear()
        if not self.applied:
            self.learner.begin(self.forces.dry, False, self.valve.charge)
        elif self._cylinder and not self._pipe.coming:  # the driver is braking already
            self._pipe.acting = self._cylinder
            if self.valve.direct and self._cylinder > _TOUCHING:
                self.valve.order = step_up(self._cylinder - STEP / 2)

    def _on_application(self, from_released: bool) -> None:
        self._span_s = self._share_s = 0.0
        if not self._pipe.acting:
            self.learner.begin(self.forces.dry, from_released, self.valve.charge)
        if from_released and self._pipe.coming and not self._pipe.acting:  # the driver's part of the wait is over
            self._pipe.coming[0].in_s = self.learner.delay_s

    def _measure(self, elapsed_s: float, cylinder: "float | None") -> None:
        pipe, learner = self._pipe, self.learner
        if cylinder is None:
            ready = bool(pipe.acting) and (learner.measured or pipe.settled_s > 0.5 + 0.3 * learner.delay_s)
        else:
            only_order = self.valve.order if len(pipe.coming) + bool(pipe.acting) == 1 else 0.0
            ready = not learner.time_filling(elapsed_s, cylinder, only_order)
        if not ready or self.pulling or self._motion.flags or not self._locator.known:
            learner.skip()
            self._span_s = self._share_s = 0.0
            return
        self._span_s += elapsed_s
        self._share_s += elapsed_s * (pipe.acting if cylinder is None else cylinder)
        if not self._ticks % _SOLVE_EVERY:
            self._learn()

    def _learn(self) -> None:
        forces, locator, speed_ms = self.forces, self._locator, self._motion.speed_ms
        along_mm = locator.position_mm * locator.heading
        slope_ms2 = forces.slope_ms2(locator.heading, along_mm, along_mm)
        mean_ms = max(speed_ms - self._motion.acceleration_ms2 * self._span_s / 2, 0.0)
        brake_ms2 = forces.brake_ms2(mean_ms, slope_ms2)
        drag_ms2 = forces.resistance_ms2(mean_ms) + slope_ms2 + forces.electric_ms2
        share = self._share_s / self._span_s
        typical = 2 * forces.electric_ms2 < share * brake_ms2 and self.valve.charge == 1 and not forces.poor
        self.learner.add(self._span_s, speed_ms, share, brake_ms2, drag_ms2, typical and self._cylinder is not None)
        self._span_s = self._share_s = 0.0

    def _look_ahead(self) -> None:
        locator = self._locator
        if self._cylinder is not None and self._is_settled():
            self._pipe.acting = self._cylinder
        along_mm = locator.position_mm * locator.heading
        self._approach.look_ahead(locator.heading, along_mm, self._motion.speed_ms, self.valve.order)

    def _solve(self, target: Target, early_m: float) -> float:
        approach, last = self._approach, self.valve.order
        if target.limit_steps:  # a limit is no place to release, if the next target needs the brake already
            later = approach.order_for(self._tables.target(target.slower), early_m, last)
            later_demand, later_miss_m = approach.demand, approach.miss_m
            order = approach.order_for(target, early_m, last)
            if later_demand < max(0.85 * self._share, approach.demand):
                return order
            approach.demand = later_demand
            approach.miss_m = max(later_miss_m, approach.miss_m)
            return max(order, later)
        return approach.order_for(target, early_m, last)

    def _most_on_this_rail(self) -> float:
        """More would only make the wheels slide."""
        forces = self.forces
        if not forces.poor:
            return 1.0
        brake_ms2 = forces.brake_ms2(self._approach.speed_ms, 0.0) * max(self.learner.factor, 0.8)
        return step_up((forces.grip_ms2 - forces.electric_ms2) / brake_ms2 - STEP / 2)

    def _may_ease(self, wanted: float, target: Target, early_m: float, finished: bool) -> bool:
        """Not before the brake has answered, nor if it would be wanted again before it is ready."""
        valve, holding, speed_ms = self.valve, self.holding, self._approach.speed_ms
        if not valve.has_answered or (valve.direct and (wanted or not finished)):
            return False
        if not finished:
            return True
        if not speed_ms:
            return not valve.direct
        seconds = valve.recharge_s + holding.lag_s
        free_ms2 = holding.free_ms2 + (self.forces.electric_ms2 if valve.direct else 0.0)
        then_ms = speed_ms if wanted else speed_ms + max(free_ms2, 0.0) * seconds
        while target.limit_steps and target.limit_ms >= then_ms:
            target = self._tables.target(target.slower)
        return self._approach.leaves_room(target, early_m, (speed_ms + then_ms) / 2 * seconds, then_ms)

    def _give(self, order: float, in_s: float) -> None:
        last = self.valve.order
        if order != last:
            if self.block:  # the first order has the lamp itself for a cue
                self._cue = BRAKE_MORE if order > last else BRAKE_LESS
                self._cue_ticks = 1 + CUE_TICKS * int(abs(order - last) * VALVE_STEPS + 0.5)
            self.valve.set(order)
            self._pipe.send(order, in_s + self._reaction_s + self.learner.delay_s)
        self._pack()

    def _is_settled(self) -> bool:
        return self.steering and not self._pipe.coming and self._pipe.settled_s > 1 + 0.5 * self.learner.delay_s

    def _strayed(self) -> int:
        """A cue for as long as the cylinder shows another brake than was ordered."""
        if self._cylinder is None or abs(self._cylinder - self.valve.order) < _STRAYED or not self._is_settled():
            return 0
        return BRAKE_MORE if self._cylinder < self.valve.order else BRAKE_LESS

    def _pack(self) -> None:
        approach = self._approach
        applied = self._pipe.acting if self._cylinder is None else self._cylinder
        demand = int(1000 * approach.demand)
        order = int(self.valve.order * VALVE_STEPS + 0.5)
        miss = min(int(2 * approach.miss_m), 60_000)
        self.block = struct.pack(BRAKING_BLOCK, demand, order, int(100 * applied + 0.5), miss)
