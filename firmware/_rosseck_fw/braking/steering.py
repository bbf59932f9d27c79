"""Follows each braking from the first order to the release, and says more, hold or less."""

import struct

from .. import const
from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import BRAKE_LESS, BRAKE_MORE, BRAKING_BLOCK, RATE_HZ, VALVE_STEPS, WILL_MISS
from .approach import DIRECT_STRETCH, Approach
from .forces import Forces, Slowing
from .holding import Holding
from .learning import Learner
from .response import Response
from .tables import Tables, Target
from .valve import STEP, Valve, step_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

CUE_TICKS = RATE_HZ // 2  # for each step of the valve
_FORESEE_EVERY = const(6)  # ticks, before the brake point
_STRAYED = const(0.1)  # of the full brake, between order and cylinder
_NEAR_LIMIT_MS = const(0.5)
_WORTH_BRAKING = const(0.15)


class Braking:
    def __init__(
        self, config: "dict[str, Any]", file: "BinaryIO", tables: Tables, motion: Motion, locator: Locator
    ) -> None:
        self.forces = Forces(file, config, locator.profile)
        self.learner = Learner(config)
        self.valve = Valve(config, self.learner)
        self.holding = Holding(config, self.forces, self.learner, self.valve, motion, locator)
        self.response = Response(config, self.forces, self.learner, self.valve, motion, locator)
        self.steering = False
        self.holds = False  # a braking that is on course goes on, though the planned curve would let it pause
        self.flags = self._cue_ticks = 0
        self.block = b""
        self._tables = tables
        self._motion = motion
        self._locator = locator
        self._pipe = self.response.pipe
        self._approach = Approach(config, self.forces, self.learner, self._pipe)
        self._reaction_s: float = config["reaction_s"]
        self._share: float = config["service_share"]
        self._cue = 0

    @property
    def is_due(self) -> bool:
        """Whether this tick is one on which the order is worked out."""
        return not self.steering or not (self.response.ticks or (self._motion.flags and self.valve.order))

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
        all_or_nothing = self._share == 1 and order == 1 and not alarmed
        if not all_or_nothing and (finished or wanted < order or approach.speed_ms > limit_ms - _NEAR_LIMIT_MS):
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
        if self.valve.order or not self._motion.speed_ms:
            self.valve.forget()
            self._pipe.clear()
        elif not self._pipe.coming:
            self._pipe.clear()
        self.steering = self.holds = False
        self.flags = self._cue_ticks = 0
        self.block = b""

    def stretch(self, target: Target, in_s: float = 0.0) -> float:
        """How much longer a braking in `in_s` will be, with the brake as it has been found. Never shorter."""
        factor = self.valve.charge_in(in_s) * (self.learner.kept[self.forces.dry] or 1.0)
        speed_ms, stretch = self._motion.speed_ms, DIRECT_STRETCH if self.valve.direct else 1.0
        if factor >= 1 or speed_ms <= target.speed_ms:
            return stretch
        level_m = Slowing(self.forces, speed_ms, target.speed_ms, 0.0, factor).distance_m(self._share)
        slope_ms2 = self.forces.slope_ms2(self._locator.heading, target.along_mm - int(1000 * level_m), target.along_mm)
        stated = Slowing(self.forces, speed_ms, target.speed_ms, slope_ms2, 1.0)
        return stretch * stated.distance_m(self._share * factor) / stated.distance_m(self._share)

    def _begin(self) -> None:
        if not self.steering:
            self.steering, self.block = True, b""
            self.response.begin_braking()

    def _look_ahead(self) -> None:
        locator, response = self._locator, self.response
        if response.cylinder is not None and self.steering and response.is_settled:
            self._pipe.acting = response.cylinder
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
        if valve.direct:  # the speed at which it will roll all through the recharge must not be put too low
            speed_ms += self._approach.lost_if_early_ms(valve.order)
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

    def _strayed(self) -> int:
        """A cue for as long as the cylinder shows another brake than was ordered."""
        cylinder, order = self.response.cylinder, self.valve.order
        if cylinder is None or abs(cylinder - order) < _STRAYED or not self.response.is_settled:
            return 0
        return BRAKE_MORE if cylinder < order else BRAKE_LESS

    def _pack(self) -> None:
        approach, cylinder = self._approach, self.response.cylinder
        applied = self._pipe.acting if cylinder is None else cylinder
        demand = int(1000 * approach.demand)
        order = int(self.valve.order * VALVE_STEPS + 0.5)
        miss = min(int(2 * approach.miss_m), 60_000)
        self.block = struct.pack(BRAKING_BLOCK, demand, order, int(100 * applied + 0.5), miss)
