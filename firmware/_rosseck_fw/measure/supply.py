"""The effort from a DC supply's current and voltage. It is rough: the fit works from the raw readings instead."""

from .. import const
from ..protocol import CURRENT_FAULT, VOLTAGE_FAULT
from .drive import Drive

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SLOWEST_MS = const(2.0)  # below this, the losses outweigh the power at the rim
_LEAST_PERMILLE = const(1.5)  # a smaller effort may be an auxiliary that has switched on
_LEARNT_TICKS = const(100)


class SupplyDrive(Drive):
    def __init__(self, config: "dict[str, Any]") -> None:
        super().__init__(config)
        self._drifts = False  # the auxiliaries draw a current with the controller off
        self._to_rim, stated_kw = config["supply"]
        self._auxiliary_kw: float = stated_kw or 0.0

    def find_effort(self, current_code: int, voltage_code: int, inputs: int, speed_ms: float) -> None:
        super().find_effort(current_code, voltage_code, inputs, speed_ms)
        if self.flags & (CURRENT_FAULT | VOLTAGE_FAULT):
            return
        net_kw = self.current_a * self.voltage_v * 0.001 - self._auxiliary_kw
        if not self.notch and (self._notch_wired or not speed_ms):
            self._auxiliary_kw += net_kw / _LEARNT_TICKS
            self.effort_kn = 0.0
        elif speed_ms > _SLOWEST_MS:
            self.effort_kn = (net_kw * self._to_rim if net_kw > 0 else net_kw / self._to_rim) / speed_ms
            permille = self.effort_kn * self._kn_to_permille
            self.pull_permille = permille if permille > _LEAST_PERMILLE else 0.0
            braking_ms2 = -self.effort_kn * self._kn_to_ms2 if permille < -_LEAST_PERMILLE else 0.0
            self.electric_ms2 = None if self.pull_permille else braking_ms2
