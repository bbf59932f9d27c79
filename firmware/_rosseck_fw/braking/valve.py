"""What the brake can be asked for, and when."""

from math import ceil

from .. import const
from ..protocol import VALVE_STEPS
from .learning import Learner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STEP = 1 / VALVE_STEPS
QUICK_S = 5.0  # a brake with more delay than this is a slow one
_LONG_AGO_S = const(1000.0)
_SPENT = const(0.5)  # of its force is what a direct-release brake is taken to lack just after a release
_EMPTY_AFTER_DELAYS = const(2.5)


class Valve:
    def __init__(self, config: "dict[str, Any]", learner: Learner) -> None:
        self.order = 0.0  # the share of the full brake that the driver should have set
        self.since_s = _LONG_AGO_S  # since that changed
        self.direct: bool = config["recharge_s"] is not None  # it can only be released wholly
        self.recharge_s: float = config["recharge_s"] or 0.0
        self.recharging_s = 0.0  # until the full force is back
        self.charge = 1.0  # the share of it that an application has
        self._learner = learner
        self._reaction_s: float = config["reaction_s"]
        self._since_release_s = _LONG_AGO_S

    @property
    def has_answered(self) -> bool:
        return self.since_s >= max(self._learner.delay_s, self._learner.stated_delay_s)

    def set(self, order: float) -> None:
        self.order, self.since_s = order, 0.0

    def forget(self) -> None:
        """The driver goes on by sight."""
        self.order, self.since_s = 0.0, _LONG_AGO_S

    def pass_time(self, elapsed_s: float, braked: bool) -> None:
        self.since_s = min(self.since_s + elapsed_s, _LONG_AGO_S)
        if not self.recharge_s:
            return
        emptied = self.since_s > self._reaction_s + _EMPTY_AFTER_DELAYS * self._learner.delay_s
        if self.order or (braked and emptied):  # the second is the driver's own application
            self._since_release_s = -self._reaction_s
            self.recharging_s = 0.0
        else:
            self._since_release_s = min(self._since_release_s + elapsed_s, _LONG_AGO_S)
            self.recharging_s = max(self.recharge_s - self._since_release_s, 0.0)
            self.charge = self.charge_in(0.0)

    def charge_in(self, seconds: float) -> float:
        if not self.recharging_s:
            return self.charge if self._since_release_s < 0 else 1.0
        return 1 - _SPENT * min(max(self.recharging_s - seconds, 0.0) / self.recharge_s, 1.0)


def step_up(share: float) -> float:
    return min(max(ceil(share * VALVE_STEPS), 1), VALVE_STEPS) * STEP
