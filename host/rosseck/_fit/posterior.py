"""Joins the weighed windows and the prior into estimates with a covariance."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import stdtrit

from rosseck._model.units import Floats

from .noise import Weighed
from .prior import Prior

_LEAST_VARIANCE = 1e-12  # of the readings' noise; made-up data can fit exactly
_LEAST_FREEDOM = 1.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """Over all the unknowns. One that was not fitted has no variance."""

    values: Floats
    covariance: Floats
    freedom: float
    scale: float  # the noise that was found, over that which the readings suggest
    log_evidence: float

    @property
    def sigmas(self) -> float:
        """Standard deviations in the half-width of a 95 % interval."""
        return float(stdtrit(self.freedom, 0.975))

    def half_width(self, weights: Floats) -> Floats:
        """Of the 95 % interval of any weighted sum of the unknowns."""
        variance = ((weights @ self.covariance) * weights).sum(axis=-1)
        return np.asarray(self.sigmas * np.sqrt(np.maximum(variance, 0)))

    def of(self, weights: Floats) -> tuple[float, float]:
        return float(weights @ self.values), float(self.half_width(weights))


def update(weighed: Weighed, prior: Prior, values: Floats, scale: float | None = None) -> Estimate:
    """One step of Gauss and Newton from `values`. The last column that was weighed holds the residuals.

    Unless it is given, the noise's scale comes from the residuals, by restricted maximum likelihood.
    """
    free, count = prior.free, weighed.rows
    block = np.ix_(free, free)
    gram, pull, squares = weighed.products[block], weighed.products[free, -1], weighed.products[-1, -1]
    precision, towards = np.diag(prior.precision[free]), (prior.mean - values)[free]
    variance = max(squares / count, _LEAST_VARIANCE) if scale is None else scale**2
    for again in (True, True, False) if scale is None else (False,):
        information = gram / variance + precision
        sizes = np.sqrt(np.maximum(information.diagonal(), 1e-300))
        balanced = information / np.outer(sizes, sizes) + 1e-13 * np.eye(len(free))
        inverse = np.linalg.inv(balanced) / np.outer(sizes, sizes)
        step = inverse @ (pull / variance + precision @ towards)
        left = max(squares - 2 * step @ pull + step @ gram @ step, 0.0)
        freedom = max(count - float((inverse * gram).sum()) / variance, _LEAST_FREEDOM)
        if again:
            variance = max(left / freedom, _LEAST_VARIANCE)
    misfit = left / variance + (step - towards) @ precision @ (step - towards)
    volume = weighed.log_volume + count * log(variance) + np.linalg.slogdet(balanced)[1] + 2 * np.log(sizes).sum()
    moved, covariance = values.copy(), np.zeros((len(values), len(values)))
    moved[free] += step
    covariance[block] = inverse
    return Estimate(moved, covariance, freedom, variance**0.5, -float(misfit + volume) / 2)


def blend(estimates: list[Estimate], weights: Floats) -> Estimate:
    """What they disagree on adds to the covariance."""
    values = np.array([estimate.values for estimate in estimates])
    mean = values[0] + weights @ (values - values[0])  # so that what was held stays exact
    within = np.tensordot(weights, [estimate.covariance for estimate in estimates], 1)
    between = (weights * (values - mean).T) @ (values - mean)
    best = estimates[int(weights.argmax())]
    return Estimate(mean, within + between, best.freedom, best.scale, best.log_evidence)
