"""Steers a braking onto its target: solves for the share of the brake that meets it, and orders that in steps."""

from math import ceil

from ..protocol import VALVE_STEPS
from .forces import Forces, Slowing
from .learning import LIGHT_SHARE, Learner
from .pipe import Pipe
from .tables import Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STEP = 1 / VALVE_STEPS
_MOST_DEMAND = 9.99
_KNOWN_DOUBT = 0.4  # what is left of the doubt about a brake that has been measured before
_SHORT_M = 0.75  # it aims this far before a stop,
_NEAR_ENOUGH_M = 0.2  # and leaves the valve alone while it will be this near to that
_UNDER_MS = 0.15  # and this far under a limit
_TOO_SHORT_M = 0.9  # before its aim
_LIMIT_SPARE = 0.03  # of the brake, on top of the demand for a limit
_LAST_SECONDS_S = 4.0  # the brake is not eased this shortly before a limit
_MISSED_M, _MISSED_SHARE, _MISSED_S = 1.0, 0.01, 0.5  # less than these is within what the solution can tell


class Approach:
    def __init__(self, config: "dict[str, Any]", forces: Forces, learner: Learner, pipe: Pipe) -> None:
        self.demand = 0.0
        self.miss_m = 0.0  # with the full brake; 0 where that will do
        self._forces = forces
        self._learner = learner
        self._pipe = pipe
        self._reaction_s: float = config["reaction_s"]
        self._weakest, self._latest_s = config["unmeasured"]  # a brake may be this much of what is stated, and so late
        self._heading = self._along_mm = 0
        self._speed_ms = 0.0
        self._worst: tuple[float, float, float] | None = None  # how much further, how fast, and with what factor

    def look_ahead(self, heading: int, along_mm: int, speed_ms: float, order: float) -> None:
        """Carries the train to where a new order would act: as expected, and until the brake is measured, at worst."""
        learner = self._learner
        lag_s = self._reaction_s + learner.delay_s
        slope_ms2 = self._forces.slope_ms2(heading, along_mm, along_mm + int(900 * speed_ms * lag_s))
        run_m, self._speed_ms = self._pipe.carry(speed_ms, lag_s, slope_ms2, learner.factor)
        self._heading = heading
        self._along_mm = along_mm + int(1000 * run_m)
        self._worst = None
        if not learner.measured and (not order or order > LIGHT_SHARE):
            doubt = _KNOWN_DOUBT if learner.kept[self._forces.dry] else 1.0
            factor = learner.factor * (1 - doubt * (1 - self._weakest))
            worst_m, worst_ms = self._pipe.carry(speed_ms, lag_s, slope_ms2, factor)
            late_s = 0.0 if self._pipe.acting else doubt * self._latest_s
            self._worst = worst_m - run_m + speed_ms * late_s, worst_ms, factor

    def order_for(self, target: Target, early_m: float, order: float) -> float:
        """The valve's next setting, given its last. It also sets `demand` and `miss_m`."""
        speed_ms, learner = self._speed_ms, self._learner
        room_m = (target.along_mm - self._along_mm) * 0.001 - early_m
        to_ms = max(target.speed_ms - _UNDER_MS, 0.0)
        if speed_ms <= to_ms:
            return self._all_but_done(target, room_m, order)
        slope_ms2 = self._forces.slope_ms2(self._heading, self._along_mm, self._along_mm + int(1000 * room_m))
        slowing = Slowing(self._forces, speed_ms, to_ms, slope_ms2, learner.factor)
        self._judge(slowing.distance_m(1.0) - room_m - target.speed_ms * _MISSED_S, room_m)
        aim_m = room_m if target.limit_steps else room_m - _SHORT_M
        wanted = min(max(slowing.share_for(aim_m), 0.0), _MOST_DEMAND) if aim_m > 0.01 else _MOST_DEMAND
        self.demand = wanted if self.miss_m else min(wanted, 1.0)
        spare_m = 0.0 if target.limit_steps or order > _STEP else aim_m - slowing.distance_m(_STEP)
        if spare_m > (_TOO_SHORT_M if order else 0.0):  # even the lightest step is too much, as on a climb
            return 0.0
        if self._worst:
            further_m, worst_ms, factor = self._worst
            if aim_m - further_m < 0.01:
                return 1.0
            wanted = Slowing(self._forces, worst_ms, to_ms, slope_ms2, factor).share_for(aim_m - further_m)
            return _step_up(wanted) if wanted > order or wanted < order - 1.5 * _STEP else order
        if target.limit_steps:
            wanted += _LIMIT_SPARE
            eases = wanted < order - 1.3 * _STEP and room_m > speed_ms * _LAST_SECONDS_S
            return _step_up(wanted) if wanted > order or eases else order
        if abs(slowing.distance_m(order) - aim_m) < _NEAR_ENOUGH_M:
            return order
        # Waiting until the next step is just right saves movements of the valve, but not at the cost of the reserve.
        if wanted > order + min(_STEP, 0.3 * (1 - order)):
            return max(_step_up(wanted - 0.3 * _STEP), min(order + _STEP, 1.0))
        if wanted < order - _STEP:
            return _step_up(wanted - 0.1 * _STEP)
        return order

    def _all_but_done(self, target: Target, room_m: float, order: float) -> float:
        """What is on its way will do it."""
        self.demand = min(self.demand, order)
        self._judge(-room_m if not target.limit_steps else 0.0, 0.0)
        if not target.limit_steps:
            return order or _STEP
        # The release may come sooner than expected.
        early_s = 0.3 + 0.15 * self._learner.delay_s
        spare_ms = order * self._forces.brake_ms2(self._speed_ms, 0.0) * early_s
        return 0.0 if self._speed_ms + spare_ms < target.speed_ms - _UNDER_MS else order

    def _judge(self, miss_m: float, room_m: float) -> None:
        least_m = _MISSED_M + _MISSED_SHARE * max(room_m, 0.0)
        self.miss_m = miss_m if miss_m > (least_m / 2 if self.miss_m else least_m) else 0.0


def _step_up(share: float) -> float:
    return min(max(ceil(share * VALVE_STEPS), 1), VALVE_STEPS) * _STEP
