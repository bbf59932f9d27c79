"""Simulated brake tests, with equations of their own and so with a known distance on the level."""

from dataclasses import dataclass, field

import numpy as np

STEP_S = 0.02
MASS_T, LENGTH_M, ROTATING, FULL_BAR = 400, 150, 1.12, 3.8
TRAIN = f"""mass_t = {MASS_T}
rotating_mass_factor = {ROTATING}
length_m = {LENGTH_M}
max_speed_kmh = 160
[resistance]
a = 1.8
b = 0.0003
[traction]
speed_kmh = [0, 160]
effort_kn = [250, 100]
[brake]
block_force_ratio = 0.7
delay_s = 6
[sensors]
brake_full_bar = {FULL_BAR}
"""
# Position and gradient.
HILLS = [(0, 0), (2000, 10), (5000, -4), (5400, -12), (9000, 0), (10_500, 0), (12_000, 6), (30_000, 0)]
_PLACES_M, _GRADIENTS = np.array(HILLS, dtype=float).T
_HEIGHTS_M = np.append(0, np.cumsum(np.diff(_PLACES_M) * _GRADIENTS[:-1] / 1000))
_PER_PERMILLE = 9.81 / 1000 / ROTATING


def blocks(kmh):
    return 0.55 * (kmh + 100) / (5 * kmh + 100) / 0.33 * 1.2


def discs(kmh):
    return 0.95


@dataclass
class Drive:
    """One log. The brake is dead for 0.6 s, and then fills evenly."""

    position_m: float = 500.0
    heading: int = 1
    brake_ms2: object = blocks
    filling_s: float = 4.0
    hilly: bool = True
    speed_ms: float = 0.0
    time_s: float = 0.0
    rows: list = field(default_factory=list)

    def _drag_ms2(self):
        front, rear = np.interp([self.position_m, self.position_m - self.heading * LENGTH_M], _PLACES_M, _HEIGHTS_M)
        gradient = 1000 * (front - rear) / LENGTH_M if self.hilly else 0
        return (gradient + 1.8 + 0.0003 * (3.6 * self.speed_ms) ** 2) * _PER_PERMILLE

    def _step(self, acceleration_ms2, applied=0, share=0.0, effort_ms2=0.0, wheel=1.0):
        effort_kn = effort_ms2 * MASS_T * ROTATING
        speed_kmh = 3.6 * self.speed_ms * wheel
        self.rows.append((self.time_s, speed_kmh, self.position_m, applied, share * FULL_BAR, effort_kn))
        after_ms = max(self.speed_ms + acceleration_ms2 * STEP_S, 0.0)
        self.position_m += self.heading * (self.speed_ms + after_ms) / 2 * STEP_S
        self.speed_ms, self.time_s = after_ms, self.time_s + STEP_S

    def approach(self, kmh, seconds=25.0):
        """A log that has not begun yet begins at this speed."""
        if not self.rows:
            self.speed_ms = kmh / 3.6
        while self.speed_ms < kmh / 3.6:
            self._step(0.5, effort_ms2=0.5 + self._drag_ms2())
        self.speed_ms = kmh / 3.6
        for _ in range(round(seconds / STEP_S)):
            self._step(0.0, effort_ms2=self._drag_ms2())
        return self

    def stop(self, handle=lambda kmh: 1.0, wheel=lambda seconds: 1.0, strength=1.0, effort_ms2=0.0):
        """`handle` is the share of the brake at each speed, and `wheel` the share of the speed that is logged."""
        began_s, began_m = self.time_s, self.position_m
        while self.speed_ms:
            seconds, kmh = self.time_s - began_s, 3.6 * self.speed_ms
            share = handle(kmh) * min(max((seconds - 0.6) / self.filling_s, 0), 1)
            acceleration_ms2 = effort_ms2 - strength * share * self.brake_ms2(kmh) - self._drag_ms2()
            self._step(acceleration_ms2, int(handle(kmh) > 0), share, effort_ms2, wheel(seconds))
        self.distance_m = abs(self.position_m - began_m)
        for _ in range(round(8 / STEP_S)):
            self._step(0.0, 1, 1.0)
        return self

    def columns(self, without=(), rate_hz=10, noise_kmh=0.05, seed=0):
        dice, every = np.random.default_rng(seed), round(1 / rate_hz / STEP_S)
        names = "time_s", "speed_kmh", "position_m", "brake", "brake_bar", "effort_kn"
        columns = dict(zip(names, np.array(self.rows)[dice.integers(every) :: every].T, strict=True))
        true_kmh = columns["speed_kmh"]
        columns["speed_kmh"] = np.abs(true_kmh + dice.normal(0, noise_kmh, len(true_kmh)) * (true_kmh > 0))
        return {name: column for name, column in columns.items() if name not in without}


def true_distance_m(kmh, **brake):
    return Drive(hilly=False, **brake).approach(kmh, 0).stop().distance_m
