"""The effort, with the errors that its sources declare, a wrong mass, and a lag of the logged speed."""

from collections.abc import Iterator

from rosseck._fit.unknowns import Unknown, Values
from rosseck._model.train import SIGMAS
from rosseck._runs.windows import ErrorName

from .force import Force, Push, proportional

LIGHTNESS = "lightness"  # the stated mass over the true one, less 1; it moves every effort alike
LAG = "lag"
# By how much the speed may be logged later than the effort. Power goes on at low speed and off at high, so even
# a twentieth of a second would move b by 1 %.
_LAG_S = 0.2


def name_of(error: ErrorName) -> str:
    return ": ".join(error)


class Effort(Force):
    def unknowns(self) -> Iterator[Unknown]:
        stated, ground, sigmas = self.given.train.uncertainty, self.given.ground, self.windows.effort_sigmas
        yield Unknown(LIGHTNESS, 0.0, stated.mass_percent / 100 / SIGMAS, of_files=True)
        for error, sigma in sigmas.items():
            yield Unknown(name_of(error), 0.0, sigma, of_files=True)
        may_lag = stated.torque_percent or any(sigmas.values()) or (ground and ground.surveyed)
        yield Unknown(LAG, 0.0, _LAG_S if may_lag else 0.0)

    def push(self, values: Values) -> Push:
        windows = self.windows
        slopes = {name_of(error): effort for error, effort in windows.effort_errors.items()}
        return proportional(slopes | {LIGHTNESS: windows.effort, LAG: -windows.effort_rate}, values, windows.effort)
