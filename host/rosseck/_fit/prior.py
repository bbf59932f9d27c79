"""What is known of the unknowns before the runs, as vectors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rosseck._model.units import Floats, Ints

from .unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Floats
    variance: Floats  # 0 for an unknown that is held, and infinite where nothing is known

    @classmethod
    def of(cls, unknowns: Unknowns) -> "Prior":
        mean, sigma = np.transpose([(unknown.mean, unknown.sigma) for unknown in unknowns.listed])
        return cls(mean, sigma**2)

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.variance)

    @cached_property
    def precision(self) -> Floats:
        return np.divide(1, self.variance, out=np.zeros(len(self.mean)), where=self.variance > 0)

    def with_variance(self, index: int, variance: float) -> "Prior":
        return replace(self, variance=np.where(np.arange(len(self.mean)) == index, variance, self.variance))
