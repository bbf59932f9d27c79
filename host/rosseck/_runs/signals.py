"""Small tools for noisy, sampled signals."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from rosseck._model.units import Bools, Floats, Ints

MAD_TO_SIGMA = 1.4826
_ENOUGH = 50_000  # values for a median; more only cost time


def _some(values: Floats) -> Floats:
    return values[:: len(values) // _ENOUGH | 1]


def medians(rows: Floats) -> Floats:
    """Along the last axis. numpy sorts with vector instructions, several times faster than its `median` selects."""
    ordered, count = np.sort(rows), rows.shape[-1]
    if not count or np.isnan(ordered[..., -1]).any():
        return np.median(rows, axis=-1)
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def usual_step_s(time_s: Floats) -> float:
    return float(medians(_some(time_s[1:]) - _some(time_s[:-1])))


def spread(values: Floats) -> float:
    """A standard deviation about zero that outliers do not move."""
    return float(MAD_TO_SIGMA * medians(np.abs(_some(values)))) if len(values) else 0.0


def quantum(values: Floats) -> float:
    """The step in which a signal was logged."""
    known = np.isfinite(values)
    steps = np.diff(np.unique((values if known.all() else values[known])[:200_000]))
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
    step = quantum(filled)
    allowed = max(6 * noise(filled, step), 1.5 * step, least)
    if not _any_off_median(filled, size // 2, allowed):
        return values, np.zeros(len(values), dtype=bool)
    middle = median_filter(filled, size, mode="mirror")
    off = np.abs(filled - middle)
    slope = np.minimum(np.abs(np.gradient(middle)), 2 * np.percentile(np.abs(_some(np.diff(middle))), 95))
    wild = off > allowed + 2 * slope
    # At the ends a mirrored median lags a slope, so there only a leap counts.
    for ends in (slice(None, size // 2), slice(-(size // 2), None)):
        wild[ends] &= off[ends] > 10 * least
    spikes = np.zeros(len(values), dtype=bool)
    spikes[known] = wild
    return bridge(time_s, values, spikes), spikes


def _any_off_median(values: Floats, reach: int, allowed: float) -> bool:
    """Such a value is that far from most of its neighbours, on one side. Counting is quicker than the median."""
    padded = np.pad(values, reach, "reflect")
    above, below = np.zeros((2, len(padded)), np.int8)
    for apart in range(1, reach + 1):
        change = padded[apart:] - padded[:-apart]
        rises, falls = change > allowed, change < -allowed
        above[apart:] += rises
        below[:-apart] += rises
        below[apart:] += falls
        above[:-apart] += falls
    return bool(max(above.max(), below.max()) > reach)


def running_mean(time_s: Floats, values: Floats, over_s: float) -> tuple[Floats, int]:
    """And how many samples each mean has."""
    count = int(min(over_s / usual_step_s(time_s), len(values))) | 1 if len(values) > 1 else 1
    return uniform_filter1d(values, count, mode="nearest"), count


def bridge(time_s: Floats, values: Floats, bad: Bools) -> Floats:
    if not bad.any() or not (good := ~bad & np.isfinite(values)).any():
        return values
    return np.where(bad, np.interp(time_s, time_s[good], values[good]), values)


def bridge_brief(time_s: Floats, values: Floats) -> Floats:
    """Fills empty stretches of a second or two."""
    brief = np.isnan(values)
    firsts, afters = stretches(brief)
    long = time_s[np.minimum(afters, len(time_s) - 1)] - time_s[np.maximum(firsts - 1, 0)] > 2.5
    for first, after in zip(firsts[long], afters[long], strict=True):
        brief[first:after] = False
    return bridge(time_s, values, brief)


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
