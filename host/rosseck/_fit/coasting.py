"""Fits the coasting alone. That needs no effort, so it checks whatever may be wrong with the effort."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rosseck._model.units import Floats

from .checks import measured_range_kmh, speed_range_kmh
from .legs import Leg
from .posterior import Estimate, update
from .solver import Solver
from .variations import TERMS

_ENOUGH_S, _ENOUGH_WINDOWS = 30.0, 8
_CHECKED_SPEEDS = 9
_APART_WIDTHS = 1.5  # of the half-width of their difference; sound runs lie so far apart once in a hundred fits
_LEAST_OWN_SHARE = 0.5  # of the coasting's variance: each fit learns its own noise, so they never quite coincide
_LEAST_SHARE = 0.01  # of the resistance: a smaller difference matters to nobody
_BEYOND_DOUBT = 2.0  # times what chance explains
_SPANNING_RATIO = 1.5  # of highest to lowest speed, for the coasting to give a curve by itself


class Coasting(NamedTuple):
    estimate: Estimate
    speed_range_kmh: tuple[float, float]
    seconds: float
    apart: float = 0.0  # from the full fit, over the most that chance explains
    worst_kmh: float = 0.0  # where that is

    @property
    def agrees(self) -> bool:
        return self.apart <= 1

    @property
    def overrules(self) -> bool:
        """The full fit is plainly wrong, and the coasting gives a whole curve by itself."""
        low, high = self.speed_range_kmh
        return self.apart > _BEYOND_DOUBT and high >= _SPANNING_RATIO * low


def fit_coasting(solver: Solver, full: Estimate, advance: Callable[[], None]) -> Coasting | None:
    """None where there is too little of it."""
    equation = solver.equation
    windows = equation.windows.select(equation.windows.coasting).without_effort()
    seconds = float(windows.span_s.sum())
    if equation.windows.coasting.all() and not equation.windows.effort.any():
        return Coasting(full, measured_range_kmh(windows), seconds)
    if seconds < _ENOUGH_S or len(windows) < _ENOUGH_WINDOWS:
        return None
    if equation.ground and equation.ground.surveyed:
        if min(windows.span_s[windows.heading == way].sum() for way in (1, -1)) < _ENOUGH_S:
            return None  # one way, it cannot tell resistance from a drift of the receiver's heights
        # It takes all the passes to show how wrong the heights are.
        alone = update(solver.weigh(windows), solver.prior, solver.values, full.scale)
    else:  # it learns its own noise, since a wrong effort inflates the full fit's and would hide in it
        alone = Solver(equation.over(windows), solver.values, advance, solver.shape).estimate()
    low, high = speed_range_kmh(windows)
    speed_kmh = np.linspace(low, high, _CHECKED_SPEEDS)
    apart = _apart(equation.unknowns.curve(speed_kmh), full, alone)
    return Coasting(alone, (low, high), seconds, float(apart.max()), float(speed_kmh[apart.argmax()]))


def _apart(curve: Floats, full: Estimate, alone: Estimate) -> Floats:
    """Their difference at each speed, over the most that chance explains.

    The coasting is a part of the full fit, so the variance of the difference is the difference of the variances.
    """
    full_width, own_width = full.half_width(curve), alone.half_width(curve)
    by_chance = _APART_WIDTHS * np.sqrt(np.maximum(own_width**2 - full_width**2, _LEAST_OWN_SHARE * own_width**2))
    allowed = np.maximum(by_chance, _LEAST_SHARE * np.abs(curve @ full.values))
    return np.abs(curve @ (alone.values - full.values)) / allowed


def reconciled(solver: Solver, full: Estimate, coasting: Coasting) -> Estimate:
    """Where they disagree: a band that holds both, about the coasting's resistance if that overrules the other."""
    unknowns, alone = solver.equation.unknowns, coasting.estimate
    if coasting.overrules:
        terms = unknowns.weights(dict.fromkeys(solver.equation.family(*TERMS), 1.0)) > 0
        difference = terms * (alone.values - full.values)
        covariance = full.covariance * np.outer(~terms, ~terms) + alone.covariance * np.outer(terms, terms)
        covariance += np.outer(difference, difference) / full.sigmas**2
        return replace(full, values=full.values + difference, covariance=covariance)
    # By the same amount at every speed, since the coasting says nothing beyond its own.
    curve = unknowns.curve(np.linspace(*coasting.speed_range_kmh, _CHECKED_SPEEDS))
    reach = np.abs(curve @ (alone.values - full.values)).max() + alone.half_width(curve).min()
    return replace(full, covariance=full.covariance + np.diag(unknowns.weights({"a": (reach / full.sigmas) ** 2})))


def disagreement(solver: Solver, full: Estimate, coasting: Coasting, legs: list[Leg], needs_linear: bool) -> str:
    equation = solver.equation
    curve = equation.unknowns.curve(np.array([coasting.worst_kmh]))[0]
    causes = list(dict.fromkeys(leg.suspect for leg in legs if leg.suspect))
    stated = equation.train.uncertainty
    if not stated.torque_percent or not stated.mass_percent:
        causes.insert(0, "an error of the mass or the effort, which [uncertainty] states as exact")
    if needs_linear:
        causes.insert(0, "the linear term that was not fitted")
    (alone, width), together = coasting.estimate.of(curve), full.of(curve)[0]
    if alone > together and not all(leg.has_brake for leg in legs):
        causes.append("light braking during the coasts, since no brake signal was logged")
    result = "The result is from the coasting, and its band" if coasting.overrules else "The band"
    return (
        f"The coasting disagrees with the full fit: at {coasting.worst_kmh:.0f} km/h it gives {alone:.2f} ± "
        f"{width:.2f} N/kN, against {together:.2f}. The likely cause is {'; or else '.join(causes)}. "
        f"{result} was widened to hold both."
    )
