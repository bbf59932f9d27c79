"""Whether several runs tell the same story."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack
from scipy.special import chdtrc

from rosseck._model.units import Floats, Ints
from rosseck._runs.signals import spread

from .disturbances import BY_RUN, Shape
from .equation import Equation
from .forces.air import WIND
from .forces.line import SLOPE
from .law import Law
from .legs import Leg
from .noise import Noise
from .posterior import update
from .prior import Prior
from .solver import LEARNT_FROM, Solver, learn

_SPARE_WINDOWS = 7  # beyond one for each run, to know the noise that they are judged by
_MOST_RELEARNT = 30  # among more runs, an odd one hardly changes the noise that is learnt
_ODD_SIGMAS = 3.5  # one sound run in 2,000 lies further out
_ODD_SHARE = 0.02  # of the resistance: a smaller difference between runs matters to nobody
_DISAGREEING_CHANCE = 0.01  # that runs which truly agree scatter this much
_FEWEST_TO_OUTVOTE = 4
_OUTCAST_SHARE, _OUTCAST_SPREADS = 0.3, 8.0  # so far from the others, it is not the same train rolling freely


class Agreement(NamedTuple):
    offsets: dict[int, float]  # of each run from the rest, in N/kN
    variance_of_a: float  # what their scatter adds, where they disagree
    doubts: list[str]
    outcasts: list[int]


def compare_runs(legs: list[Leg], solver: Solver, law: Law) -> Agreement:
    batches = [_compare(legs, solver, equation, noise, law) for equation, noise in solver.in_batches()]
    return Agreement(
        {index: offset for batch in batches for index, offset in batch.offsets.items()},
        sum(batch.variance_of_a for batch in batches) / len(batches) ** 2,
        [doubt for batch in batches for doubt in batch.doubts],
        [index for batch in batches for index in batch.outcasts],
    )


def _compare(legs: list[Leg], solver: Solver, equation: Equation, noise: Noise, law: Law) -> Agreement:
    windows = equation.windows
    present = np.unique(windows.track)
    count = len(present)
    if count < 2 or len(windows) < count + _SPARE_WINDOWS:
        return Agreement({}, 0.0, [], [])
    levels, covariance = _levels(solver, equation, noise, present)
    headings = np.array([legs[index].heading for index in present])
    if equation.ground and equation.ground.surveyed and np.ptp(headings):
        # What the two directions differ by is the slope of the line, which they measure better than the receiver.
        across = headings - headings.mean()
        level = np.eye(count) - np.outer(across, across) / (across @ across)
        levels, covariance = level @ levels, level @ covariance @ level
    middle = np.isin(np.arange(count), np.argsort(levels)[(count - 1) // 2 : count // 2 + 1])
    contrasts = np.eye(count) - middle / middle.sum()
    offsets = contrasts @ levels
    errors = np.sqrt(np.maximum(np.diag(contrasts @ covariance @ contrasts.T), 1e-30))
    typical = equation.typical_resistance(solver.values)
    odd = np.abs(offsets) > np.maximum(_ODD_SIGMAS * errors, _ODD_SHARE * typical)
    windy = np.ptp(windows.heading) and not law.wind and not windows.air_is_measured.all()
    hint = " They go both ways, so try --wind." if windy else ""
    names = [legs[index].name for index in present]
    doubts = [f"{names[at]} disagrees with the other runs by {offsets[at]:+.2f} N/kN.{hint}" for at in odd.nonzero()[0]]
    if count == 2 and odd.any():
        doubts = [f"{names[0]} and {names[1]} disagree by {np.ptp(levels):.2f} N/kN.{hint}"]
    far = np.abs(offsets) > max(_OUTCAST_SHARE * typical, _OUTCAST_SPREADS * spread(offsets))
    outvoted = np.array([(headings == heading).sum() >= _FEWEST_TO_OUTVOTE for heading in headings])
    outvoted |= (count >= _FEWEST_TO_OUTVOTE) & (np.abs(offsets) > typical)  # no wind does that
    variance = _scatter(levels, covariance) if "a" in law.free else 0.0
    by_run = dict(zip(present.tolist(), offsets.tolist(), strict=True))
    return Agreement(by_run, variance, doubts, present[odd & far & outvoted].tolist())


def _levels(solver: Solver, equation: Equation, noise: Noise, present: Ints) -> tuple[Floats, Floats]:
    """The fit again with an a for each run. Wind and slope are held, since the runs' differences measure them."""
    windows, prior, count = equation.windows, solver.prior, len(present)
    held = equation.family("a", SLOPE, WIND)
    kept = [index for index in prior.free if equation.unknowns.listed[index].name not in held]
    if equation is not solver.equation:  # all the runs tell the other unknowns better than a batch does
        kept = []
    own_a = csc_array(-1.0 * (windows.track[:, None] == present))
    columns = csc_array(hstack([own_a, equation.linearised(solver.values)[:, [*kept, -1]]], format="csc"))
    values = np.append(np.zeros(count), solver.values[kept])
    prior = Prior(np.append(np.zeros(count), prior.mean[kept]), np.append(np.full(count, np.inf), prior.variance[kept]))
    shape = solver.shape
    if count <= _MOST_RELEARNT and len(solver.equation.windows) <= LEARNT_FROM:  # an odd run passes for a long gust
        shape = shape | learn(noise, columns, prior, values, _within_runs(shape), shape).shape
    estimate = update(noise.weigh(shape, columns), prior, values)
    return estimate.values[:count], estimate.covariance[:count, :count]


def _within_runs(shape: Shape) -> Shape:
    """An a for each run would hide what differs from run to run."""
    return {name: size for name, size in shape.items() if name not in BY_RUN}


def _scatter(levels: Floats, covariance: Floats) -> float:
    """The variance of the levels' mean that their noise does not explain."""
    count = len(levels)
    apart = np.eye(count)[1:] - np.eye(count)[0]
    chi_square = float((apart @ levels) @ np.linalg.pinv(apart @ covariance @ apart.T, 1e-9) @ (apart @ levels))
    if chdtrc(count - 1, chi_square) >= _DISAGREEING_CHANCE:
        return 0.0
    return float(np.var(levels, ddof=1) * (1 - (count - 1) / chi_square) / count)
