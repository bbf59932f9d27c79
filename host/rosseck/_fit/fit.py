"""The fit, from runs to coefficients. docs/method.md explains each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rosseck._model.route import Route
from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import GRAVITY_MS2, Floats
from rosseck._progress import progress
from rosseck._runs.prepare import Log
from rosseck._runs.track import Track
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
from .places import Ground
from .posterior import Estimate
from .prior import Prior
from .solver import Solver
from .third_term import ThirdTerm, third_term
from .unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class Fit:
    train: Train
    route: Route | None
    law: Law
    tracks: list[Track]
    solver: Solver
    estimate: Estimate
    heights: Heights | None
    residuals: Floats  # resistance that nothing explains, in each window
    offsets: dict[int, float]
    third_term: ThirdTerm
    coasting: Coasting | None

    @property
    def windows(self) -> Windows:
        return self.solver.equation.windows

    @property
    def unknowns(self) -> Unknowns:
        return self.solver.equation.unknowns

    @property
    def used_tracks(self) -> list[Track]:
        return [self.tracks[index] for index in np.unique(self.windows.track)]

    @property
    def of_trailing_load(self) -> bool:
        return self.tracks[0].traction.source == "drawbar"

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
        moved = sums.T @ solver.noise.explain(solver.shape, solver.columns[:, :-1])["height"][0] * unit_m
        if self.heights and solver.equation.ground:
            moved[:, self.unknowns.index[RELIEF]] += sums.T @ solver.equation.ground.relief_m(self.heights.position_m)
        return given + np.einsum("ij,jk,ik->i", moved, self.estimate.covariance, moved)


def fit_logs(
    logs: Sequence[Log],
    train: Train,
    route: Route | None,
    law: Law,
    excluded_m: Sequence[tuple[float, float]],
    warnings: list[str],
    surveyed: bool = False,
) -> Fit:
    with progress("Fitting", 4) as done:
        tracks = selection.screened(logs, train, route, excluded_m, warnings)
        ground = Ground(route, train, surveyed) if route else None
        selection.keep_coasting(tracks, train, ground)
        done(1)
        screened = selection.usable_windows(tracks, train, law)
        shifts_m = selection.rough_shifts_m(screened, ground, 0 if surveyed else train.uncertainty.position_m)
        windows = selection.shifted(screened, ground, shifts_m)
        unit_doubts = checks.doubt_units(windows, train, bool(windows.has_gradients.all()) and not surveyed)
        warnings += unit_doubts
        fits_tunnel = selection.settle_tunnels(tracks, windows, train, warnings)
        selection.leave_out_wild(tracks, windows, train, ground, shifts_m, warnings)
        done(2)
        given = Given(train, law, ground, fits_tunnel, calibrate_anemometer(screened))
        solver, agreement = _solve(tracks, screened, given, shifts_m)
        equation, estimate = solver.equation, solver.estimate()
        if not unit_doubts:  # otherwise more driving is not the remedy
            checks.check_precision(equation, law, estimate)
        done(3)
        coasting = fit_coasting(solver, estimate)
    heights = correct_heights(solver, estimate)
    drag_of_heights = heights.drag if heights else 0.0
    linear = third_term(solver, law, estimate)
    warnings += checks.doubt_runs(tracks, equation) + agreement.doubts
    warnings += doubt_calibration(equation, estimate, None if surveyed else heights)
    warnings += checks.doubt_residuals(equation, estimate, -equation.linearised(estimate.values)[1] - drag_of_heights)
    if coasting and not coasting.agrees:
        warnings.append(disagreement(solver, estimate, coasting, tracks, linear.supported and not law.davis))
        estimate = reconciled(solver, estimate, coasting)
    a_alone = equation.unknowns.weights({"a": 1.0})
    estimate = replace(estimate, covariance=estimate.covariance + agreement.variance_of_a * np.diag(a_alone))
    warnings += checks.doubt_terms(equation, estimate)
    if "linear" not in law.fixed and linear.supported != law.davis:
        warnings.append(linear.advice)
    residuals = -equation.linearised(estimate.values)[1] - drag_of_heights
    return Fit(train, route, law, tracks, solver, estimate, heights, residuals, agreement.offsets, linear, coasting)


def _solve(tracks: list[Track], screened: Windows, given: Given, shifts_m: Floats) -> tuple[Solver, Agreement]:
    """Again without any run that is far from all the others."""
    while True:
        windows = selection.still_usable(screened, tracks) or selection.usable_windows(tracks, given.train, given.law)
        checks.check_driving(windows, given.law)
        equation = Equation(windows, given)
        start = Prior.of(equation.unknowns).mean
        if given.ground:
            start += equation.unknowns.weights(dict(zip(SHIFTS, shifts_m.tolist(), strict=True)))
        solver = Solver(equation, start)
        agreement = compare_runs(tracks, solver, given.law)
        if not agreement.outcasts:
            return solver, agreement
        for index in agreement.outcasts:
            tracks[index].exclude("unlike the other runs", tracks[index].usable)
