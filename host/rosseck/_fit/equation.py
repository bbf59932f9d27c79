"""The equation of motion over each window.

    gain · true rotating factor / stated one = effort − gradient − curves − rolling resistance − air drag

The gain of speed stays the dependent variable. Otherwise the fit could lower its residuals by shrinking everything.
To add an unknown, give it to one of the forces, or write a force and list it here.
"""

import numpy as np

from rosseck._model.train import SIGMAS
from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

from .forces.air import Air
from .forces.effort import Effort
from .forces.force import Force, Given
from .forces.line import OnRoute, Unmapped, shift_m
from .forces.rolling import Rolling
from .unknowns import Unknown, Unknowns

ROTATING = "rotating mass factor"


class Equation:
    def __init__(self, windows: Windows, given: Given, unknowns: Unknowns | None = None) -> None:
        self.windows, self.given, self.train, self.ground = windows, given, given.train, given.ground
        line = OnRoute(windows, given, given.ground) if given.ground else Unmapped(windows, given)
        self._resisting: list[Force] = [Rolling(windows, given), Air(windows, given)]
        self._forces = [*self._resisting, line, Effort(windows, given)]
        self.unknowns = unknowns or self._list_unknowns()

    def _list_unknowns(self) -> Unknowns:
        sigma = self.train.uncertainty.rotating_mass_factor / SIGMAS
        rotating = Unknown(ROTATING, self.train.rotating_mass_factor, sigma, of_files=True, bounds=(0.05, 20))
        return Unknowns([*(unknown for force in self._forces for unknown in force.unknowns()), rotating])

    def over(self, windows: Windows) -> "Equation":
        """With the same unknowns."""
        return Equation(windows, self.given, self.unknowns)

    def shift_m(self, values: Floats) -> Floats:
        return shift_m(self.windows, self.unknowns.named(values))

    def typical_resistance(self, values: Floats) -> float:
        """The mean of what the windows met, in their air, wind and tunnels."""
        named = self.unknowns.named(values)
        return abs(sum(float(force.push(named).force.mean()) for force in self._resisting))

    def linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """How the gain changes with each unknown, and the gain that these values leave unexplained."""
        named, index = self.unknowns.named(values), self.unknowns.index
        total, columns = np.zeros(len(self.windows)), np.zeros((len(self.windows), len(index)), order="F")
        for force in self._forces:
            push = force.push(named)
            total += push.force
            for name, slope in push.slopes.items():
                columns[:, index[name]] += slope
        columns[:, index[ROTATING]] = -total / named[ROTATING]
        nimbleness = self.train.rotating_mass_factor / named[ROTATING]
        return nimbleness * columns, self.windows.gain - nimbleness * total
