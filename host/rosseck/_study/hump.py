"""Ammann (1930): wagons running off a hump, each taken as a point at its middle."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rosseck._errors import RosseckError
from rosseck._model.route import Line
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH, Floats

LONGEST_M = 5000.0
PUSHES_MS = np.linspace(0.1, 5, 15)
_STEP_M = 0.25


class Hump(NamedTuple):
    along_m: Floats
    drag: Floats  # of each step

    @property
    def height_m(self) -> Floats:
        return np.append(0, np.cumsum(self.drag * np.diff(self.along_m))) / 1000

    @property
    def crest_m(self) -> float:
        return float(self.along_m[::-1][self.height_m[::-1].argmax()])


class Roll(NamedTuple):
    """From where the wagon runs free. Time counts from its passing the crest."""

    along_m: Floats
    speed_ms: Floats
    time_s: Floats

    def times_s(self, along_m: Floats, push_ms: float) -> Floats:
        pushed = self.time_s[0] + (along_m - self.along_m[0]) / push_ms
        return np.where(along_m < self.along_m[0], pushed, np.interp(along_m, self.along_m, self.time_s, right=inf))


class Points(NamedTuple):
    """The first wagon must have left `gap_m` beyond them, `throw_s` before the next one reaches them."""

    along_m: float
    gap_m: float
    throw_s: float


def round_off(line: Line, radius_m: float) -> Hump:
    """Each change of gradient becomes a vertical curve of this radius."""
    along = np.union1d(np.arange(line.start_m, line.end_m, _STEP_M), line.edges_m)
    middles = (along[1:] + along[:-1]) / 2
    drag = line.drag(middles)
    for at, change in zip(line.edges_m[1:-1], np.diff(line.gradient_permille), strict=True):
        if width_m := radius_m * abs(change) / 1000:
            drag = drag + change * (np.clip((middles - at) / width_m + 0.5, 0, 1) - (middles >= at))
    return Hump(along, drag)


def roll(hump: Hump, wagon: Train, push_ms: float) -> Roll:
    """It runs free from where the fall outweighs its resistance: 1.86 m past a crest of 300 m, for 6.2 N/kN."""
    law = wagon.need(wagon.resistance, "[resistance]", "roll the wagon; `fit --update-train` writes it")
    net = hump.drag + law.at(push_ms * MS_TO_KMH)
    free = (net < 0) & (hump.along_m[:-1] >= hump.crest_m)
    if not free.any():
        raise RosseckError(f"{wagon.source}: the profile nowhere falls steeply enough for this wagon to run free.")
    first = int(free.argmax())
    start_m = float(hump.along_m[first])
    if first and 0 <= net[first - 1] < net[first] + 5:  # within a vertical curve
        around = hump.along_m[first - 1 : first + 2]
        start_m = min(
            float(np.interp(0, -net[first - 1 : first + 1], (around[1:] + around[:-1]) / 2)), around[2] - 1e-6
        )
    places, speeds, times = [start_m], [push_ms], [(start_m - hump.crest_m) / push_ms]
    for place, drag in zip(hump.along_m[first + 1 :].tolist(), hump.drag[first:].tolist(), strict=True):
        speed, step = speeds[-1], place - places[-1]
        loss = (law.at(speed * MS_TO_KMH) + drag) * wagon.permille_to_ms2
        square = speed**2 - 2 * loss * step
        step = step if square > 0 else speed**2 / (2 * loss)
        places.append(places[-1] + step)
        speeds.append(sqrt(max(square, 0)))
        times.append(times[-1] + 2 * step / (speed + speeds[-1]))
        if square <= 0:
            break
    return Roll(np.array(places), np.array(speeds), np.array(times))


def spare_s(hump: Hump, wagons: tuple[Train, Train], points: Points, push_ms: float) -> float:
    """The time to spare at the points, in the worse order of the two. Negative if one catches the other before."""
    rolls = [(roll(hump, wagon, push_ms), wagon.length_m / 2) for wagon in wagons]
    places = np.append(hump.along_m[hump.along_m < points.along_m], points.along_m)
    spares = []
    for (ahead, rear_m), (behind, front_m) in (rolls, rolls[::-1]):
        cleared_s = float(ahead.times_s(np.array(points.along_m + points.gap_m + rear_m), push_ms))
        if cleared_s == inf:
            return -1e6
        reached_s = behind.times_s(places - front_m, push_ms) + (rear_m + front_m) / push_ms
        closest_s = float((reached_s - ahead.times_s(places + rear_m, push_ms)).min())
        spares += [float(reached_s[-1]) - cleared_s - points.throw_s, closest_s if closest_s < -1e-3 else inf]
    return min(spares)


def fastest_push_ms(hump: Hump, wagons: tuple[Train, Train], points: Points) -> float | None:
    """None if no speed will do. It looks no further than the last of PUSHES_MS."""
    good = [index for index, push in enumerate(PUSHES_MS.tolist()) if spare_s(hump, wagons, points, push) >= 0]
    if not good or good[-1] == len(PUSHES_MS) - 1:
        return float(PUSHES_MS[-1]) if good else None
    return float(
        brentq(lambda push: spare_s(hump, wagons, points, push), *PUSHES_MS[good[-1] : good[-1] + 2], xtol=1e-4)
    )
