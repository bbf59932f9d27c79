"""The brake cylinder's pressure, where a transducer is fitted."""

from .. import const
from ..protocol import CODE_STEPS, IN_PRESSURE_FAULT, NO_MILLIBAR, PRESSURE_FAULT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Beyond these two, the calibration or the transducer is wrong.
_LEAST_MILLIBAR = const(-500)
_MOST_SHARE = const(1.5)


class Cylinder:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.share: float | None = None  # of the full service brake; None where it is not measured
        self.flags = 0
        self.millibar = 0
        zero_code, bar_per_code, full_bar = config["pressure"]
        self._zero_steps: float = zero_code * CODE_STEPS
        self._millibar_per_step: float = 1000 * bar_per_code / CODE_STEPS
        self._full_millibar: float = 1000 * full_bar
        self._most_millibar = int(_MOST_SHARE * self._full_millibar)

    def find_share(self, code: int, inputs: int) -> None:
        millibar = int((code - self._zero_steps) * self._millibar_per_step)
        if inputs & IN_PRESSURE_FAULT or not _LEAST_MILLIBAR <= millibar <= self._most_millibar:
            self.share = None
            self.flags = PRESSURE_FAULT
            self.millibar = NO_MILLIBAR
        else:
            self.share = millibar / self._full_millibar if millibar > 0 else 0.0
            self.flags = 0
            self.millibar = millibar
