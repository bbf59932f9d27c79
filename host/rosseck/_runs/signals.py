"""Small tools for noisy, sampled signals."""

import numpy as np
from scipy.ndimage import median_filter

from rosseck._model.units import Bools, Floats, Ints

MAD_TO_SIGMA = 1.4826
_ENOUGH = 50_000  # values for a median; more only cost time


def _some(values: Floats) -> Floats:
    return values[:: len(values) // _ENOUGH | 1]


def usual_step_s(time_s: Floats) -> float:
    return float(np.median(_some(time_s[1:]) - _some(time_s[:-1])))


def spread(values: Floats) -> float:
    """A standard deviation about zero that outliers do not move."""
    return float(MAD_TO_SIGMA * np.median(np.abs(_some(values)))) if len(values) else 0.0


def quantum(values: Floats) -> float:
    """The step in which a signal was logged."""
    steps = np.diff(np.unique(values[np.isfinite(values)][:200_000]))
    return float(np.percentile(steps, 25)) if len(steps) > 2 else 0.0


def noise(values: Floats, step: float | None = None) -> float:
    """The scatter from sample to sample, and at least that of rounding. `step` is the quantum, if that is at hand."""
    bends = _some(values[2:]) - 2 * _some(values[1:-1]) + _some(values[:-2])
    bends = np.abs(bends[np.isfinite(bends)])
    step = quantum(values) if step is None else step
    bends = bends[bends <= 5 * spread(bends) + 2.5 * step]
    return max(float(np.sqrt(np.mean(bends**2) / 6)) if len(bends) else 0.0, step / 12**0.5)


def despike(time_s: Floats, values: Floats, least: float) -> tuple[Floats, Bools]:
    """Hampel's filter: a median follows steps and slopes, but not a few wild samples."""
    known = np.isfinite(values)
    if known.sum() < 8:
        return values, np.zeros(len(values), dtype=bool)
    size = 5 if usual_step_s(time_s) > 0.4 else 9
    filled = values if known.all() else values[known]
    if size // 2 * np.abs(np.diff(filled)).max() <= least:  # then none can lie so far from the median
        return values, np.zeros(len(values), dtype=bool)
    middle = median_filter(filled, size, mode="mirror")
    step, off = quantum(filled), np.abs(filled - middle)
    allowed = max(6 * noise(filled, step), 1.5 * step, least)
    wild = off > allowed
    if wild.any():
        slope = np.minimum(np.abs(np.gradient(middle)), 2 * np.percentile(np.abs(_some(np.diff(middle))), 95))
        wild = off > allowed + 2 * slope
    # At the ends a mirrored median lags a slope, so there only a leap counts.
    for ends in (slice(None, size // 2), slice(-(size // 2), None)):
        wild[ends] &= off[ends] > 10 * least
    spikes = np.zeros(len(values), dtype=bool)
    spikes[known] = wild
    return bridge(time_s, values, spikes), spikes


def bridge(time_s: Floats, values: Floats, bad: Bools) -> Floats:
    if not bad.any() or not (good := ~bad & np.isfinite(values)).any():
        return values
    return np.where(bad, np.interp(time_s, time_s[good], values[good]), values)


def stretches(marked: Bools) -> tuple[Ints, Ints]:
    """The first index of each unbroken stretch, and the one after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def cover(count: int, firsts: Ints, afters: Ints) -> Bools:
    if len(firsts) < count // 1000:
        covered = np.zeros(count, dtype=bool)
        for first, after in zip(firsts, afters, strict=True):
            covered[first:after] = True
        return covered
    change = np.bincount(firsts, minlength=count + 1) - np.bincount(afters, minlength=count + 1)
    return np.asarray(np.cumsum(change[:count]) > 0)


def widen(time_s: Floats, marked: Bools, before_s: float, after_s: float) -> Bools:
    firsts, afters = stretches(marked)
    starts = np.searchsorted(time_s, time_s[firsts] - before_s)
    return cover(len(time_s), starts, np.searchsorted(time_s, time_s[afters - 1] + after_s, side="right"))


def integrate(time_s: Floats, values: Floats) -> Floats:
    sums = np.zeros(max(len(values), 1))
    areas = np.add(values[1:], values[:-1], out=sums[1:])  # in place, since a day's log makes long columns
    areas *= np.diff(time_s)
    areas[~np.isfinite(areas)] = 0
    np.cumsum(areas, out=areas)
    sums *= 0.5
    return sums
