"""Turns the simulated train's state into the raw readings that the board's pins would give."""

import random
from dataclasses import dataclass
from math import floor, pi, sin, sqrt
from typing import NamedTuple

from _rosseck_fw import protocol as p
from _rosseck_fw.reading import Reading
from rosseck._model.train import Train

_TOOTH_ERROR = 0.003  # of the pitch: how unevenly the teeth are cut
LEAK_CODE = 120  # what pin leakage makes of an open wire
_NOISE_CODES = 0.4  # what is left of the converter's noise after the board's averaging


class State(NamedTuple):
    time_s: float
    travel_m: float
    speed_ms: float
    acceleration_ms2: float = 0.0
    current_a: float = 0.0
    voltage_v: float = 0.0
    notch: int = 0
    braked: bool = False
    button: bool = False
    cylinder: float = 0.0  # of the full pressure
    heard: bytes = b""  # from the receiver


@dataclass(frozen=True)
class Slip:
    """The wheel runs ahead of the train for a while, or behind it if the speed is negative."""

    from_s: float
    seconds: float
    peak_ms: float

    def at(self, time_s: float) -> tuple[float, float]:
        """The extra distance and speed."""
        share = min(max((time_s - self.from_s) / self.seconds, 0.0), 1.0)
        distance = self.peak_ms * self.seconds * (share / 2 - sin(2 * pi * share) / (4 * pi))
        return distance, self.peak_ms * sin(pi * share) ** 2


class Sensors:
    def __init__(self, train: Train, seed: int = 0, dry: bool = False) -> None:
        self.slips: list[Slip] = []
        self.faults: set[str] = set()  # by their names on the bench
        self.inputs = p.IN_DRY if dry else 0  # the crew's switch and button
        self.pitch_m = train.pitch_m
        self._settings = settings = train.sensors
        self._channels = {
            "current": (settings.current == "ac", settings.current_zero_code),
            "voltage": (settings.voltage == "ac", settings.voltage_zero_code),
        }
        self._random = noise = random.Random(f"sensors {seed}")
        self._teeth = [noise.uniform(-_TOOTH_ERROR, _TOOTH_ERROR) for _ in range(settings.pulses_per_turn)]
        # Clock and count start anywhere, as a board's do, so that they wrap at any time.
        self.first_ticks, self.first_count = noise.randrange(p.TICKS_MASK), noise.randrange(p.PULSES_MASK)
        self._phase = noise.random()
        self._count: int | None = None
        self._missed = self._tremble = 0
        self._edge_s = -10.0

    def read(self, state: State, inputs: int = 0) -> Reading:
        settings = self._settings
        if settings.axle_channels:
            self._turn_wheel(state)
        if settings.is_unwired:
            state = state._replace(notch=0, braked=False, voltage_v=0.0)
        current_a = -state.current_a if "reversed-current" in self.faults else state.current_a
        current, current_clipped = self._code(current_a / settings.current_a_per_code, "current")
        if "open-current" in self.faults or settings.current == "none":
            current, current_clipped = LEAK_CODE * p.CODE_STEPS, False
            inputs |= p.IN_CURRENT_OPEN
        if state.button or "stuck-button" in self.faults:
            inputs |= p.IN_BUTTON
        voltage, voltage_clipped = self._code(state.voltage_v / settings.voltage_v_per_code, "voltage")
        inputs |= self.inputs | self.notch_code(state.notch) | (p.IN_BRAKE if state.braked else 0)
        inputs |= (p.IN_CURRENT_CLIPPED if current_clipped else 0) | (p.IN_VOLTAGE_CLIPPED if voltage_clipped else 0)
        ticks_us = (self.first_ticks + round(state.time_s * 1e6)) & p.TICKS_MASK
        age_us = min(round((state.time_s - self._edge_s) * 1e6), p.TICKS_MASK)
        pulses = (self.first_count + (self._count or 0) - self._missed + self._tremble) & p.PULSES_MASK
        pressure = 0
        if settings.brake_pressure:
            pressure = round((self.pressure_code(state) + self._random.gauss(0, _NOISE_CODES)) * p.CODE_STEPS)
            inputs |= p.IN_PRESSURE_FAULT if "open-pressure" in self.faults else 0
        return Reading(ticks_us, pulses, age_us, current, voltage, inputs, min(max(pressure, 0), 0xFFFF), state.heard)

    def pressure_code(self, state: State) -> float:
        settings = self._settings
        if "open-pressure" in self.faults:
            return LEAK_CODE
        return settings.brake_zero_code + state.cylinder * settings.brake_full_bar / settings.brake_bar_per_code

    def notch_code(self, notch: int) -> int:
        codes = self._settings.notch_of_code
        code = codes.index(abs(notch)) if abs(notch) in codes else min(abs(notch), p.IN_NOTCH)
        return code | (p.IN_ELECTRIC if notch < 0 else 0)

    def _turn_wheel(self, state: State) -> None:
        travel_m, speed_ms = state.travel_m, state.speed_ms
        for slip in self.slips:
            extra_m, extra_ms = slip.at(state.time_s)
            travel_m, speed_ms = travel_m + extra_m, speed_ms + extra_ms
        teeth = travel_m / self.pitch_m + self._phase
        count = floor(teeth + 0.5)
        if teeth < count + self._teeth[count % len(self._teeth)]:
            count -= 1
        if self._count is not None and self.faults & {"dead-axle", "dead-channel"}:
            self._missed += count - self._count
            self._count = count
            # With channel B dead, the board counts up as A rises and down as it falls.
            tremble = int(teeth % 1 < 0.5 and "dead-axle" not in self.faults and self._settings.axle_channels == 2)
            if tremble != self._tremble:
                self._tremble, self._edge_s = tremble, state.time_s
        elif count != self._count:
            edge = count + (speed_ms < 0)
            since_m = (teeth - edge - self._teeth[edge % len(self._teeth)]) * self.pitch_m
            both_ms = abs(speed_ms) + sqrt(max(speed_ms**2 - 2 * state.acceleration_ms2 * since_m, 0.0))
            self._edge_s = state.time_s - (2 * abs(since_m) / both_ms if both_ms else 0.025)
            self._count = count

    def _code(self, codes: float, channel: str) -> tuple[int, bool]:
        alternating, zero = self._channels[channel]
        code = abs(codes) if alternating else zero + codes
        steps = round((code + self._random.gauss(0, _NOISE_CODES)) * p.CODE_STEPS)
        most = (1400 if alternating else 4095) * p.CODE_STEPS
        if steps < 0:
            return 0, not alternating
        return (most, True) if steps > most else (steps, False)
