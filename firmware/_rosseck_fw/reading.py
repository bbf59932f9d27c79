"""What the pins say at one tick."""

from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NamedTuple

    class Reading(NamedTuple):
        ticks_us: int
        pulses: int
        pulse_age_us: int
        current_code: int
        voltage_code: int
        inputs: int
        brake_code: int
        heard: bytes  # from the receiver

else:
    Reading = namedtuple("Reading", "ticks_us pulses pulse_age_us current_code voltage_code inputs brake_code heard")
