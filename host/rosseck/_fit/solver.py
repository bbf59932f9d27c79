"""Estimates all the unknowns together, by generalised least squares under a noise that it learns."""

from dataclasses import replace

import numpy as np

from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

from .disturbances import Shape, first_shape, log_prior, passes, read_unit
from .equation import Equation
from .learning import Peak
from .noise import Noise, Weighed
from .posterior import Estimate, blend, update
from .prior import Prior

LEARNT_FROM = 1500  # windows; that many pin the noise down, and more would only cost time
_LEARNT_PASSES, _LEARNT_IN_ONE_PASS = 8, 1000
_MOST_STEPS = 12
_SETTLED_SIGMAS = 0.05
_CONFLICT_SIGMAS = 2.6  # a true file is contradicted this much once in a hundred times
_WIDENING = 4.0


class Solver:
    def __init__(self, equation: Equation, start: Floats, start_shape: Shape | None = None) -> None:
        self.equation, self.prior, self.values = equation, Prior.of(equation.unknowns), start
        self.shape = {name: (start_shape or {}).get(name, size) for name, size in first_shape(equation).items()}
        self._settle(None)
        self.design_values = self.values  # those for which the noise was laid out
        self.noise = Noise(equation, self.values, self.shape)
        self._settle(self.noise)
        peak = self._learn()
        self.shape = peak.shape
        self._settle(self.noise)
        few = len(equation.windows) <= LEARNT_FROM
        self._shapes, self._drawn = peak.draws() if few else ([self.shape], np.zeros(1))
        self.columns = self._columns(equation)
        self._weighed = [self.noise.weigh(shape, self.columns) for shape in self._shapes]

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
        equation = self.equation.over(windows)
        return Noise(equation, self.values, self.shape, like=self.noise).weigh(self.shape, self._columns(equation))

    def _columns(self, equation: Equation) -> Floats:
        return np.column_stack(equation.linearised(self.values))

    def _settle(self, noise: Noise | None) -> None:
        """Gauss and Newton's method. With no noise, it is ordinary least squares."""
        stated = self.prior
        for number in range(_MOST_STEPS):
            columns = self._columns(self.equation)
            if noise:
                weighed = noise.weigh(self.shape, columns)
            else:
                weighed = Weighed(columns.T @ columns / read_unit(self.equation.windows) ** 2, 0.0, len(columns))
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

    def _learn(self) -> Peak:
        equation, noise = self.equation, self.noise
        if len(equation.windows) > LEARNT_FROM:
            count = LEARNT_FROM if "place" in self.shape else _LEARNT_IN_ONE_PASS
            equation = equation.over(sample(equation.windows, count))
            noise = Noise(equation, self.values, self.shape, like=noise)
        return learn(noise, self._columns(equation), self.prior, self.values, self.shape)


def learn(noise: Noise, columns: Floats, prior: Prior, values: Floats, first: Shape) -> Peak:
    used = prior.free[np.abs(columns[:, prior.free]).max(axis=0) > 0]  # the others only cost time
    columns, values = columns[:, [*used, -1]], values[used]
    prior = Prior(prior.mean[used], prior.variance[used])
    return Peak(lambda shape: _log_density(noise, shape, update(noise.weigh(shape, columns), prior, values)), first)


def sample(windows: Windows, count: int) -> Windows:
    """At most so many: the first few passes over one stretch of the line, so that what repeats by place still shows."""
    if len(windows) <= count:
        return windows
    share = count / len(windows) * max(passes(windows) / _LEARNT_PASSES, 1)
    within = windows.position_m <= np.quantile(windows.position_m, min(share, 1))
    return windows.select(within & (np.cumsum(within) <= count))


def _log_density(noise: Noise, shape: Shape, estimate: Estimate) -> float:
    return estimate.log_evidence + log_prior(shape, estimate.scale, noise.gust)
