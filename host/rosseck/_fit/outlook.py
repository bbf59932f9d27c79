"""How much of the intervals is owed to the files, and what would narrow them most."""

from dataclasses import replace
from math import exp
from typing import Any

import numpy as np

from rosseck._model.train import SIGMAS
from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

from .fit import Fit
from .forces.effort import LIGHTNESS
from .noise import Weighed
from .posterior import Estimate, update
from .prior import Prior
from .solver import sample

WEIGHED_PERCENT = 0.5  # what a weighbridge is good for
_TELLING = 800  # windows; of a long day, so many tell as well what would help
_GAINING = 0.95  # of the half-width; a step that leaves more is not worth the work
_ADVICE = {
    "coasting": "Coast for as long again, over the same speeds",
    "other direction": "Run the same stretch the other way, which also shows a steady wind or slope",
    "weighing": f"Weigh the train to ±{WEIGHED_PERCENT:g} %, and state that as mass_percent",
}


def owed_to_files(fit: Fit) -> Estimate:
    """With the covariance that the errors allowed by [uncertainty] leave in the estimates."""
    solver, unknowns = fit.solver, fit.unknowns
    at_peak = update(solver.weigh(fit.windows), solver.prior, solver.values)
    exposure = np.diag(solver.prior.precision * [unknown.of_files for unknown in unknowns.listed])
    if "height" in solver.shape:
        sizes = solver.noise.explain(solver.shape, "height", solver.columns[:, :-1])
        exposure = exposure + sizes.T @ sizes / (at_peak.scale * exp(solver.shape["height"])) ** 2
    return replace(fit.estimate, covariance=at_peak.covariance @ exposure @ at_peak.covariance)


def narrowing(fit: Fit, speed_kmh: Floats, mass_percent: float) -> list[dict[str, Any]]:
    """Each step that is open and gains something, the best first.

    It has the mean half-widths of w and of the force that it would leave.
    """
    solver, windows = fit.solver, sample(fit.windows, _TELLING)
    times = len(fit.windows) / len(windows)
    curve, widths = fit.curve(speed_kmh)
    percent = 100 * float(np.mean(widths) / max(float(np.mean(np.abs(curve))), 1e-9))
    # The first runs of a campaign do not stand for its other groups and consists.
    steps = {} if fit.solver.equation.given.compares and times > 1 else {"coasting": windows.without_effort()}
    if not np.ptp(fit.windows.heading):
        steps["other direction"] = replace(windows, heading=-windows.heading, drag=-windows.drag)
    outlooks = {
        name: (_width(fit, speed_kmh, _weigh(fit, windows.followed_by(more), times), solver.prior), mass_percent)
        for name, more in steps.items()
    }
    as_run = _weigh(fit, windows, times)
    if mass_percent > WEIGHED_PERCENT:
        weighed = solver.prior.with_variance(fit.unknowns.index[LIGHTNESS], (WEIGHED_PERCENT / 100 / SIGMAS) ** 2)
        outlooks["weighing"] = _width(fit, speed_kmh, as_run, weighed), WEIGHED_PERCENT
    now = max(_width(fit, speed_kmh, as_run, solver.prior), 1e-300)
    advice = _ADVICE | ({"coasting": "Make as many runs again"} if fit.windows.coasting.all() else {})
    if fit.windows.is_weighed.all():
        advice["weighing"] = f"If the runs' masses are good to ±{WEIGHED_PERCENT:g} %, state that as mass_percent"
    rows: list[dict[str, Any]] = [
        {
            "step": name,
            "advice": advice[name],
            "w_percent": percent * width / now,
            "force_percent": float(np.hypot(percent * width / now, mass)),
        }
        for name, (width, mass) in outlooks.items()
    ]
    slope_unknown = not fit.windows.has_gradients.all() and fit.train.uncertainty.height_m > 0  # no interval covers it
    needed = "other direction" if slope_unknown else None
    gaining = [
        row
        for row in rows
        if row["step"] == needed
        or row["w_percent"] < _GAINING * percent
        or row["force_percent"] < _GAINING * np.hypot(percent, mass_percent)
    ]
    return sorted(gaining, key=lambda row: (row["step"] != needed, row["w_percent"]))


def _weigh(fit: Fit, windows: Windows, times: float) -> Weighed:
    """Under the noise that was found, for so many `times` these windows."""
    products, log_volume, rows = fit.solver.weigh(windows)
    return Weighed(times * products, log_volume, round(times * rows))


def _width(fit: Fit, speed_kmh: Floats, weighed: Weighed, prior: Prior) -> float:
    """The curve's mean half-width."""
    estimate = update(weighed, prior, fit.solver.values, fit.estimate.scale)
    return float(np.mean(estimate.half_width(fit.unknowns.curve(speed_kmh))))
