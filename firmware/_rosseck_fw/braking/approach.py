"""Steers a braking onto its target: solves for the share of the brake that meets it, and orders that in steps."""

from .. import const
from .forces import FADES_MS, Forces, Slowing
from .learning import LIGHT_SHARE, Learner
from .pipe import Pipe
from .tables import Target
from .valve import QUICK_S, STEP, step_up

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DIRECT_STRETCH = 1.3  # of the braking distance: a brake that cannot be eased begins lightly, and so earlier
_MOST_DEMAND = const(9.99)
_KNOWN_DOUBT = const(0.4)  # what is left of the doubt about a brake that has been measured before
_SHORT_M = const(0.75)  # it aims this far before a stop,
_NEAR_ENOUGH_M = const(0.2)  # and leaves the valve alone while it will be this near to that
_UNDER_MS = const(0.15)  # and this far under a limit
_SHORT_M_PER_S = const(0.4)  # a slow brake cannot be corrected near the end, so it aims shorter
_CREEPING_MS2 = const(0.02)  # a step that only just holds the train on a descent would take minutes to stop it
_UNSEEN_MS = const(0.6)  # a receiver could take a slower creep for rest, so the brake stays on
_STRONGEST = const(1.15)  # of what is stated
_TOO_SHORT_M = const(0.9)  # before its aim
_LIMIT_SPARE = const(0.03)  # of the brake, on top of the demand for a limit
_LAST_SECONDS_S = const(4.0)  # the brake is not eased this shortly before a limit
# Less than these three is within what the solution can tell.
_MISSED_M = const(1.0)
_MISSED_SHARE = const(0.01)
_MISSED_S = const(0.5)


class Approach:
    def __init__(self, config: "dict[str, Any]", forces: Forces, learner: Learner, pipe: Pipe) -> None:
        self.demand = 0.0
        self.miss_m = 0.0  # with the full brake; 0 where that will do
        self.along_mm = 0  # where a new order would act,
        self.speed_ms = 0.0  # and at what speed
        self._forces = forces
        self._learner = learner
        self._pipe = pipe
        self._reaction_s: float = config["reaction_s"]
        self._weakest, self._latest_s = config["unmeasured"]  # a brake may be this much of what is stated, and so late
        self._share: float = config["service_share"]
        self._direct: bool = config["recharge_s"] is not None
        self._has_transducer = bool(config["pressure"])
        self._unseen_ms = 0.0 if config["axle_channels"] else _UNSEEN_MS
        self._heading = 0
        self._worst: tuple[float, float, float] | None = None  # how much further, how fast, and with what factor

    def look_ahead(self, heading: int, along_mm: int, speed_ms: float, order: float) -> None:
        """Carries the train to where a new order would act: as expected, and until the brake is measured, at worst."""
        learner = self._learner
        lag_s = self._reaction_s + learner.delay_s
        slope_ms2 = self._forces.slope_ms2(heading, along_mm, along_mm + int(900 * speed_ms * lag_s))
        run_m, self.speed_ms = self._pipe.carry(speed_ms, lag_s, slope_ms2, learner.factor)
        self._heading = heading
        self.along_mm = along_mm + int(1000 * run_m)
        self._worst = None
        if not learner.measured and (not order or order > LIGHT_SHARE):
            doubt = _KNOWN_DOUBT if learner.kept[self._forces.dry] else 1.0
            factor = learner.factor * (1 - doubt * (1 - self._weakest))
            worst_m, worst_ms = self._pipe.carry(speed_ms, lag_s, slope_ms2, factor)
            late_s = 0.0 if self._pipe.acting else doubt * self._latest_s
            self._worst = worst_m - run_m + speed_ms * late_s, worst_ms, factor

    def order_for(self, target: Target, early_m: float, order: float) -> float:
        """The valve's next setting, given its last. It also sets `demand` and `miss_m`."""
        speed_ms, learner = self.speed_ms, self._learner
        room_m = (target.along_mm - self.along_mm) * 0.001 - early_m
        to_ms = max(target.limit_ms - _UNDER_MS, 0.0)
        done_ms = to_ms if order else target.limit_ms + _UNDER_MS
        if speed_ms <= (done_ms if target.limit_steps else self._unseen_ms):
            return self._all_but_done(target, room_m, order)
        slope_ms2 = self._forces.slope_ms2(self._heading, self.along_mm, self.along_mm + int(1000 * room_m))
        slowing = Slowing(self._forces, speed_ms, to_ms, slope_ms2, learner.factor)
        self._judge(slowing.distance_m(1.0) - room_m - target.limit_ms * _MISSED_S, room_m)
        slow_s = max(learner.delay_s - QUICK_S, 0.0)
        if target.limit_steps:  # a small excess at the last moment is no reason for the full brake
            aim_m = max(room_m, speed_ms * max(slow_s / 4, 1.0))
        else:
            aim_m = room_m - _SHORT_M - _SHORT_M_PER_S * slow_s
        wanted = min(max(slowing.share_for(aim_m), 0.0), _MOST_DEMAND) if aim_m > 0.01 else _MOST_DEMAND
        self.demand = wanted if self.miss_m else min(wanted, 1.0)
        may_withdraw = not self._pipe.acting and speed_ms > 2 * FADES_MS
        if (may_withdraw or not order) and self._motors_will_do(to_ms, slope_ms2, aim_m):
            self.demand = 0.0
            return 0.0
        if self._share == 1:  # with no reserve, an easing could not be made good
            return 1.0
        may_pause = order == STEP if slow_s else order <= STEP or learner.measured
        if may_pause and not target.limit_steps and aim_m - slowing.distance_m(STEP) > (_TOO_SHORT_M if order else 0.0):
            return 0.0  # even the lightest step is too much, as on a climb
        if self._direct and not learner.measured:  # too much could not be taken back, and the lamp is early
            lightest = step_up(wanted / _STRONGEST - STEP / 2)
            return max(lightest, order) if wanted < self._share else step_up(wanted)
        if self._worst:
            further_m, worst_ms, factor = self._worst
            if aim_m - further_m < 0.01:
                return 1.0
            wanted = Slowing(self._forces, worst_ms, to_ms, slope_ms2, factor).share_for(aim_m - further_m)
            if wanted < order - 1.5 * STEP and not (slow_s or self._has_transducer):
                return step_up(wanted - STEP / 2)
            return max(step_up(wanted), order)  # an easing now would use up the turn that the measurement needs
        if target.limit_steps:
            wanted += _LIMIT_SPARE
            eases = wanted < order - 1.3 * STEP and room_m > speed_ms * _LAST_SECONDS_S
            return step_up(wanted) if wanted > order or eases else order
        if abs(slowing.distance_m(order) - aim_m) < _NEAR_ENOUGH_M:
            return order
        # Waiting until the next step is just right saves movements of the valve, but not at the cost of the reserve.
        if wanted > order + min(STEP, 0.3 * (1 - order)):
            return max(step_up(wanted - 0.3 * STEP), min(order + STEP, 1.0))
        # A step too many can be made good at once, but one too few only when the brake has answered.
        rounding = 0.4 * STEP if room_m < speed_ms * _LAST_SECONDS_S else 0.0
        if wanted < order - STEP + rounding:
            eased = step_up(wanted - 0.1 * STEP - rounding)
            creeps = 2 * _CREEPING_MS2 * slowing.distance_m(eased) > speed_ms * speed_ms
            return eased + STEP if creeps and eased < order else eased
        return order

    def has_slowed_for(self, target: Target) -> bool:
        return self.speed_ms <= target.limit_ms - _UNDER_MS

    def leaves_room(self, target: Target, early_m: float, run_m: float, speed_ms: float) -> bool:
        """Whether the target could still be met after so many more metres, from that speed."""
        from_mm = self.along_mm + int(1000 * run_m)
        slope_ms2 = self._forces.slope_ms2(self._heading, from_mm, target.along_mm)
        slowing = Slowing(self._forces, speed_ms, target.limit_ms, slope_ms2, self._learner.factor)
        needed_m = slowing.distance_m(self._share) * (DIRECT_STRETCH if self._direct else 1.0)
        return needed_m < (target.along_mm - from_mm) * 0.001 - early_m

    def _motors_will_do(self, to_ms: float, slope_ms2: float, aim_m: float) -> bool:
        """Down to where they fade, with the air brake for the rest."""
        forces, factor, speed_ms = self._forces, self._learner.factor, self.speed_ms
        if not forces.electric_ms2:
            return False
        fades_ms = min(max(to_ms, FADES_MS), speed_ms)
        needed_m = 0.0
        if speed_ms > fades_ms:
            needed_m += Slowing(forces, speed_ms, fades_ms, slope_ms2, factor).distance_m(0.0)
        if fades_ms > to_ms:
            needed_m += Slowing(forces, fades_ms, to_ms, slope_ms2, factor).distance_m(self._share * self._weakest)
        return needed_m < aim_m

    def _all_but_done(self, target: Target, room_m: float, order: float) -> float:
        """What is on its way will do it."""
        self.demand = min(self.demand, order)
        self._judge(-room_m if not target.limit_steps else 0.0, 0.0)
        if self._share == 1:
            return 1.0
        if not target.limit_steps:
            return order or STEP
        # The release may come sooner than expected.
        early_s = 0.3 + 0.15 * self._learner.delay_s
        spare_ms = order * self._forces.brake_ms2(self.speed_ms, 0.0) * early_s
        return 0.0 if self.speed_ms + spare_ms < target.limit_ms - _UNDER_MS else order

    def _judge(self, miss_m: float, room_m: float) -> None:
        least_m = _MISSED_M + _MISSED_SHARE * max(room_m, 0.0)
        self.miss_m = miss_m if miss_m > (least_m / 2 if self.miss_m else least_m) else 0.0
