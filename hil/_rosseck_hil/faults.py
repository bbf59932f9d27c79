"""What can be made to go wrong on the bench, and when."""

import re
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from rosseck._errors import RosseckError

# Each with the seconds that it lasts unless told.
LASTING_S = {
    "dead-axle": inf,
    "dead-channel": inf,
    "open-current": inf,
    "reversed-current": inf,
    "open-pressure": inf,
    "stuck-button": inf,
    "restart": 2.0,
    "usb-suspend": 30.0,
    "card-stall": inf,
    "card-dead": inf,
    "driver-ignores": 60.0,
    "runs-through": inf,
    "gnss-loss": 60.0,
    "gnss-jump": 20.0,
    "gnss-drift": 60.0,
}


class Fault(NamedTuple):
    name: str
    from_s: float
    until_s: float


def parse_fault(text: str) -> Fault:
    parts = re.fullmatch(r"\s*([\w-]+)@(\d+\.?\d*)(?:\+(\d+\.?\d*))?\s*", text)
    name = parts[1].lower().replace("_", "-") if parts else ""
    if not parts or name not in LASTING_S:
        raise RosseckError(
            f"--fault takes NAME@SECONDS or NAME@SECONDS+DURATION, not {text!r}. The names are {', '.join(LASTING_S)}."
        )
    from_s = float(parts[2])
    return Fault(name, from_s, from_s + float(parts[3] or LASTING_S[name]))


def active(faults: Iterable[Fault], time_s: float) -> set[str]:
    return {fault.name for fault in faults if fault.from_s <= time_s < fault.until_s}
