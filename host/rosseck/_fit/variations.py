"""Unknowns that differ between the runs: by day, by group or by consist.

In a window, such an unknown is its common value plus a few further unknowns, each times a known factor.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rosseck._errors import RosseckError
from rosseck._model.train import Train
from rosseck._model.units import Floats, Ints
from rosseck._runs.windows import Windows

from .anemometer import Anemometer
from .forces.air import WIND, wind_on
from .forces.effort import name_of
from .law import Law
from .pool import Pool
from .unknowns import Unknown

TERMS = ("a", "linear", "b")
ENGINE_EXCESS, WAGON_AIR = "the locomotive's a less a wagon's", "a wagon's part of b"
# Standard deviations that only rule out the absurd.
_WIND_KMH = 20.0
_APART = {"a": 20.0, "linear": 1.0, "b": 0.05}


class Variation(NamedTuple):
    of: str
    unknowns: list[Unknown]
    factors: csr_array  # a row for each window, and a column for each of those unknowns


class Varying(ABC):
    @abstractmethod
    def variations(self, windows: Windows) -> Iterator[Variation]:
        """With the same unknowns for any part of the windows."""


def _one_hot(indexes: Ints, count: int) -> csr_array:
    rows = np.arange(len(indexes))
    return csr_array((np.ones(len(rows)), (rows, indexes)), shape=(len(rows), count))


class Winds(Varying):
    """One for each day. Where an anemometer measured it, it is only reported."""

    def __init__(self, windows: Windows, law: Law, anemometer: Anemometer | None) -> None:
        self._days = np.unique(windows.day)
        unmeasured = set(windows.day[~windows.air_is_measured].tolist())
        sigma = _WIND_KMH if "wind_kmh" in law.free else 0.0
        self._unknowns = [
            Unknown(wind_on(day), anemometer.winds_kmh[day])
            if anemometer and day not in unmeasured
            else Unknown(wind_on(day), law.fixed.get("wind_kmh", 0.0), sigma)
            for day in self._days.tolist()
        ]

    def variations(self, windows: Windows) -> Iterator[Variation]:
        yield Variation(WIND, self._unknowns, _one_hot(np.searchsorted(self._days, windows.day), len(self._days)))


class Groups(Varying):
    """Each has its own errors of effort and its own resistance. The common resistance is the mean of the groups'."""

    def __init__(self, runs: Pool, law: Law) -> None:
        used = np.unique(runs.windows.track).tolist()
        self.names = list(dict.fromkeys(runs.legs[index].group for index in used))
        numbers = {name: number for number, name in enumerate(self.names)}
        self._of_leg = np.array([numbers.get(leg.group, -1) for leg in runs.legs])
        self._terms = [term for term in TERMS if term in law.free]
        count = len(self.names)
        self._contrasts = np.vstack([np.eye(count - 1), -np.ones(count - 1)])  # so that they sum to zero

    def __len__(self) -> int:
        return len(self.names)

    def of(self, windows: Windows) -> Ints:
        return self._of_leg[windows.track]

    def variations(self, windows: Windows) -> Iterator[Variation]:
        if len(self) < 2:
            return
        members = _one_hot(self.of(windows), len(self))
        contrasts = members @ csr_array(self._contrasts)
        for term in self._terms:
            unknowns = [Unknown(_own(term, number), 0.0, _APART[term]) for number in range(len(self) - 1)]
            yield Variation(term, unknowns, contrasts)
        for error, sigma in windows.effort_sigmas.items():
            if sigma:
                unknowns = [Unknown(_own(name_of(error), number), 0.0, sigma) for number in range(len(self))]
                yield Variation(name_of(error), unknowns, members)

    def sum_for(self, term: str, number: int) -> dict[str, float]:
        """The weights that give one group's term."""
        own = {_own(term, other): factor for other, factor in enumerate(self._contrasts[number].tolist())}
        return {term: 1.0} | (own if term in self._terms else {})


def _own(name: str, number: int) -> str:
    return f"{name} of group {number}"


class Consists(Varying):
    """The locomotive and the wagons have an a each, and each wagon adds to the air's force."""

    def __init__(self, runs: Pool, train: Train) -> None:
        assert train.locomotive
        assert train.wagons
        self._engine_t = train.locomotive.mass_t
        self.stated_share, self.stated_count = self._engine_t / train.mass_t, train.wagons.count
        self._more_wagons: Floats = np.array([leg.wagons for leg in runs.legs], dtype=float) - self.stated_count

    @classmethod
    def if_they_differ(cls, runs: Pool, train: Train) -> "Consists | None":
        legs = [runs.legs[index] for index in np.unique(runs.windows.track)]
        if not train.wagons or {leg.wagons for leg in legs} == {train.wagons.count}:
            return None
        if legs[0].effort_from == "drawbar":
            raise RosseckError("A drawbar does not measure the locomotive. Fit each number of wagons apart.")
        if len({(leg.group, leg.wagons) for leg in legs}) > len({leg.group for leg in legs}):
            return cls(runs, train)
        if len({leg.wagons for leg in legs}) > 1:
            raise RosseckError(
                "Each group ran with only one number of wagons, so a group's difference cannot be told from the "
                "wagons'. Fit without --by, or add runs of one group with another number."
            )
        raise RosseckError(
            f"All runs have {legs[0].wagons} wagons, which does not tell the resistance with the {train.wagons.count} "
            f"of {train.source}. Describe the train that ran in that file, or add runs with another number."
        )

    def variations(self, windows: Windows) -> Iterator[Variation]:
        more_engine = self._engine_t / windows.mass_t - self.stated_share
        more_wagons = self._more_wagons[windows.track]
        yield Variation("a", [Unknown(ENGINE_EXCESS, 0.0, _APART["a"])], csr_array(more_engine[:, None]))
        yield Variation("b", [Unknown(WAGON_AIR, 0.0, _APART["b"])], csr_array(more_wagons[:, None]))
