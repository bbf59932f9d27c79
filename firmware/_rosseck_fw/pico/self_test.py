"""Drives each output in turn and reads the real inputs. The host runs it from the REPL, and judges the readings."""

from time import sleep_ms, sleep_us

from machine import Pin, mem32

from .. import const
from . import wiring
from .inputs import Inputs
from .registers import GPIO_IN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STEP_MS = const(400)  # long enough to see a lamp
_EDGE_US = const(250)


def measure(outputs: "list[int]", pulses: "list[int]") -> "dict[str, Any]":
    """The levels and codes with all outputs low, and with each high; and the count after each burst of pulses."""
    config = {"axle_channels": 2, "measures": "motor", "alternating": [False, False], "receiver_baud": 9600}
    config.update({"current": [0], "voltage": [0], "pressure": [0]})
    inputs = Inputs(config)
    pins = [Pin(number, Pin.OUT, value=0) for number in outputs]
    try:
        steps = [_look(inputs)]
        for pin in pins:
            pin.value(1)
            steps.append(_look(inputs))
            pin.value(0)
        return {"steps": steps, "counts": [_pulse(inputs, count) for count in [0] + pulses]}
    finally:
        inputs.close()
        Pin(wiring.TEST_A, Pin.IN)


def _look(inputs: Inputs) -> "tuple[int, int, int, int]":
    sleep_ms(_STEP_MS)
    reading = inputs.gather()
    return mem32[GPIO_IN], reading.current_code, reading.voltage_code, reading.brake_code


def _pulse(inputs: Inputs, count: int) -> int:
    """Backward where the count is negative."""
    leading, trailing = (Pin(number) for number in (wiring.TEST_A, wiring.TEST_B))
    if count < 0:
        leading, trailing = trailing, leading
    for _ in range(abs(count)):
        for pin, level in ((leading, 1), (trailing, 1), (leading, 0), (trailing, 0)):
            pin.value(level)
            sleep_us(_EDGE_US)
    return inputs.gather().pulses
