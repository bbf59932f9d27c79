"""The wiring harness between a simulated train and the emulated Pico's pins."""

import random
from math import floor, pi, sin, sqrt

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring
from rosseck._model.train import Train

from .rp2040 import Chip
from .sensors import LEAK_CODE, Sensors, State

_NOISE_CODES = 2.0
_STEP_S = 0.005
_SWITCHES = {
    **{1 << bit: number for bit, number in enumerate(wiring.NOTCH)},
    p.IN_ELECTRIC: wiring.ELECTRIC_BRAKE,
    p.IN_BRAKE: wiring.BRAKE,
    p.IN_DRY: wiring.DRY_RAIL,
    p.IN_BUTTON: wiring.BUTTON,
}


class Harness:
    """Also the board's serial port: reading from it lets the chip run for a moment."""

    def __init__(self, chip: Chip, train: Train) -> None:
        self.chip, self.sensors = chip, Sensors(train)
        self.supply_hz = 50 / 3
        self.edges = 0  # four to a pulse
        self._settings = train.sensors
        self._state, self._since_s = State(0, 0, 0), 0.0
        self._noise = random.Random(0)
        self._alarm = chip.clock.create_alarm(self._on_edge)
        chip.analog = self._analog
        self._set_axle()
        self.apply(self._state)

    @property
    def travel_m(self) -> float:
        return self._state.travel_m + self._state.speed_ms * (self.chip.time_s - self._since_s)

    def apply(self, state: State) -> None:
        """From now on the wheel turns steadily from this travel at this speed."""
        if self._settings.is_unwired:
            state = State(state.time_s, 0, 0, button=state.button)
        self._state, self._since_s = state, self.chip.time_s
        on = self.sensors.inputs | self.sensors.notch_code(state.notch) | (p.IN_BRAKE if state.braked else 0)
        on |= p.IN_BUTTON if state.button or "stuck-button" in self.sensors.faults else 0
        for bit, number in _SWITCHES.items():
            self.chip.set_pin(number, not on & bit)
        self._alarm.cancel()
        self._on_edge()

    @property
    def in_waiting(self) -> int:
        return len(self.chip.from_usb)

    def read(self, size: int) -> bytes:
        if not self.chip.from_usb:
            self.chip.run(_STEP_S)
        data = bytes(self.chip.from_usb[:size])
        del self.chip.from_usb[:size]
        return data

    def write(self, data: bytes) -> int:
        self.chip.send(data)
        return len(data)

    def close(self) -> None:
        self._alarm.cancel()

    def _on_edge(self) -> None:
        quarter_m, speed_ms = self.sensors.pitch_m / 4, self._state.speed_ms
        ahead = floor(self.travel_m / quarter_m + 0.5) - self.edges
        if ahead:
            self.edges += 1 if ahead > 0 else -1
            self._set_axle()
        if abs(ahead) > 1:
            self._alarm.schedule(10_000)
        elif speed_ms:
            next_m = (self.edges + (0.5 if speed_ms > 0 else -0.5)) * quarter_m
            self._alarm.schedule((next_m - self.travel_m) / speed_ms * 1e9 + 10)

    def _set_axle(self) -> None:
        faults = self.sensors.faults
        if "dead-axle" in faults:
            return
        self.chip.set_pin(wiring.AXLE_A, self.edges % 4 in (1, 2))
        self.chip.set_pin(wiring.AXLE_B, self.edges % 4 in (2, 3) and "dead-channel" not in faults)
        self.chip.settle_pio()

    def _analog(self, channel: int, time_s: float) -> float:
        settings, state = self._settings, self._state
        if channel > 1:
            return self.sensors.pressure_code(state)
        kind, zero, codes = (
            (settings.current, settings.current_zero_code, state.current_a / settings.current_a_per_code),
            (settings.voltage, settings.voltage_zero_code, state.voltage_v / settings.voltage_v_per_code),
        )[bool(channel)]
        if not channel and "open-current" in self.sensors.faults:
            return LEAK_CODE
        if not channel and "reversed-current" in self.sensors.faults:
            codes = -codes
        if kind == "ac":
            codes *= sqrt(2) * sin(2 * pi * self.supply_hz * time_s)
        return zero + codes + self._noise.gauss(0, _NOISE_CODES)
