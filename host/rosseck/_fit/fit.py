"""The fit, from runs to coefficients. docs/method.md explains each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rosseck._model.route import Route
from rosseck._model.train import Train
from rosseck._model.units import GRAVITY_MS2, Floats
from rosseck._progress import progress
from rosseck._runs.prepare import Log
from rosseck._runs.track import Track
from rosseck._runs.windows import Windows

from . import checks, selection
from .agreement import Agreement, compare_runs
from .calibration import Heights, correct_heights, doubt_calibration
from .equation import RELIEF, A, Equation, Unknowns
from .law import Law
from .places import Ground
from .posterior import Estimate
from .prior import SIGMAS, make_prior
from .solver import Solver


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
    third_term: tuple[bool, str]

    @property
    def windows(self) -> Windows:
        return self.solver.equation.windows

    @property
    def unknowns(self) -> Unknowns:
        return self.solver.equation.unknowns

    @property
    def of_trailing_load(self) -> bool:
        return self.tracks[0].traction.source == "drawbar"

    @property
    def weight_kn(self) -> float:
        return self.train.trailing_t * GRAVITY_MS2 if self.of_trailing_load else self.train.weight_kn

    def term(self, name: str) -> tuple[float, float]:
        """Its value and half-width. The wind is the mean of the days'."""
        return self.estimate.of(self.unknowns.term(name))

    def curve(self, speed_kmh: Floats) -> tuple[Floats, Floats]:
        weights = self.unknowns.curve(speed_kmh)
        return weights @ self.estimate.values, self.estimate.half_width(weights)

    def height_variances(self, sums: Floats) -> Floats:
        """Of weighted sums of the corrected heights, each a column. It covers the doubt about all other unknowns."""
        solver, unit_m = self.solver, self.train.uncertainty.height_m / SIGMAS
        given = solver.noise.doubt(solver.shape, "height", sums) * (self.estimate.scale * unit_m) ** 2
        moved = sums.T @ solver.noise.explain(solver.shape, solver.columns[:, :-1])["height"][0] * unit_m
        if self.heights and solver.equation.ground:
            moved[:, RELIEF] += sums.T @ solver.equation.ground.relief_m(self.heights.position_m)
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
    with progress("Fitting", 3) as done:
        tracks = selection.screened(logs, train, route, excluded_m, warnings)
        done(1)
        ground = Ground(route, train.length_m, surveyed) if route else None
        screened = selection.usable_windows(tracks, train, law)
        shifts_m = selection.rough_shifts_m(screened, ground, 0 if surveyed else train.uncertainty.position_m)
        windows = selection.shifted(screened, ground, shifts_m)
        unit_doubts = checks.doubt_units(windows, train, route is not None and not surveyed)
        warnings += unit_doubts
        fits_tunnel = selection.settle_tunnels(tracks, windows, train, warnings)
        selection.leave_out_wild(tracks, windows, selection.height_scatter(windows, ground, train, shifts_m), warnings)
        done(2)

        def solve() -> tuple[Solver, Agreement]:
            windows = selection.still_usable(screened, tracks) or selection.usable_windows(tracks, train, law)
            checks.check_driving(windows, law)
            equation = Equation(windows, train, ground, Unknowns(windows))
            solver = Solver(equation, make_prior(equation, law, fits_tunnel), shifts_m)
            return solver, compare_runs(tracks, solver, law)

        solver, agreement = solve()
        while agreement.outcasts:
            for index in agreement.outcasts:
                tracks[index].exclude("unlike the other runs", tracks[index].usable)
            solver, agreement = solve()
    estimate = solver.estimate()
    if not unit_doubts:  # otherwise more driving is not the remedy
        checks.check_precision(solver.equation, law, estimate)
    covariance = estimate.covariance.copy()
    covariance[A, A] += agreement.variance_of_a
    estimate = replace(estimate, covariance=covariance)
    heights = correct_heights(solver, estimate)
    residuals = -solver.equation.linearised(estimate.values)[1] - (heights.drag if heights else np.zeros(1))
    third_term = checks.third_term(solver, law, estimate)
    warnings += checks.doubt_runs(tracks, solver.equation) + agreement.doubts
    warnings += doubt_calibration(solver.equation, estimate, None if surveyed else heights)
    warnings += checks.doubt_result(solver.equation, estimate, residuals)
    if "linear" in law.free and not third_term[0]:
        warnings.append(third_term[1])
    return Fit(train, route, law, tracks, solver, estimate, heights, residuals, agreement.offsets, third_term)
