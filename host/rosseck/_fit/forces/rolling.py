"""The resistance that does not come from the air: a + linear·V."""

from collections.abc import Iterator

import numpy as np

from rosseck._fit.unknowns import Unknown, Values

from .force import Force, Push, proportional, term


class Rolling(Force):
    def unknowns(self) -> Iterator[Unknown]:
        yield term(self.given.law, "a")
        yield term(self.given.law, "linear")

    def push(self, values: Values) -> Push:
        return proportional({"a": -np.ones(len(self.windows)), "linear": -self.windows.speed_kmh}, values)
