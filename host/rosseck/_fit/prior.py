"""What is known of the unknowns before the runs: from the files, and from how wrong they may be."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rosseck._model.units import Bools, Floats, Ints

from .equation import CURVING, LAG, RELIEF, ROTATING, SLOPE, TERM_INDEX, TUNNEL, Equation
from .law import Law

SIGMAS = 2.0  # in a half-width of [uncertainty]
_WIND_KMH, _SLOPE_PERMILLE, _TUNNEL_FACTOR = 20.0, 20.0, 3.0  # standard deviations that only rule out the absurd
# By how much the speed may be logged later than the effort. Power goes on at low speed and off at high, so even
# a twentieth of a second would move b by 1 %.
_LAG_S = 0.2
# Smoothing leaves a receiver's hills and curves too flat or too sharp, which must not pass for rotating mass.
_SURVEYED_SCALE = 0.25
_LEAST_TORQUE_SHARE = 1e-5  # with none at all, the scales' covariance would have no inverse


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Floats
    covariance: Floats  # nothing for an unknown that is held, or flat
    flat: Bools  # nothing is known of it

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero(self.flat | (np.diag(self.covariance) > 0))

    @cached_property
    def precision(self) -> Floats:
        known = np.ix_(*[np.flatnonzero(np.diag(self.covariance))] * 2)
        precision = np.zeros_like(self.covariance)
        precision[known] = np.linalg.inv(self.covariance[known])
        return precision

    def freeing(self, index: int) -> "Prior":
        return replace(self, flat=self.flat | (np.arange(len(self.mean)) == index))

    def widened(self, variances: Floats) -> "Prior":
        return replace(self, covariance=self.covariance + np.diag(variances))


def scale_covariance(count: int, mass_percent: float, torque_percent: float) -> Floats:
    """A wrong mass moves every scale alike, and a wrong curve only its own."""
    if not mass_percent and not torque_percent:
        return np.zeros((count, count))
    torque = max(torque_percent / 100, _LEAST_TORQUE_SHARE)
    return ((mass_percent / 100) ** 2 + torque**2 * np.eye(count)) / SIGMAS**2


def make_prior(equation: Equation, law: Law, fits_tunnel: bool) -> Prior:
    train, unknowns, stated = equation.train, equation.unknowns, equation.train.uncertainty
    mean, sigma = np.zeros((2, unknowns.count))
    flat = np.zeros(unknowns.count, dtype=bool)
    for name, index in TERM_INDEX.items():
        mean[index], flat[index] = law.fixed.get(name, 0.0), name in law.free
    mean[unknowns.winds] = law.fixed.get("wind_kmh", 0.0)
    sigma[unknowns.winds] = _WIND_KMH if "wind_kmh" in law.free else 0.0
    mean[TUNNEL] = train.resistance.tunnel_factor if train.resistance else 1.0
    sigma[TUNNEL] = _TUNNEL_FACTOR if fits_tunnel else 0.0
    mean[ROTATING], sigma[ROTATING] = train.rotating_mass_factor, stated.rotating_mass_factor / SIGMAS
    surveyed = equation.ground is not None and equation.ground.surveyed
    sigma[LAG] = _LAG_S if stated.torque_percent or surveyed else 0.0
    if equation.ground:
        sigma[unknowns.shifts] = stated.position_m / SIGMAS
        sigma[[RELIEF, CURVING]] = _SURVEYED_SCALE if surveyed else 0.0
    elif stated.height_m and np.ptp(equation.windows.heading):
        sigma[SLOPE] = _SLOPE_PERMILLE
    mean[unknowns.scales] = 1.0
    covariance = np.diag(sigma**2)
    scales = scale_covariance(len(unknowns.scales), stated.mass_percent, stated.torque_percent)
    covariance[np.ix_(unknowns.scales, unknowns.scales)] = scales
    return Prior(mean, covariance, flat)
