"""The unknowns of a fit by name, and where each stands in the vector of values."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rosseck._model.units import Floats

Values = Mapping[str, Any]  # a number, or one for each window


class Unknown(NamedTuple):
    """What is known of it before the runs. A `sigma` of 0 holds it, and an infinite one says that nothing is."""

    name: str
    mean: float = 0.0
    sigma: float = 0.0
    of_files: bool = False  # it is an error of the train or route file
    bounds: tuple[float, float] = (-np.inf, np.inf)  # data in a wrong unit can send a step anywhere


class Unknowns:
    def __init__(self, listed: Iterable[Unknown]) -> None:
        self.listed = list(listed)
        self.index = {unknown.name: index for index, unknown in enumerate(self.listed)}

    def __len__(self) -> int:
        return len(self.listed)

    def __getitem__(self, name: str) -> Unknown:
        return self.listed[self.index[name]]

    def named(self, values: Floats) -> Values:
        return dict(zip(self.index, values.tolist(), strict=True))

    def weights(self, by_name: Mapping[str, float]) -> Floats:
        """For a weighted sum of some of them."""
        weights = np.zeros(len(self))
        weights[[self.index[name] for name in by_name]] = list(by_name.values())
        return weights

    def curve(self, speed_kmh: Floats) -> Floats:
        """The weights that give w in still, standard air, in the open."""
        weights = np.zeros((len(speed_kmh), len(self)))
        for power, name in enumerate(("a", "linear", "b")):
            weights[:, self.index[name]] = speed_kmh**power
        return weights

    def possible(self, values: Floats) -> Floats:
        low, high = np.transpose([unknown.bounds for unknown in self.listed])
        return np.clip(values, low, high)
