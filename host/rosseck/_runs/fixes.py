"""Tells the fixes that a train can have made from those that jump or drift, whatever the receiver said of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from rosseck._model.earth import Plane, Points, between
from rosseck._model.run import Run
from rosseck._model.units import Bools, Floats, Ints

from .signals import cover, integrate, stretches

_JUMP_M = 20.0
_AGILITY_MS2 = 0.7  # what a train can keep up, along the line or across it
_STEADY_S = 5.0  # over a longer gap, only the length of the step can be judged
_FEWEST_IN_A_PIECE = 6
_RETURNS_S = 150.0  # a jump that is undone within this time was an excursion
_DRIFT_M, _DRIFT_S_PER_M, _LONGEST_DRIFT_S = 80.0, 1.2, 420.0
_COMPARED_S, _WHEEL_SLACK_M, _WHEEL_SLACK = 6.0, 15.0, 0.12
_SPEED_SPAN_S = 4.0
_MISTIMED_S = 4.0  # a phone may stamp its fixes so much too early or too late
_HARDEST_BRAKING_MS2, _WALKING_MS, _STANDING_MS = 2.0, 3.0, 1.0


class _Jumps(NamedTuple):
    """The steps that no train could make."""

    steps: Ints
    off: Points
    astray_m: Floats  # the part of it that neither a wrong time nor a sleeping receiver explains


@dataclass(eq=False)
class Fixes:
    run: Run
    rows: Ints
    time_s: Floats
    points: Points
    wheel_m: Floats | None  # the distance that the wheel had run at each
    sound: Bools
    suspect: Bools  # sound, but before a jump that was never undone: the receiver may have been drifting

    @property
    def speed_ms(self) -> Floats:
        """At each fix, from the sound ones a few seconds either way."""
        if self.wheel_m is not None:
            return np.interp(self.time_s, self.run.time_s, self.run.speed_ms)
        return speed_between(self.time_s[self.sound], self.points[self.sound], self.time_s)


def speed_between(time_s: Floats, points: Points, at_s: Floats) -> Floats:
    ends_s = np.clip([at_s - _SPEED_SPAN_S / 2, at_s + _SPEED_SPAN_S / 2], time_s[0], time_s[-1])
    moved_m = np.abs(between(ends_s[1], time_s, points) - between(ends_s[0], time_s, points))
    return moved_m / np.maximum(ends_s[1] - ends_s[0], 1e-3)


def speed_from_fixes(time_s: Floats, latitude: Floats, longitude: Floats) -> Floats:
    """For a log that has no speed of its own."""
    known = np.isfinite(latitude) & np.isfinite(time_s)
    points = Plane(latitude[known], longitude[known]).points(latitude[known], longitude[known])
    sound = _judge(time_s[known], points)[0]
    sound |= sound.sum() < 2
    return speed_between(time_s[known][sound], points[sound], time_s)


def fixes_of(run: Run, plane: Plane) -> Fixes:
    assert run.latitude is not None
    assert run.longitude is not None
    rows = np.flatnonzero(np.isfinite(run.latitude) & np.isfinite(run.longitude))
    time_s = run.time_s[rows] - (0 if run.fix_age_s is None else np.nan_to_num(run.fix_age_s[rows]))
    fresh = np.diff(np.maximum.accumulate(time_s), prepend=-np.inf) > 0.02
    rows, time_s = rows[fresh], time_s[fresh]
    points = plane.points(run.latitude[rows], run.longitude[rows])
    wheel_m = np.interp(time_s, run.time_s, integrate(run.time_s, run.speed_ms)) if run.by_wheel else None
    # A logger that is quicker than its receiver repeats each fix until the next.
    held = np.append(False, points[1:] == points[:-1]) & (np.interp(time_s, run.time_s, run.speed_ms) > 1)
    rows, time_s, points, wheel_m = (
        rows[~held],
        time_s[~held],
        points[~held],
        None if wheel_m is None else wheel_m[~held],
    )
    sound, suspect = _judge(time_s, points)
    if wheel_m is not None and sound.sum() > 2:
        agrees = _agree_with_the_wheel(time_s[sound], points[sound], wheel_m[sound])
        sound[sound] = agrees | (agrees.mean() < 0.5)  # or else it is the speed that is wrong, which is told later
    return Fixes(run, rows, time_s, points, wheel_m, sound, suspect & sound)


def _judge(time_s: Floats, points: Points) -> tuple[Bools, Bools]:
    """Which fixes are sound, and which of them are suspect."""
    count = len(time_s)
    sound = ~_frozen(time_s, points)
    if sound.sum() < 2 * _FEWEST_IN_A_PIECE:
        return np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    edges = np.concatenate([[0], _jumps(time_s[sound], points[sound]).steps + 1, [sound.sum()]])
    sound[sound] = np.repeat(np.diff(edges) >= _FEWEST_IN_A_PIECE, np.diff(edges))
    if sound.sum() < 2 * _FEWEST_IN_A_PIECE:
        return sound, np.zeros(count, dtype=bool)
    kept = np.flatnonzero(sound)
    steps, sizes, astray_m = _jumps(time_s[kept], points[kept])
    open_jumps: list[tuple[int, complex, float]] = []
    for after, size, drift_m in zip(kept[steps + 1].tolist(), sizes.tolist(), astray_m.tolist(), strict=True):
        out, out_size, _ = open_jumps[-1] if open_jumps else (0, 0j, 0.0)
        if abs(size + out_size) < 0.35 * abs(out_size) and time_s[after] - time_s[out] < _RETURNS_S:
            sound[open_jumps.pop()[0] : after] = False
        else:
            open_jumps.append((after, size, drift_m))
    drifts = np.array([(after, drift_m) for after, _, drift_m in open_jumps if drift_m > _DRIFT_M]).reshape(-1, 2)
    afters = drifts[:, 0].astype(int)
    since_s = time_s[afters] - np.minimum(_DRIFT_S_PER_M * drifts[:, 1], _LONGEST_DRIFT_S)
    return sound, cover(count, np.searchsorted(time_s, since_s), afters)


def _frozen(time_s: Floats, points: Points) -> Bools:
    """A phone that loses the sky may repeat its last fix. Unlike a halt, that begins at speed."""
    firsts, afters = stretches(np.append(False, points[1:] == points[:-1]))
    firsts, afters = firsts[firsts > 1], afters[firsts > 1]
    seconds = time_s[firsts - 1] - time_s[firsts - 2]
    moved_m = np.abs(points[firsts - 1] - points[firsts - 2])
    sudden = moved_m > (_WALKING_MS + _HARDEST_BRAKING_MS2 * seconds) * seconds
    return cover(len(points), firsts[sudden], afters[sudden])


def _jumps(time_s: Floats, points: Points) -> _Jumps:
    seconds, steps = np.maximum(np.diff(time_s), 1e-3), np.diff(points)
    size = min(max(int(6 / np.median(seconds)), 7), 31) | 1
    east, north = (median_filter(part / seconds, size, mode="nearest") for part in (steps.real, steps.imag))
    off = steps - (east + 1j * north) * seconds
    around_ms = np.hypot(east, north)
    too_far = np.abs(steps) > 3 * _JUMP_M + np.minimum(around_ms + _AGILITY_MS2 * seconds, 100) * seconds
    sudden = np.abs(off) > _JUMP_M + _AGILITY_MS2 * seconds**2
    jumps = np.flatnonzero(np.where(seconds > _STEADY_S, too_far, sudden))
    way = np.exp(1j * np.arctan2(north, east))
    turned = off / way  # along the way, and across it
    astray_m = np.hypot(np.maximum(np.abs(turned.real) - _MISTIMED_S * around_ms, 0), turned.imag)
    astray_m[1:][steps[:-1] == 0] = 0.0
    for step in jumps[around_ms[jumps] < _STANDING_MS]:  # back along the train, as when the driver changes ends
        astray_m[step] *= np.abs(points[: step + 1] - points[step + 1]).min() > _JUMP_M
    return _Jumps(jumps, off[jumps], astray_m[jumps])


def _agree_with_the_wheel(time_s: Floats, points: Points, wheel_m: Floats) -> Bools:
    agrees = np.zeros(len(time_s), dtype=bool)
    for span_s in (-_COMPARED_S, _COMPARED_S):
        other = np.clip(np.searchsorted(time_s, time_s + span_s), 0, len(time_s) - 1)
        run_m = np.abs(wheel_m[other] - wheel_m)
        fits = np.abs(np.abs(points[other] - points) - run_m) < _WHEEL_SLACK_M + _WHEEL_SLACK * run_m
        agrees |= fits & (other != np.arange(len(time_s)))
    return agrees
