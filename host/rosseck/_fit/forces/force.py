"""What a force is given, and what it must give."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rosseck._fit.anemometer import Anemometer
from rosseck._fit.law import Law
from rosseck._fit.places import Ground
from rosseck._fit.unknowns import Unknown, Values
from rosseck._model.train import Train
from rosseck._model.units import Floats
from rosseck._runs.windows import Windows


class Given(NamedTuple):
    train: Train
    law: Law
    ground: Ground | None
    fits_tunnel: bool
    anemometer: Anemometer | None
    compares: bool  # one run is set against another: by group, by consist or by load


class Push(NamedTuple):
    """In N/kN for each window, positive where it speeds the train up."""

    force: Floats
    slopes: dict[str, Floats]  # how that changes with each unknown


class Force(ABC):
    def __init__(self, windows: Windows, given: Given) -> None:
        self.windows, self.given = windows, given

    @abstractmethod
    def unknowns(self) -> Iterator[Unknown]: ...

    @abstractmethod
    def push(self, values: Values) -> Push: ...


def term(law: Law, name: str) -> Unknown:
    """A coefficient of the resistance: free, held at a value, or absent."""
    return Unknown(name, law.fixed.get(name, 0.0), np.inf if name in law.free else 0.0)


def proportional(slopes: dict[str, Floats], values: Values, known: Floats | float = 0.0) -> Push:
    """A force that is linear in its unknowns."""
    return Push(np.asarray(sum((values[name] * slope for name, slope in slopes.items()), known)), slopes)
