"""Curves, stops and likely tunnels."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from rosseck._model.earth import Points, Polyline
from rosseck._model.units import Floats

from .passes import Pass

_STRAIGHT_M = 8000.0  # a wider curve costs less than the receiver's wander would pass for
_TIGHTEST_M = 60.0
_SAME_STOP_M = 250.0  # the front halts at either end of a platform, by direction
_FASTEST_MS = 170.0
_GAP_M, _GAP_FIXES = 150.0, 4


class Gap(NamedTuple):
    from_m: float
    to_m: float
    wheel_m: float | None  # its length, where a wheel measured it


def radii_m(points: Points) -> Floats:
    """Of the piece that begins at each point."""
    chords = np.diff(points)
    bends = np.angle(chords[1:] / chords[:-1]) / np.abs(chords[1:])
    curvature = np.abs(uniform_filter1d(np.convolve(np.pad(bends, 1, "edge"), [0.5, 0.5], "valid"), 3))
    radius_m = np.where(curvature > 1 / _STRAIGHT_M, 1 / np.maximum(curvature, 1e-9), np.inf)
    return np.append(np.maximum(radius_m, _TIGHTEST_M).round(-1), np.inf)


def find_gaps(passes: list[Pass]) -> list[Gap]:
    """Where no pass has a good fix. One that a single pass of several has is no tunnel."""
    starts_m, ends_m = np.concatenate([_seen_m(one) for one in passes], axis=1)
    order = np.argsort(starts_m)
    from_m, to_m = np.maximum.accumulate(ends_m[order])[:-1], starts_m[order][1:]
    return [
        Gap(from_m[at], to_m[at], _by_wheel(passes, from_m[at], to_m[at]))
        for at in np.flatnonzero(to_m - from_m > _GAP_M)
    ]


def _seen_m(one: Pass) -> Floats:
    """From each fix to the next, where few are missing between them. By time, since a fast train's lie far apart."""
    along_m, seconds = one.along_m[one.on_line], np.diff(one.time_s[one.on_line])
    unbroken = np.append(seconds <= _GAP_FIXES * np.median(seconds), False)
    unbroken[:-1] &= np.abs(np.diff(along_m)) < _FASTEST_MS * seconds  # and not from one end of a ring to the other
    return np.sort([along_m, np.where(unbroken, np.roll(along_m, -1), along_m)], axis=0)


def _by_wheel(passes: list[Pass], from_m: float, to_m: float) -> float | None:
    lengths_m = []
    for one in passes:
        along_m, travel_m = (column[one.on_line][:: one.heading] for column in (one.along_m, one.travel_m))
        after = int(np.argmax(along_m >= to_m))
        if one.by_wheel and after:
            steps_m, rolled_m = np.diff(along_m), np.abs(np.diff(travel_m))
            near = steps_m < _GAP_M
            scale = steps_m[near].sum() / max(rolled_m[near].sum(), 1e-9)
            lengths_m.append(scale * rolled_m[after - 1] - steps_m[after - 1] + to_m - from_m)
    return max(float(np.median(lengths_m)), 1.0) if lengths_m else None


def find_stops(passes: list[Pass], line: Polyline, is_ring: bool) -> list[tuple[float, int]]:
    """Where at least half of the passes that came by have halted, and how many did."""
    halts = []
    for number, one in enumerate(passes):
        along_m, aside_m = line.foot(one.halts) if len(one.halts) else (np.empty(0), np.empty(0))
        halts += [(at_m, number) for at_m in along_m[aside_m < 50].tolist()]
    if is_ring:
        halts = _at_both_ends(halts, line)
    groups: list[list[tuple[float, int]]] = []
    for halt in sorted(halts):
        if groups and halt[0] - groups[-1][0][0] < _SAME_STOP_M:
            groups[-1].append(halt)
        else:
            groups.append([halt])
    stops = []
    for group in groups:
        forward = [at_m for at_m, number in group if passes[number].heading > 0]
        at_m = float(np.median(forward or [at_m for at_m, _ in group]))
        by = sum(np.nanmin(one.along_m) - _SAME_STOP_M < at_m < np.nanmax(one.along_m) + _SAME_STOP_M for one in passes)
        if 2 * (halted := len({number for _, number in group})) >= max(by, 1):
            stops.append((at_m, halted))
    return stops


def _at_both_ends(halts: list[tuple[float, int]], line: Polyline) -> list[tuple[float, int]]:
    """A halt at the seam of a ring ends one lap and begins the next."""
    way = line.points[-1] - line.points[-2]
    lap_m = np.ptp(line.along_m) + ((line.points[0] - line.points[-1]) / way).real * abs(way)
    firsts = [(at_m + lap_m, number) for at_m, number in halts if at_m < line.along_m[0] + _SAME_STOP_M / 4]
    lasts = [(at_m - lap_m, number) for at_m, number in halts if at_m > line.along_m[-1] - _SAME_STOP_M / 4]
    return halts + firsts + lasts
