"""The line's heights from the receivers' altitudes, each with its own datum and an error that wanders."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array, diags_array, hstack, vstack
from scipy.sparse.linalg import splu

from rosseck._model.units import Floats, Ints

from .passes import Pass
from .smoothing import differences, normal, sampling, student

STEP_M = 100.0
RISE_STEPS = 10  # the gradient's doubt is given over this many steps
_WANDER_S = 90.0
_WHITE = 0.03  # of the wander's variance
_LEAST_WANDER_M, _USUAL_WANDER_M = 0.3, 4.0
_BEND_M = 0.2  # the usual change of gradient from one step to the next: 2 ‰
_STEEP_M = 6.0  # a rise of 60 ‰ is a surprise
_NEARBY_STEPS = 30
_ALONE = 0.9
_BY_CHANCE = 1.5  # a variance may rise so much nearby with nothing amiss
_ROUNDS = 6
_PROBES = 40


class Heights(NamedTuple):
    position_m: Floats
    height_m: Floats
    half_width_m: float  # at 95 %, of a height against the mean of all
    rise_half_width_m: float  # of the rise over a kilometre


class _Observed(NamedTuple):
    """One altitude for each step of a pass."""

    sampling: csr_array
    step: Ints
    altitude_m: Floats
    memory: Floats  # the share of the last one's error that it still has


def knots_of(length_m: float) -> Floats:
    return np.linspace(0, length_m, max(round(length_m / STEP_M), 2) + 1)


def contrasts(count: int) -> Floats:
    """As columns: some heights against the mean, and as many rises over a kilometre."""
    reach = min(RISE_STEPS, count - 1)
    at, columns = np.linspace(0, count - 1 - reach, _PROBES).astype(int), np.arange(_PROBES)
    levels, rises = np.full((count, _PROBES), -1 / count), np.zeros((count, _PROBES))
    levels[at, columns] += 1
    rises[at, columns], rises[at + reach, columns] = -1, 1
    return np.hstack([levels, rises])


def half_widths(variances: Floats) -> tuple[float, float]:
    """Of those contrasts, as the median of each kind."""
    level, rise = 1.96 * np.sqrt(np.median(np.maximum(variances, 0).reshape(2, -1), axis=1))
    return float(level), float(rise)


def find_heights(passes: list[Pass], length_m: float) -> Heights | None:
    knots_m = knots_of(length_m)
    parts = [part for one in passes if (part := _observed(one, knots_m))]
    if not parts:
        return None
    count = len(knots_m)
    owner = np.repeat(np.arange(len(parts)), [len(part.step) for part in parts])
    step = np.concatenate([part.step for part in parts])
    altitude_m = np.concatenate([part.altitude_m for part in parts])
    memory = np.concatenate([part.memory for part in parts])
    datums = csr_array((np.ones(len(owner)), (np.arange(len(owner)), owner)))
    levels = csr_array(hstack([vstack([part.sampling for part in parts]), datums]))
    # Each altitude counts for what the one before does not foretell of its error.
    whiten = diags_array([np.ones(len(owner)), -memory[1:]], offsets=[0, -1])
    design, values, unit = csr_array(whiten @ levels), whiten @ altitude_m, np.sqrt(1 - memory**2 + _WHITE)
    bends, rises = (
        csr_array(hstack([differences(count, order), csr_array((count - order, len(parts)))])) for order in (2, 1)
    )
    loose = diags_array(np.append(np.zeros(count), np.full(len(parts), 1e-6))) + rises.T @ rises / _STEEP_M**2
    wander_m = np.full(len(owner), _USUAL_WANDER_M)
    weights, firmness = (wander_m * unit) ** -2.0, np.full(count - 2, _BEND_M**-2)
    for _ in range(_ROUNDS):
        factor = splu((normal(design, weights) + normal(bends, firmness) + loose).tocsc(), "NATURAL")
        found = factor.solve(design.T @ (weights * values))
        wander_m = _wander_m(altitude_m - levels @ found, wander_m, owner, step)
        weights = student((values - design @ found) / unit, wander_m, 4.0) * 0.8 / unit**2
        firmness = student(bends @ found, _BEND_M, 2.0) * 2 / 3
    probes = np.vstack([contrasts(count), np.zeros((len(parts), 2 * _PROBES))])
    variances = (probes * factor.solve(probes)).sum(axis=0)
    return Heights(knots_m, found[:count] + np.median(found[count:]), *half_widths(variances))


def _wander_m(off_m: Floats, before_m: Floats, owner: Ints, step: Ints) -> Floats:
    """How far each pass wanders at each place. A phone's altitude is smooth, so only the other passes can show that."""
    weight = before_m**-2 / np.bincount(step, before_m**-2)[step]
    apart_m = off_m - np.bincount(step, weight * off_m)[step]  # what all passes agree on is no error of theirs
    # The line takes up this share of a pass's error. Where the pass is alone that is all, and nothing is learned.
    visit = owner * (step.max() + 1) + step
    share = np.bincount(visit, weight)[visit]
    seen, checked = _nearby(apart_m**2, owner), share < _ALONE
    shown = np.median(seen[checked] / (1 - share[checked])) if checked.any() else 0.0
    usual = np.where(checked, shown, max(shown, _USUAL_WANDER_M**2))
    variance = seen + share * usual
    of_pass = np.array([np.median(variance[owner == one]) for one in range(owner[-1] + 1)])
    typical = (of_pass[owner] + usual) / 2
    return np.sqrt(np.maximum(typical, variance / _BY_CHANCE)).clip(_LEAST_WANDER_M)


def _nearby(values: Floats, owner: Ints) -> Floats:
    passes = np.split(values, np.flatnonzero(np.diff(owner)) + 1)
    return np.concatenate([uniform_filter1d(one, _NEARBY_STEPS) for one in passes])


def _observed(one: Pass, knots_m: Floats) -> _Observed | None:
    rows = np.flatnonzero(one.on_line & np.isfinite(one.altitude_m))
    if len(rows) < 4 or not np.ptp(one.altitude_m[rows]):
        return None
    steps = np.round(one.along_m[rows] / knots_m[1]).clip(0).astype(int)
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    counts = np.diff(firsts, append=len(rows))
    along_m, time_s, altitude_m = (
        np.add.reduceat(column[rows], firsts) / counts for column in (one.along_m, one.time_s, one.altitude_m)
    )
    memory = np.exp(-np.diff(time_s, prepend=-np.inf) / _WANDER_S)
    return _Observed(sampling(knots_m, along_m), steps[firsts], altitude_m, memory)
