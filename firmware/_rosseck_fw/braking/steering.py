"""Follows each braking from the first order to the release, and says more, hold or less."""

import struct

from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import BRAKE_LESS, BRAKE_MORE, BRAKING_BLOCK, RATE_HZ, VALVE_STEPS, WILL_MISS
from .approach import Approach
from .forces import Forces, Slowing
from .learning import Learner
from .pipe import Pipe
from .tables import Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

CUE_TICKS = RATE_HZ // 2  # for each step of the valve
_SOLVE_EVERY = 3  # ticks
_FORESEE_EVERY = 6  # likewise, before the brake point
_TOUCHING = 0.05  # of the full pressure
_LATEST_S = 1.0  # a driver who is later than this is taken to be braking, and the deceleration tells the rest
_STRAYED = 0.1  # of the full brake, between order and cylinder
_SLOW_CYLINDER_S = 5.0  # with less delay, its filling is lost in the unevenness of the driver
_WORTH_BRAKING = 0.15


class Braking:
    def __init__(
        self, config: "dict[str, Any]", file: "BinaryIO", tables: Tables, motion: Motion, locator: Locator
    ) -> None:
        self.forces = Forces(file, config, locator.profile)
        self.learner = Learner(config)
        self.steering = self.applied = False
        self.holds = False  # a braking that is on course goes on, though the planned curve would let it pause
        self.order = 0.0  # the share of the full brake that the driver should have set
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
        self._steered_s = self._span_s = self._share_s = 0.0

    def feel(self, elapsed_s: float, braked: bool, cylinder: "float | None", motors_idle: bool) -> None:
        """Call on each tick before `steer`."""
        touching = (cylinder or 0.0) > _TOUCHING
        if not (braked or touching or self.applied or self.steering):
            return
        pipe, learner, motion = self._pipe, self.learner, self._motion
        self._cylinder = cylinder
        self._ticks += 1
        applied = motion.speed_ms > 0 and (braked or touching or bool(pipe.acting))
        if applied and not self.applied:
            self._on_application(braked and not touching)
        elif self.applied and not applied:
            learner.end()
        self.applied = applied
        if self.steering:
            self._steered_s += elapsed_s
            awaited = not applied and self._steered_s < self._reaction_s + _LATEST_S
            with_the_driver = awaited and pipe.coming and pipe.coming[0].in_s <= learner.delay_s
            pipe.pass_time(0.0 if with_the_driver else elapsed_s)
            if cylinder is not None and learner.delay_s > _SLOW_CYLINDER_S:
                pipe.compare(elapsed_s, cylinder, learner.delay_s)
        if not applied:
            return
        if cylinder is None:
            ready = bool(pipe.acting) and (learner.measured or pipe.settled_s > 0.5 + 0.3 * learner.delay_s)
        else:
            first_order = pipe.acting or (pipe.coming[0].share if pipe.coming else 0.0)
            filling = learner.time_filling(elapsed_s, cylinder, first_order)
            ready = not filling
        if not ready or not motors_idle or motion.flags or not self._locator.known:
            learner.skip()
            self._span_s = self._share_s = 0.0
            return
        self._span_s += elapsed_s
        self._share_s += elapsed_s * (pipe.acting if cylinder is None else cylinder)
        if not self._ticks % _SOLVE_EVERY:
            self._learn()

    def steer(self, target: "Target | None", early_m: float, in_s: float = 0.0, share: float = 1.0) -> None:
        """Towards a target, or else with a fixed share. A first order lights the lamp in `in_s`."""
        if not self.steering:
            self.steering = True
            self._steered_s = 0.0
            self._ticks = 0
            if not self.applied:
                self.learner.begin(self.forces.dry, False)
        if not self._ticks % _SOLVE_EVERY and not (self._motion.flags and self.order):
            if target and self._motion.speed_ms:
                wanted = self._solve(target, early_m)
                share = wanted if self._share < 1 else 1.0  # with no reserve, an easing could not be made good
            else:
                self._approach.demand, self._approach.miss_m = share, 0.0
            self.holds = self._share < 1 and self._approach.demand > _WORTH_BRAKING
            self._give(share, in_s)
            self._pack()
        if self._cue_ticks:
            self._cue_ticks -= 1
        if not self._cue_ticks:
            self._cue = self._strayed()
        self.flags = self._cue | (WILL_MISS if self._approach.miss_m else 0)

    def foresee(self, target: Target, early_m: float, tick: int) -> None:
        """Before the brake point: the demand, were the brake ordered now."""
        if not tick % _FORESEE_EVERY or not self.block:
            self._solve(target, early_m)
            self._pack()

    def rest(self) -> None:
        self.steering = False
        self.order = 0.0
        self.flags = 0
        self.block = b""
        self._cue_ticks = 0
        self.holds = False
        self._pipe.clear()

    def stretch(self, target: Target) -> float:
        """How much longer a braking is with the brake that was learnt. Never shorter."""
        factor = self.learner.kept[self.forces.dry]
        speed_ms = self._motion.speed_ms
        if not 0 < factor < 1 or speed_ms <= target.speed_ms:
            return 1.0
        level_m = Slowing(self.forces, speed_ms, target.speed_ms, 0.0, factor).distance_m(self._share)
        slope_ms2 = self.forces.slope_ms2(self._locator.heading, target.along_mm - int(1000 * level_m), target.along_mm)
        stated = Slowing(self.forces, speed_ms, target.speed_ms, slope_ms2, 1.0)
        return stated.distance_m(self._share * factor) / stated.distance_m(self._share)

    def _on_application(self, from_released: bool) -> None:
        self._span_s = self._share_s = 0.0
        if not self._pipe.acting:
            self.learner.begin(self.forces.dry, from_released)
        if from_released and self._pipe.coming and not self._pipe.acting:  # the driver's part of the wait is over
            self._pipe.coming[0].in_s = self.learner.delay_s

    def _learn(self) -> None:
        forces, locator, speed_ms = self.forces, self._locator, self._motion.speed_ms
        along_mm = locator.position_mm * locator.heading
        slope_ms2 = forces.slope_ms2(locator.heading, along_mm, along_mm)
        mean_ms = max(speed_ms - self._motion.acceleration_ms2 * self._span_s / 2, 0.0)
        brake_ms2 = forces.brake_ms2(mean_ms, slope_ms2)
        drag_ms2 = forces.resistance_ms2(mean_ms) + slope_ms2
        share = self._share_s / self._span_s
        self.learner.add(self._span_s, speed_ms, share, brake_ms2, drag_ms2, self._cylinder is not None)
        self._span_s = self._share_s = 0.0

    def _solve(self, target: Target, early_m: float) -> float:
        approach, locator, pipe = self._approach, self._locator, self._pipe
        if self._cylinder is not None and self._is_settled():
            pipe.acting = self._cylinder
        approach.look_ahead(locator.heading, locator.position_mm * locator.heading, self._motion.speed_ms, self.order)
        if target.limit_steps:  # a limit is no place to release, if the next target needs the brake already
            later = approach.order_for(self._tables.target(target.slower), early_m, self.order)
            later_demand, later_miss_m = approach.demand, approach.miss_m
            order = approach.order_for(target, early_m, self.order)
            if later_demand < max(0.85 * self._share, approach.demand):
                return order
            approach.demand = later_demand
            approach.miss_m = max(later_miss_m, approach.miss_m)
            return max(order, later)
        return approach.order_for(target, early_m, self.order)

    def _give(self, order: float, in_s: float) -> None:
        if order != self.order:
            if self._steered_s:
                self._cue = BRAKE_MORE if order > self.order else BRAKE_LESS
                self._cue_ticks = 1 + CUE_TICKS * int(abs(order - self.order) * VALVE_STEPS + 0.5)
            self.order = order
            self._pipe.send(order, in_s + self._reaction_s + self.learner.delay_s)

    def _is_settled(self) -> bool:
        return self.steering and not self._pipe.coming and self._pipe.settled_s > 1 + 0.5 * self.learner.delay_s

    def _strayed(self) -> int:
        """A cue for as long as the cylinder shows another brake than was ordered."""
        if self._cylinder is None or abs(self._cylinder - self.order) < _STRAYED or not self._is_settled():
            return 0
        return BRAKE_MORE if self._cylinder < self.order else BRAKE_LESS

    def _pack(self) -> None:
        approach = self._approach
        applied = self._pipe.acting if self._cylinder is None else self._cylinder
        demand = int(1000 * approach.demand)
        order = int(self.order * VALVE_STEPS + 0.5)
        miss = min(int(2 * approach.miss_m), 60_000)
        self.block = struct.pack(BRAKING_BLOCK, demand, order, int(100 * applied + 0.5), miss)
