"""The fit, from runs to coefficients. docs/method/fit.md explains each step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from rosseck._model.route import Route
from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import GRAVITY_MS2, Floats
from rosseck._progress import progress
from rosseck._runs.prepare import Log
from rosseck._runs.windows import Windows

from . import checks, selection
from .agreement import Agreement, compare_runs
from .anemometer import calibrate_anemometer
from .calibration import Heights, correct_heights, doubt_calibration
from .coasting import Coasting, disagreement, fit_coasting, reconciled
from .equation import Equation
from .forces.air import wind_on
from .forces.force import Given
from .forces.line import RELIEF, SHIFTS
from .law import Law
from .legs import Leg
from .loads import Loads, doubt_masses, weigh_runs
from .pool import Pool, check_enough, pool, settle_tunnels
from .posterior import Estimate
from .prior import Prior
from .reduction import Reduced, Setting, reduce_log
from .solver import STAGES, Solver
from .third_term import ThirdTerm, third_term
from .unknowns import Unknowns
from .variations import Consists, Groups, Varying, Winds


@dataclass(frozen=True, eq=False)
class Fit:
    train: Train
    route: Route | None
    law: Law
    legs: list[Leg]
    solver: Solver
    estimate: Estimate
    heights: Heights | None
    loads: Loads
    residuals: Floats  # resistance that nothing explains, in each window
    offsets: dict[int, float]
    third_term: ThirdTerm
    coasting: Coasting | None
    groups: Groups
    consists: Consists | None

    @property
    def windows(self) -> Windows:
        return self.solver.equation.windows

    @property
    def unknowns(self) -> Unknowns:
        return self.solver.equation.unknowns

    @property
    def used_legs(self) -> list[Leg]:
        return [self.legs[index] for index in np.unique(self.windows.track)]

    @property
    def of_trailing_load(self) -> bool:
        return self.legs[0].effort_from == "drawbar"

    @property
    def weight_kn(self) -> float:
        return self.train.trailing_t * GRAVITY_MS2 if self.of_trailing_load else self.train.weight_kn

    def weights(self, name: str) -> Floats:
        """Of one unknown. The wind is the mean of the days'."""
        names = [wind_on(day) for day in np.unique(self.windows.day)] if name == "wind_kmh" else [name]
        return self.unknowns.weights(dict.fromkeys(names, 1 / len(names)))

    def term(self, name: str) -> tuple[float, float]:
        """Its value and half-width."""
        return self.estimate.of(self.weights(name))

    def curve(self, speed_kmh: Floats) -> tuple[Floats, Floats]:
        weights = self.unknowns.curve(speed_kmh)
        return weights @ self.estimate.values, self.estimate.half_width(weights)

    def height_variances(self, sums: Floats) -> Floats:
        """Of weighted sums of the corrected heights, each a column. It covers the doubt about all other unknowns."""
        solver, unit_m = self.solver, self.train.uncertainty.height_m / SIGMAS
        given = solver.noise.doubt(solver.shape, "height", sums) * (self.estimate.scale * unit_m) ** 2
        moved = sums.T @ solver.noise.explain(solver.shape, "height", solver.columns[:, :-1]) * unit_m
        if self.heights and solver.equation.ground:
            moved[:, self.unknowns.index[RELIEF]] += sums.T @ solver.equation.ground.relief_m(self.heights.position_m)
        return given + np.einsum("ij,jk,ik->i", moved, self.estimate.covariance, moved)


def fit_logs(logs: Sequence[Log], setting: Setting, law: Law, warnings: list[str]) -> Fit:
    """Of runs that are in memory already."""
    return fit_reduced([reduce_log(log, setting, keep_samples=True) for log in logs], setting, law, warnings)


def fit_reduced(reduced: Sequence[Reduced], setting: Setting, law: Law, warnings: list[str]) -> Fit:
    train, ground = setting.train, setting.ground()
    with progress("Fitting", 2 + 2 * STAGES) as done:
        runs, fits_tunnel = settle_tunnels(pool(reduced, warnings), train, warnings)
        check_enough(runs, law)
        shifts_m = selection.rough_shifts_m(runs.windows, ground, setting.shift_doubt_m)
        shifted = selection.shifted(runs.windows, ground, shifts_m)
        mass_doubts = doubt_masses(runs.legs, shifted, train)
        unit_doubts = checks.doubt_units(shifted, train, bool(shifted.has_gradients.all()) and not setting.surveyed)
        warnings += mass_doubts + unit_doubts
        stages = count(1)

        def advance() -> None:
            done(next(stages))

        advance()
        given = Given(train, law, ground, fits_tunnel, calibrate_anemometer(runs.windows), False)
        solver, agreement, groups, consists = _solve(runs, given, shifts_m, advance)
        equation, estimate = solver.equation, solver.estimate()
        if not unit_doubts:  # otherwise more driving is not the remedy
            checks.check_precision(equation, law, estimate)
        advance()
        coasting = fit_coasting(solver, estimate, advance)
        heights = correct_heights(solver, estimate)
        loads = weigh_runs(runs.legs, solver, estimate)
    explained = loads.drag + (heights.drag if heights else 0.0)
    linear = third_term(solver, law, estimate)
    warnings += checks.doubt_runs(runs.legs, equation) + agreement.doubts
    warnings += doubt_calibration(equation, estimate, None if setting.surveyed else heights)
    if not mass_doubts:  # otherwise they are the cause
        warnings += checks.doubt_residuals(equation, estimate, -equation.unexplained(estimate.values) - explained)
    if coasting and not coasting.agrees:
        warnings.append(disagreement(solver, estimate, coasting, runs.legs, linear.supported and not law.davis))
        estimate = reconciled(solver, estimate, coasting)
    a_alone = equation.unknowns.weights({"a": 1.0})
    estimate = replace(estimate, covariance=estimate.covariance + agreement.variance_of_a * np.diag(a_alone))
    warnings += checks.doubt_terms(equation, estimate)
    if "linear" not in law.fixed and linear.supported != law.davis:
        warnings.append(linear.advice)
    return Fit(
        train=train,
        route=setting.route,
        law=law,
        legs=runs.legs,
        solver=solver,
        estimate=estimate,
        heights=heights,
        loads=loads,
        residuals=-equation.unexplained(estimate.values) - explained,
        offsets=agreement.offsets,
        third_term=linear,
        coasting=coasting,
        groups=groups,
        consists=consists,
    )


def _solve(
    runs: Pool, given: Given, shifts_m: Floats, advance: Callable[[], None]
) -> tuple[Solver, Agreement, Groups, Consists | None]:
    """Again without any run that is far from all the others."""
    law = given.law
    while True:
        checks.check_driving(runs.windows, law)
        groups, consists = Groups(runs, law), Consists.if_they_differ(runs, given.train)
        varying: list[Varying] = [groups, consists] if consists else [groups]
        if law.wind:
            varying.append(Winds(runs.windows, law, given.anemometer))
        loads_differ = np.ptp(runs.windows.mass_t) > 0 or given.train.uncertainty.load_percent
        compares = len(groups) > 1 or bool(consists or loads_differ)
        equation = Equation(runs.windows, given._replace(compares=compares), varying)
        start = Prior.of(equation.unknowns).mean
        if given.ground:
            start += equation.unknowns.weights(dict(zip(SHIFTS, shifts_m.tolist(), strict=True)))
        solver = Solver(equation, start, advance)
        agreement = compare_runs(runs.legs, solver, law)
        if not agreement.outcasts:
            return solver, agreement, groups, consists
        runs = runs.without("unlike the other runs", np.isin(runs.windows.track, agreement.outcasts))
