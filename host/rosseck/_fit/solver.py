"""Estimates all the unknowns together, by generalised least squares under a noise that it learns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil

import numpy as np
from scipy.sparse import csc_array

from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

from .disturbances import BY_RUN, LOAD, Shape, first_shape, log_prior, passes, read_unit
from .equation import Equation
from .learning import Peak
from .noise import Noise, Weighed
from .posterior import Estimate, blend, update
from .prior import Prior

STAGES = 5
LEARNT_FROM = 1500  # windows; that many pin the noise down, and more would only cost time
_LEARNT_PASSES, _LEARNT_IN_ONE_PASS = 8, 1000
_RUNS_LEARNT_FROM = 6000  # windows, for what differs from run to run
_BATCH_RUNS = 40
_MOST_STEPS = 12
_SETTLED_SIGMAS = 0.05
_CONFLICT_SIGMAS = 2.6  # a true file is contradicted this much once in a hundred times
_WIDENING = 4.0


class Solver:
    def __init__(
        self, equation: Equation, start: Floats, advance: Callable[[], None], start_shape: Shape | None = None
    ) -> None:
        """`advance` is called after each of the STAGES."""
        self.equation, self.prior, self.values = equation, Prior.of(equation.unknowns), start
        self.shape = {name: (start_shape or {}).get(name, size) for name, size in first_shape(equation).items()}
        self._settle(None)
        advance()
        self._lay_out_noise()
        advance()
        peak = self._learn(self.shape, sample(equation.windows, self._learnt_from))
        self.shape = peak.shape
        few = len(equation.windows) <= LEARNT_FROM
        if not few and (by_run := {name: self.shape[name] for name in BY_RUN if name in self.shape}):
            self.shape |= self._learn(by_run, equation.windows.select(slice(_RUNS_LEARNT_FROM))).shape
        advance()
        self._settle(self.noise)
        advance()
        if LOAD in self.shape:  # what a load does depends on the air's force, which is only now well known
            self._lay_out_noise()
        self._shapes, self._drawn = peak.draws() if few else ([self.shape], np.zeros(1))
        self.columns = equation.linearised(self.values)
        columns = self.columns.toarray() if few else self.columns
        self._weighed = [self.noise.weigh(shape, columns) for shape in self._shapes]
        advance()

    def estimate(self, prior: Prior | None = None) -> Estimate:
        """Averaged over the shapes of noise that the data allow, so that the doubt about them counts too."""
        estimates = [update(weighed, prior or self.prior, self.values) for weighed in self._weighed]
        pairs = zip(self._shapes, estimates, strict=True)
        logs = np.array([_log_density(self.noise, *pair) for pair in pairs]) - self._drawn
        weights = np.exp(logs - logs.max())
        return blend(estimates, weights / weights.sum())

    def weigh(self, windows: Windows) -> Weighed:
        """These or other windows, under the noise that was learnt."""
        if windows is self.equation.windows:
            return self.noise.weigh(self.shape, self.columns)
        equation, noise = self.over(windows)
        return noise.weigh(self.shape, equation.linearised(self.values))

    def over(self, windows: Windows) -> tuple[Equation, Noise]:
        if windows is self.equation.windows:
            return self.equation, self.noise
        equation = self.equation.over(windows)
        return equation, Noise(equation, self.values, self.shape, like=self.noise)

    def in_batches(self) -> Iterator[tuple[Equation, Noise]]:
        """A few dozen runs at a time, for what needs a column for each run."""
        windows = self.equation.windows
        rows = [own for _, own in windows.by_track()]
        if len(rows) <= _BATCH_RUNS:
            yield self.over(windows)
            return
        for batch in np.array_split(np.arange(len(rows)), ceil(len(rows) / _BATCH_RUNS)):
            yield self.over(windows.select(slice(rows[batch[0]].start, rows[batch[-1]].stop)))

    def _lay_out_noise(self) -> None:
        self.design_values = self.values  # those for which it was laid out
        self.noise = Noise(self.equation, self.values, self.shape)
        self._settle(self.noise)

    def _settle(self, noise: Noise | None) -> None:
        """Gauss and Newton's method. With no noise, it is ordinary least squares."""
        stated = self.prior
        for number in range(_MOST_STEPS):
            columns = self.equation.linearised(self.values)
            if noise:
                weighed = noise.weigh(self.shape, columns)
            else:
                products = (columns.T @ columns).toarray() / read_unit(self.equation.windows) ** 2
                weighed = Weighed(products, 0.0, columns.shape[0])
            estimate = update(weighed, self.prior, self.values)
            moved = np.abs(estimate.values - self.values) > _SETTLED_SIGMAS * np.sqrt(estimate.covariance.diagonal())
            self.values = self.equation.unknowns.possible(estimate.values)
            if not moved.any() and (number or noise) and not (noise and self._give_way(estimate, stated)):
                break

    def _give_way(self, estimate: Estimate, stated: Prior) -> bool:
        """Widens the prior of what the runs contradict, so that a file which is far off does not drag the result."""
        before, after = self.prior.variance, estimate.covariance.diagonal()
        explained = np.maximum(before - after, 0.01 * before)
        conflicts = (before > 0) & ((estimate.values - stated.mean) ** 2 > _CONFLICT_SIGMAS**2 * explained)
        if conflicts.any():
            self.prior = replace(self.prior, variance=np.where(conflicts, (1 + _WIDENING**2) * before, before))
        return bool(conflicts.any())

    @property
    def _learnt_from(self) -> int:
        many = len(self.equation.windows) > LEARNT_FROM
        return _LEARNT_IN_ONE_PASS if many and "place" not in self.shape else LEARNT_FROM

    def _learn(self, first: Shape, windows: Windows) -> Peak:
        """The sizes that `first` names. The others stay."""
        equation, noise = self.over(windows)
        return learn(noise, equation.linearised(self.values), self.prior, self.values, first, self.shape)


def learn(noise: Noise, columns: csc_array, prior: Prior, values: Floats, first: Shape, others: Shape) -> Peak:
    used = prior.free[np.diff(columns.indptr)[prior.free] > 0]  # the others only cost time
    dense, values = columns[:, [*used, -1]].toarray(), values[used]
    prior = Prior(prior.mean[used], prior.variance[used])

    def log_density(tried: Shape) -> float:
        shape = others | tried
        return _log_density(noise, shape, update(noise.weigh(shape, dense), prior, values))

    return Peak(log_density, first)


def sample(windows: Windows, count: int) -> Windows:
    """At most so many: the first few passes over one stretch of the line, so that what repeats by place still shows."""
    if len(windows) <= count:
        return windows
    share = count / len(windows) * max(passes(windows) / _LEARNT_PASSES, 1)
    within = windows.position_m <= np.quantile(windows.position_m, min(share, 1))
    return windows.select(within & (np.cumsum(within) <= count))


def _log_density(noise: Noise, shape: Shape, estimate: Estimate) -> float:
    return estimate.log_evidence + log_prior(shape, estimate.scale, noise.gust)
