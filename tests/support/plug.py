"""The loop-back plug on the emulated Pico's pins."""

from collections.abc import Collection

from _rosseck_hil.rp2040 import Chip
from rosseck._doctor.loop_back import DIVIDERS, OUTPUTS, REFERENCE_V, WIRES, volts


class Plug:
    def __init__(self, chip: Chip) -> None:
        self.broken: Collection[str] = ()  # the names of inputs
        self._chip = chip
        chip.analog = self._code
        for output in OUTPUTS:
            chip.mcu.gpio[output].add_listener(lambda *_: self._follow())
        self._follow()

    def _follow(self) -> None:
        for name, (pin, output) in WIRES.items():
            self._chip.set_pin(pin, name in self.broken or self._chip.pin(output))
        self._chip.settle_pio()

    def _code(self, channel: int, time_s: float) -> float:
        if channel >= len(DIVIDERS):
            return 0.0
        name, (_, feeds) = list(DIVIDERS.items())[channel]
        input_v = sum(volts(feeds, output) for output in feeds if self._chip.pin(output))
        return 0.0 if name in self.broken else input_v / REFERENCE_V * 4096
