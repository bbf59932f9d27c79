"""What the runs say of the train and route files, and where that is more than the files allow."""

from math import exp
from typing import NamedTuple

from rosseck._model.train import SIGMAS
from rosseck._model.units import Bools, Floats
from rosseck._runs.effort.supply import SUPPLY
from rosseck._runs.effort.traction import BRAKING, SCALE, TILT

from .equation import ROTATING, Equation
from .forces.effort import LIGHTNESS, name_of
from .forces.line import CURVE_FACTOR, RELIEF, SHIFTS
from .posterior import Estimate
from .solver import Solver

_HEIGHT_SLACK = 1.5  # their scatter is itself known only roughly
_CLEAR_EFFORT = 1.0  # N/kN; less may be noise about zero


class Heights(NamedTuple):
    position_m: Floats
    correction_m: Floats  # to add to the route's
    half_width_m: float  # what the route's heights seem to be off by
    drag: Floats  # what the corrections add to each window


def correct_heights(solver: Solver, estimate: Estimate) -> Heights | None:
    equation = solver.equation
    if not equation.ground or "height" not in solver.shape:
        return None
    sizes = solver.noise.explain(solver.shape, "height", -equation.unexplained(estimate.values)[:, None])[:, 0]
    knots = equation.ground.height_design(equation.windows, equation.shift_m(solver.design_values))[1]
    stated_m = equation.train.uncertainty.height_m
    found_m = float(stated_m * exp(solver.shape["height"]) * estimate.scale)
    position_m, relief = equation.ground.knots_m[knots], estimate.values[equation.unknowns.index[RELIEF]]
    correction_m = sizes * stated_m / SIGMAS + relief * equation.ground.relief_m(position_m)
    return Heights(position_m, correction_m, found_m, solver.noise.felt("height", sizes))


def effort_sources(equation: Equation) -> list[str]:
    """The torque curves, and any effort that was measured."""
    return [source for source, kind in equation.windows.effort_errors if kind == SCALE and source != BRAKING]


def pulling_error(equation: Equation, source: str) -> Floats:
    """The weights that give by what share a source pulls harder than stated, on average over the runs."""
    errors = equation.windows.effort_errors
    stated = errors[source, SCALE]
    if not (pulling := stated > _CLEAR_EFFORT).any():
        return equation.unknowns.weights({name_of((source, SCALE)): 1.0})
    return _mean_error(equation, [error for error in errors if error[0] == source], pulling, stated)


def braking_error(equation: Equation) -> Floats | None:
    """Likewise for all electric braking, if there was any."""
    windows = equation.windows
    if not (braking := windows.effort < -_CLEAR_EFFORT).any():
        return None
    return _mean_error(equation, list(windows.effort_errors), braking, windows.effort)


def _mean_error(equation: Equation, errors: list[tuple[str, str]], rows: Bools, stated: Floats) -> Floats:
    added = {name_of(error): equation.windows.effort_errors[error][rows].sum() for error in errors}
    return equation.unknowns.weights(added) / stated[rows].sum()


def scale_per_weight(equation: Equation, estimate: Estimate, error: Floats) -> tuple[float, float]:
    """True over stated effort per weight, and its half-width."""
    share, width = estimate.of(error + equation.unknowns.weights({LIGHTNESS: 1.0}))
    return 1 + share, width


def main_shift(equation: Equation) -> str:
    """That of the logged chainage, if any run has one."""
    return SHIFTS[int(equation.windows.by_chainage.any())]


def doubt_calibration(equation: Equation, estimate: Estimate, heights: Heights | None) -> list[str]:
    stated, doubts = equation.train.uncertainty, doubt_efforts(equation, estimate)
    shifted = "The gradients lie {:+.0f} m from where the position puts them", "the route's chainage, and --start-m"
    checks = {
        ROTATING: ("The rotating mass factor comes out at {:.3f}", "it, the gradients and the wheel diameter"),
        CURVE_FACTOR: ("The curves resist {:.2f} times as much as Röckl's formula says", "the route's radii"),
        **dict.fromkeys(SHIFTS, shifted),
    }
    for source in effort_sources(equation):
        checks[name_of((source, TILT))] = f"The {source} is tilted by {{:+.1%}} at its upper end", "that curve"
    for name, (found, remedy) in checks.items():
        if name not in equation.unknowns.index:
            continue
        unknown, weights = equation.unknowns[name], equation.unknowns.weights({name: 1.0})
        allowed = SIGMAS * unknown.sigma
        if allowed and _outside(estimate, weights, unknown.mean - allowed, unknown.mean + allowed):
            doubts.append(
                f"{found.format(weights @ estimate.values)}. That is outside what [uncertainty] allows: "
                f"{unknown.mean:g} ± {allowed:.3g}. Check {remedy}."
            )
    if heights and heights.half_width_m > _HEIGHT_SLACK * stated.height_m:
        doubts.append(
            f"The route's heights seem to be off by ±{heights.half_width_m:.2f} m. That is outside what "
            f"[uncertainty] allows: ±{stated.height_m:g} m. The intervals take it in; check the gradients."
        )
    return doubts


def doubt_efforts(equation: Equation, estimate: Estimate) -> list[str]:
    stated, sources = equation.train.uncertainty, effort_sources(equation)
    errors = {source: pulling_error(equation, source) for source in sources}
    braking = braking_error(equation)
    if braking is not None and SUPPLY not in sources:  # what regenerating gives back varies with the line
        errors[BRAKING] = braking
    doubts = []
    for source, error in errors.items():
        mass, torque = stated.mass_percent / 100, stated.torque_percent / 100
        cause = (
            f"That is outside what [uncertainty] allows: ±{stated.mass_percent:g} % of mass and "
            f"±{stated.torque_percent:g} % of torque. Check mass_t, the curve and the meter."
        )
        if source == SUPPLY:
            torque, cause = 0.12, "Check mass_t and [supply], and that the meter sees the whole train."
        weights = error + equation.unknowns.weights({LIGHTNESS: 1.0})
        if _outside(estimate, weights, (1 - torque) / (1 + mass) - 1, (1 + torque) / (1 - mass) - 1):
            doubts.append(
                f"With {source}, the train {'brakes' if source == BRAKING else 'pulls'} "
                f"{1 + weights @ estimate.values:.3f} times as hard for its weight as the file says. {cause}"
            )
    return doubts


def _outside(estimate: Estimate, weights: Floats, low: float, high: float) -> bool:
    """By more than a standard error, so that a value on the very edge raises no alarm."""
    value, width = estimate.of(weights)
    error = width / estimate.sigmas
    return not low - error <= value <= high + error
