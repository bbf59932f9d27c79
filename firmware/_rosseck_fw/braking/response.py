"""Follows what the brake really does: whether it is on, what is on its way, and how strong it proves."""

from .. import const
from ..measure.motion import Motion
from ..position.locator import Locator
from .forces import Forces
from .learning import Learner
from .pipe import Pipe
from .valve import QUICK_S, STEP, Valve, step_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SOLVE_EVERY = const(3)  # ticks
_TOUCHING = const(0.05)  # of the full pressure
_LATEST_S = const(1.0)  # a driver who is later than this is taken to be braking, and the deceleration tells the rest


class Response:
    def __init__(
        self, config: "dict[str, Any]", forces: Forces, learner: Learner, valve: Valve, motion: Motion, locator: Locator
    ) -> None:
        self.pipe = Pipe(forces)
        self.cylinder: float | None = None  # the share of the full pressure, where that is measured
        self.applied = self.pulling = False
        self.ticks = 0  # since the order was last due to be worked out
        self._forces = forces
        self._learner = learner
        self._valve = valve
        self._motion = motion
        self._locator = locator
        self._reaction_s: float = config["reaction_s"]
        self._span_s = self._share_s = 0.0

    @property
    def is_settled(self) -> bool:
        """Whether the last order has had time to show in the cylinder."""
        return not self.pipe.coming and self.pipe.settled_s > 1 + 0.5 * self._learner.delay_s

    def begin_braking(self) -> None:
        pipe, valve, cylinder = self.pipe, self._valve, self.cylinder
        self.ticks = 0
        if not pipe.coming:
            pipe.clear()
        if not self.applied:
            self._learner.begin(self._forces.dry, False, valve.charge)
        elif cylinder and not pipe.coming:  # the driver is braking already
            pipe.acting = cylinder
            if valve.direct and cylinder > _TOUCHING:
                valve.order = step_up(cylinder - STEP / 2)

    def feel(self, elapsed_s: float, braked: bool, cylinder: "float | None", electric_ms2: "float | None") -> None:
        """Call on each tick, before any order. `electric_ms2` is None while the motors pull."""
        pipe, learner, motion = self.pipe, self._learner, self._motion
        touching = (cylinder or 0.0) > _TOUCHING
        self.cylinder = cylinder
        self.pulling = electric_ms2 is None
        self._forces.electric_ms2 = electric_ms2 or 0.0
        self._valve.pass_time(elapsed_s, braked or touching)
        pipe.feel_power(elapsed_s, self.pulling, motion.acceleration_ms2 * self._reaction_s)
        self.ticks = (self.ticks + 1) % _SOLVE_EVERY
        if not (braked or touching or self.applied or pipe.coming or pipe.acting):
            pipe.pass_time(elapsed_s)
            return
        applied = motion.speed_ms > 0 and (braked or touching or bool(pipe.acting))
        if applied and not self.applied:
            self._on_application(braked and not touching and self._valve.order > 0)
        elif self.applied and not applied:
            learner.end()
        self.applied = applied
        awaited = not applied and self._valve.since_s < self._reaction_s + _LATEST_S
        with_the_driver = awaited and pipe.coming and pipe.coming[0].in_s <= learner.delay_s
        pipe.pass_time(0.0 if with_the_driver else elapsed_s)
        if cylinder is not None and learner.delay_s > QUICK_S:  # or the driver's delays hide it
            pipe.compare(elapsed_s, cylinder, learner.delay_s)
        if applied:
            self._measure(elapsed_s, cylinder)

    def _on_application(self, from_released: bool) -> None:
        self._span_s = self._share_s = 0.0
        resumed = self._valve.order and self._learner.measured  # after a pause in the same braking
        if not (self.pipe.acting or resumed):
            self._learner.begin(self._forces.dry, from_released, self._valve.charge)
        if from_released and self.pipe.coming and not self.pipe.acting:
            # A contact shows that the driver has moved the valve. A train that slows shows that the brake acts.
            self.pipe.coming[0].in_s = 0.0 if self._motion.seems_braked() else self._learner.delay_s

    def _measure(self, elapsed_s: float, cylinder: "float | None") -> None:
        pipe, learner = self.pipe, self._learner
        if cylinder is None:
            ready = bool(pipe.acting) and (learner.measured or pipe.settled_s > 0.5 + 0.3 * learner.delay_s)
        else:
            only_order = self._valve.order if len(pipe.coming) + bool(pipe.acting) == 1 else 0.0
            ready = not learner.time_filling(elapsed_s, cylinder, only_order)
        if not ready or self.pulling or self._motion.flags or not self._locator.known:
            learner.skip()
            self._span_s = self._share_s = 0.0
            return
        self._span_s += elapsed_s
        self._share_s += elapsed_s * (pipe.acting if cylinder is None else cylinder)
        if not self.ticks:
            self._learn()

    def _learn(self) -> None:
        forces, locator, speed_ms = self._forces, self._locator, self._motion.speed_ms
        along_mm = locator.position_mm * locator.heading
        slope_ms2 = forces.slope_ms2(locator.heading, along_mm, along_mm)
        mean_ms = max(speed_ms - self._motion.acceleration_ms2 * self._span_s / 2, 0.0)
        brake_ms2 = forces.brake_ms2(mean_ms, slope_ms2)
        drag_ms2 = forces.resistance_ms2(mean_ms) + slope_ms2 + forces.electric_ms2
        share = self._share_s / self._span_s
        typical = 2 * forces.electric_ms2 < share * brake_ms2 and self._valve.charge == 1 and not forces.poor
        self._learner.add(self._span_s, speed_ms, share, brake_ms2, drag_ms2, typical and self.cylinder is not None)
        self._span_s = self._share_s = 0.0
