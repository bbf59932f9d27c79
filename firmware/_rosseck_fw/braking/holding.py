"""Keeps the train under a limit where its gain of speed would carry it over before the brake could act."""

from .. import const
from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import BRAKE, PREPARE, RUN
from .forces import Forces
from .learning import Learner
from .lookahead import NEVER_S
from .valve import QUICK_S, STEP, Valve, step_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_GAINING_MS2 = const(0.01)  # less is noise
_TOLERATED_MS = const(1.05 / 3.6)  # over the limit, as for a steady train
_UNSURE_MS = const(2.5 / 3.6)  # with a quick brake, red waits this long for a gain that route and axle do not both show
_LEAST_LEAD_S = const(1.0)  # of the yellow lamp
_MOST_LEAD_S = const(10.0)
_LEAST_LASTING_S = const(20.0)
_LASTING_LAGS = const(2.5)
_SLOW_RELEASE_S = const(180.0)  # a slow brake is released wholly only if that will do for so long
_LEAST_MENDING_S = const(4.0)
_NOTICE_S = const(1.0)
_SURPRISE_WEIGHT = const(0.05)  # of each look
_EASING_SPARE = 0.2 * STEP


class Holding:
    def __init__(
        self,
        config: "dict[str, Any]",
        forces: Forces,
        learner: Learner,
        valve: Valve,
        motion: Motion,
        locator: Locator,
    ) -> None:
        self.advice = RUN
        self.brake_in_s = NEVER_S
        self.demand = 0.0
        self.free_ms2 = 0.0  # what the train would gain with the air brake released
        self._forces = forces
        self._learner = learner
        self._valve = valve
        self._motion = motion
        self._locator = locator
        self._reaction_s: float = config["reaction_s"]
        self._weakest: float = config["unmeasured"][0]
        self._surprise_ms2 = 0.0  # what it was last seen to gain beyond the files' figure

    @property
    def lag_s(self) -> float:
        return self._reaction_s + self._learner.delay_s

    @property
    def lasting_s(self) -> float:
        """For how long an easing or a release should do."""
        return max(_LASTING_LAGS * self.lag_s, _LEAST_LASTING_S, self._valve.recharge_s + 2 * self.lag_s)

    def foresee(self, limit_ms: float, pulling: bool, applied: bool) -> None:
        """While no brake is ordered. The power can be off after the driver's reaction, but a descent goes on."""
        forces, motion, heading = self._forces, self._motion, self._locator.heading
        speed_ms, gain_ms2, delay_s = motion.speed_ms, motion.acceleration_ms2, self._learner.delay_s
        along_mm = self._locator.position_mm * heading
        slope_ms2 = forces.slope_ms2(heading, along_mm, along_mm)
        rolling_ms2 = -slope_ms2 - forces.resistance_ms2(speed_ms) - forces.electric_ms2
        felt_ms2 = min(gain_ms2, rolling_ms2) if pulling else gain_ms2
        if speed_ms and not (applied or motion.flags):
            self._surprise_ms2 += _SURPRISE_WEIGHT * (max(felt_ms2 - rolling_ms2, 0.0) - self._surprise_ms2)
        lead_s = min(max(delay_s, _LEAST_LEAD_S), _MOST_LEAD_S) * (1 if self.advice == RUN else 1.5)
        lag_mm, lead_mm = int(1000 * speed_ms * self.lag_s), int(1000 * speed_ms * lead_s)
        level_ms2 = felt_ms2 + slope_ms2
        free_ms2 = later_ms2 = _beyond_noise(level_ms2 - forces.slope_ms2(heading, along_mm, along_mm + lag_mm))
        spare_ms = self._spare_ms(limit_ms, free_ms2)
        if delay_s > QUICK_S:
            from_mm = along_mm + lead_mm
            later_ms2 = _beyond_noise(level_ms2 - forces.slope_ms2(heading, from_mm, from_mm + lag_mm))
        elif not _beyond_noise(min(felt_ms2, rolling_ms2)):
            spare_ms += _UNSURE_MS
        self.brake_in_s = max(spare_ms, 0.0) / max(free_ms2, gain_ms2) if free_ms2 else NEVER_S
        if not self.brake_in_s:
            self.advice = BRAKE
        elif self._spare_ms(limit_ms, max(free_ms2, later_ms2)) < free_ms2 * (lead_s + self._valve.recharging_s):
            self.advice, self.brake_in_s = PREPARE, min(self.brake_in_s, lead_s + self._valve.recharging_s)
        else:
            self.advice = RUN

    def _spare_ms(self, limit_ms: float, free_ms2: float) -> float:
        """Under the limit, at the highest speed that the train would reach if the brake were ordered now."""
        gain_ms2 = max(_beyond_noise(self._motion.acceleration_ms2), free_ms2)
        gained_ms = gain_ms2 * self._reaction_s + free_ms2 * self._learner.delay_s
        if not gained_ms:  # a steady train is judged by its speed alone
            return limit_ms
        return limit_ms + max(_TOLERATED_MS - gained_ms, 0.0) - self._motion.speed_ms - gained_ms

    def order_for(self, limit_ms: float, speed_ms: float, along_mm: int, alarmed: bool) -> float:
        """From the speed and place at which a new order would act. A first order needs `alarmed`."""
        forces, order, lag_s = self._forces, self._valve.order, self.lag_s
        slope_ms2 = forces.slope_ms2(self._locator.heading, along_mm, along_mm + int(1000 * speed_ms * lag_s))
        self.free_ms2 = self._surprise_ms2 - slope_ms2 - forces.resistance_ms2(speed_ms) - forces.electric_ms2
        factor = self._learner.factor * (1.0 if self._learner.measured else self._weakest)
        brake_ms2 = factor * forces.brake_ms2(speed_ms, slope_ms2)
        spare_ms = limit_ms - speed_ms
        within_s = self.lasting_s if spare_ms > 0 else max(lag_s, _LEAST_MENDING_S)
        needed = (self.free_ms2 - spare_ms / within_s) / brake_ms2
        self.demand = min(max(needed, 0.0), 1.0)
        if needed <= 0:
            stays_on = self._learner.delay_s > QUICK_S and self.free_ms2 * _SLOW_RELEASE_S > spare_ms > 0
            return min(STEP, order) if stays_on else 0.0
        if needed <= order:
            return min(step_up(needed + _EASING_SPARE), order)
        reaches_it = spare_ms < (self.free_ms2 - order * brake_ms2) * _NOTICE_S
        return step_up(needed) if (reaches_it if order else alarmed) else order


def _beyond_noise(gain_ms2: float) -> float:
    return gain_ms2 if gain_ms2 > _GAINING_MS2 else 0.0
