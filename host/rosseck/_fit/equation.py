"""The equation of motion over each window.

    gain · true rotating factor / stated one = effort − gradient − curves − rolling resistance − air drag

The gain of speed stays the dependent variable. Otherwise the fit could lower its residuals by shrinking everything.
To add an unknown, give it to one of the forces, or write a force and list it here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csc_array, hstack

from rosseck._model.train import SIGMAS
from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

from .forces.air import WIND, Air
from .forces.effort import Effort
from .forces.force import Force, Given
from .forces.line import OnRoute, Unmapped, shift_m
from .forces.rolling import Rolling
from .unknowns import Unknown, Unknowns, Values
from .variations import Varying

ROTATING = "rotating mass factor"


class Equation:
    def __init__(
        self, windows: Windows, given: Given, varying: Sequence[Varying], unknowns: Unknowns | None = None
    ) -> None:
        self.windows, self.given, self.train, self.ground = windows, given, given.train, given.ground
        line = OnRoute(windows, given, given.ground) if given.ground else Unmapped(windows, given)
        self._air, self._effort = Air(windows, given), Effort(windows, given)
        self._resisting: list[Force] = [Rolling(windows, given), self._air]
        self._forces = [*self._resisting, line, self._effort]
        self._varying = varying
        self._variations = [variation for one in varying for variation in one.variations(windows)]
        self.unknowns = unknowns or self._list_unknowns()

    def _list_unknowns(self) -> Unknowns:
        sigma = self.train.uncertainty.rotating_mass_factor / SIGMAS
        rotating = Unknown(ROTATING, self.train.rotating_mass_factor, sigma, of_files=True, bounds=(0.05, 20))
        common = [unknown for force in self._forces for unknown in force.unknowns()]
        varied = [unknown for variation in self._variations for unknown in variation.unknowns]
        return Unknowns([*common, rotating, *varied])

    def over(self, windows: Windows) -> "Equation":
        """With the same unknowns."""
        return Equation(windows, self.given, self._varying, self.unknowns)

    def family(self, *names: str) -> list[str]:
        """These unknowns, and those by which they differ between the runs."""
        varied = [variation for variation in self._variations if variation.of in names]
        return [*names, *(unknown.name for variation in varied for unknown in variation.unknowns)]

    def shift_m(self, values: Floats) -> Floats:
        return shift_m(self.windows, self.unknowns.named(values))

    def typical_resistance(self, values: Floats) -> float:
        """The mean of what the windows met, in their air, wind and tunnels."""
        felt = self._felt(values)
        return abs(sum(float(force.push(felt).force.mean()) for force in self._resisting))

    def unexplained(self, values: Floats) -> Floats:
        """The gain that these values do not account for."""
        felt = self._felt(values)
        return self.windows.gain - self._nimbleness(felt) * self._total(felt)

    def linearised(self, values: Floats) -> csc_array:
        """A column for each unknown, of how the gain changes with it; and last, the gain that is unexplained."""
        felt, index = self._felt(values), self.unknowns.index
        total, common = np.zeros(len(self.windows)), np.zeros((len(self.windows), index[ROTATING] + 1), order="F")
        for force in self._forces:
            push = force.push(felt)
            total += push.force
            for name, slope in push.slopes.items():
                common[:, index[name]] += slope
        common[:, index[ROTATING]] = -total / felt[ROTATING]
        common *= self._nimbleness(felt)
        varied = [csc_array(one.factors * common[:, [index[one.of]]]) for one in self._variations]
        unexplained = self.windows.gain - self._nimbleness(felt) * total
        return csc_array(hstack([csc_array(common), *varied, csc_array(unexplained[:, None])], format="csc"))

    def by_lightness(self, values: Floats) -> Floats:
        """How the gain changes with less load. The effort and the air's force stay, and so does the rotating mass."""
        felt = self._felt(values)
        rotating_share = 1 - 1 / self.train.rotating_mass_factor
        unchanged = self._effort.push(felt).force + self._air.push(felt).force
        return self._nimbleness(felt) * (unchanged - rotating_share * self._total(felt))

    def by_wind(self, values: Floats) -> Floats:
        """How the gain changes with each km/h of wind that no anemometer measures."""
        return self._air.push(self._felt(values)).slopes[WIND]

    def _total(self, felt: Values) -> Floats:
        return np.sum([force.push(felt).force for force in self._forces], axis=0)

    def _nimbleness(self, felt: Values) -> float:
        return float(self.train.rotating_mass_factor / felt[ROTATING])

    def _felt(self, values: Floats) -> Values:
        """One that varies has a value for each window."""
        felt: dict[str, Any] = dict(self.unknowns.named(values))
        for of, unknowns, factors in self._variations:
            felt[of] = felt[of] + factors @ np.array([felt[unknown.name] for unknown in unknowns])
        return felt
