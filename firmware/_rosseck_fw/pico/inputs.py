"""Gathers one reading from all the input pins."""

from time import ticks_us

from machine import UART, Pin, mem32

from .. import const
from .. import protocol as p
from ..reading import Reading
from . import wiring
from .analog import Analog
from .axle import Axle
from .registers import GPIO_IN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RECEIVER_BYTES = const(1024)  # a second at 9,600 baud, and nearly two ticks at 115,200


class Inputs:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._axle = Axle(config["axle_channels"] or 1)
        self._analog = Analog(config)
        self._absent = p.IN_CURRENT_OPEN | p.IN_CURRENT_CLIPPED if config["measures"] == "none" else 0
        pins = {"tx": Pin(wiring.RECEIVER_TX), "rx": Pin(wiring.RECEIVER_RX, Pin.IN, Pin.PULL_UP)}
        buffers = {"rxbuf": _RECEIVER_BYTES, "txbuf": 32}  # nothing is sent
        self._receiver = UART(0, config["receiver_baud"], timeout=0, **pins, **buffers)  # type: ignore[call-overload]
        bits = [(number, 1 << bit) for bit, number in enumerate(wiring.NOTCH)]
        bits += [(wiring.ELECTRIC_BRAKE, p.IN_ELECTRIC), (wiring.BRAKE, p.IN_BRAKE)]
        bits += [(wiring.DRY_RAIL, p.IN_DRY), (wiring.BUTTON, p.IN_BUTTON)]
        for number, _ in bits:
            Pin(number, Pin.IN, Pin.PULL_UP)  # low is on, so a broken wire reads as off, and as wet rail
        self._switches = [(1 << number, bit) for number, bit in bits]

    def gather(self, inputs: int = 0) -> Reading:
        pulses, pulse_at = self._axle.last_pulse()
        now: Any = ticks_us()  # an integer, which the stubs hide
        current_code, voltage_code, brake_code = self._analog.codes(now)
        inputs |= self._switched_on() | self._analog.faults & ~self._absent
        age_us = (now - pulse_at) & p.TICKS_MASK
        return Reading(now, pulses, age_us, current_code, voltage_code, inputs, brake_code, self._hear())

    def _switched_on(self) -> int:
        levels, on = mem32[GPIO_IN], 0
        for pin, bit in self._switches:
            if not levels & pin:
                on |= bit
        return on

    def _hear(self) -> bytes:
        waiting = self._receiver.any()  # asking for more would wait for it
        return (self._receiver.read(waiting) or b"") if waiting else b""

    def close(self) -> None:
        self._receiver.deinit()
        self._axle.close()
        self._analog.close()
