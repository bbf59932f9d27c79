"""Asks whether a fit should be believed, and says what to do if not."""

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.train import Train
from rosseck._model.units import Floats
from rosseck._runs.robust import quadratic, robust_fit
from rosseck._runs.signals import spread
from rosseck._runs.windows import Windows

from .equation import Equation
from .law import Law
from .legs import Leg
from .posterior import Estimate

_NARROWEST_RATIO = 1.25  # of highest to lowest speed; below it, V² hardly differs from a constant
_WIDE_RATIO = 2.0  # over such a range there is always a result, however wide its intervals
_USELESS_A_SHARE = 0.4  # of the resistance: a half-width of a that says next to nothing
_VAGUE_SHARE = 0.5  # of a term: a half-width that leaves its size open
_FEWEST_FOR_UNITS = 30  # windows; with fewer, a factor on gradient or effort is noise
_UNIT_SIGMAS = 8  # generous, since this quick regression ignores that residuals are correlated
_GRADIENT_SLACK = 0.25  # more than a wrong rotating factor explains
_EFFORT_SLACK = 0.06  # more than a good data sheet is off by
_LEAST_FACTOR = 1e-6
_WANDER_WINDOWS = 8  # about 40 s, over which the readings' noise averages out
_WANDER_SHARE = 0.35  # of the resistance: more than gusts do


def speed_range_kmh(windows: Windows) -> tuple[float, float]:
    low, high = np.percentile([windows.from_kmh, windows.to_kmh], [1, 99])
    return float(low), float(high)


def measured_range_kmh(windows: Windows) -> tuple[float, float]:
    """For the result, which must reach the highest speed."""
    return speed_range_kmh(windows)[0], float(windows.top_kmh.max())


def inseparable(windows: Windows, what: str, cause: str) -> RosseckError:
    high = speed_range_kmh(windows)[1]
    return RosseckError(
        f"These runs cannot separate {what}: {cause}. Add driving at other speeds: coast down from the highest speed "
        f"allowed to {high / 3:.0f} km/h or less, or, if the effort is logged, hold a low and a high speed "
        "for some minutes each. Or hold a known coefficient with --fix."
    )


def check_driving(windows: Windows, law: Law) -> None:
    low, high = speed_range_kmh(windows)
    if sum(name != "wind_kmh" for name in law.free) > 1 and high < _NARROWEST_RATIO * low:
        raise inseparable(windows, "a from b", f"the usable speed stays between {low:.0f} and {high:.0f} km/h")
    fits_wind = "wind_kmh" in law.free and not windows.air_is_measured.all()
    if fits_wind and len(law.free) > 2 and len(np.unique(windows.heading)) < 2:
        raise RosseckError(
            "These runs cannot separate the wind from the resistance: all go the same way. "
            "Add a run in the other direction, or give a measured wind with --fix wind_kmh=VALUE."
        )


def check_precision(equation: Equation, law: Law, estimate: Estimate) -> None:
    windows = equation.windows
    low, high = speed_range_kmh(windows)
    if high >= _WIDE_RATIO * low:
        return
    typical = equation.typical_resistance(estimate.values)
    (_, a_width), (b, b_width) = (estimate.of(equation.unknowns.weights({name: 1.0})) for name in "ab")
    if "linear" in law.free and a_width > typical:
        cause = f"a is known only to ±{a_width:.2g} N/kN (try --model rosseck)"
        raise inseparable(windows, "Davis's three terms", cause)
    if "linear" not in law.free and a_width > _USELESS_A_SHARE * typical and b_width > _VAGUE_SHARE * abs(b):
        cause = f"from {low:.0f} to {high:.0f} km/h and with this noise, a is known only to ±{a_width:.2g} N/kN"
        raise inseparable(windows, "a from b", cause)


def doubt_units(windows: Windows, train: Train, routed: bool) -> list[str]:
    """Lets the gradient and the effort take any factor, and sees whether that is 1."""
    varied = [name for name in ("drag", "effort") if np.std(getattr(windows, name)) > 1e-6]
    if not varied or len(windows) < _FEWEST_FOR_UNITS:
        return []
    columns = np.column_stack([quadratic(windows), *(getattr(windows, name) for name in varied)])
    columns /= (sizes := np.linalg.norm(columns, axis=0))
    found = robust_fit(columns, windows.resistance)
    scatter = spread(windows.resistance - columns @ found)
    information = columns.T @ columns + 1e-12 * np.eye(len(sizes))
    errors = scatter * np.sqrt(np.diag(np.linalg.inv(information))) / sizes
    widths = _UNIT_SIGMAS * errors
    # The fit measures an error of the size that the file allows, and speaks for itself about a few times that.
    effort_slack = _EFFORT_SLACK + 3 * (train.uncertainty.mass_percent + train.uncertainty.torque_percent) / 100
    doubts = []
    for name, change, width in zip(varied, (found / sizes)[2:], widths[2:], strict=True):
        factor = 1 + change if name == "drag" else 1 - change
        if name == "drag" and routed and abs(change) > max(width, _GRADIENT_SLACK):
            cause = "Is the run placed rightly? See --start-m and --reverse."
            cause = "Is the gradient in % under a ‰ header?" if 5 < factor < 20 else cause
            doubts.append(f"The train feels {factor:.2g} times the route's gradients. {cause}")
        # Under one steady pull the speed explains everything, and the factor is only rounding.
        if name == "effort" and abs(change) > max(width, effort_slack) and abs(factor) > _LEAST_FACTOR:
            cause = "Is mass_t in kg?" if factor > 100 else "Check mass_t, the torque curve and the units."
            doubts.append(f"The train accelerates {factor:.3g} times as much as its effort and mass explain. {cause}")
    return doubts


def doubt_runs(legs: list[Leg], equation: Equation) -> list[str]:
    windows, used = equation.windows, set(equation.windows.track.tolist())
    doubts = [
        f"{leg.name}: has nothing usable ({', '.join(leg.reasons) or 'too few rows'}), and was left out."
        for index, leg in enumerate(legs)
        if index not in used and not leg.is_set_aside
    ]
    if not windows.has_gradients.all() and equation.train.uncertainty.height_m and not np.ptp(windows.heading):
        doubts.append(
            "With no route, any slope goes into a: 1 ‰ is 1 N/kN, and the intervals do not cover it. "
            "Give --route, or add a run the other way over the same stretch, with --reverse-run."
        )
    return doubts


def doubt_terms(equation: Equation, estimate: Estimate) -> list[str]:
    doubts = []
    for name in "ab":
        value, width = estimate.of(equation.unknowns.weights({name: 1.0}))
        if value < -width:
            doubts.append(f"{name} is negative, which no train's is. Look for wind, a wrong gradient or a wrong mass.")
        elif width > _VAGUE_SHARE * abs(value):
            known = "came out negative, and is known" if value < 0 else "is known"
            doubts.append(
                f"{name} {known} only to ±{width:.2g}. More driving, over a wider range of speed, would help."
            )
    return doubts


def doubt_residuals(equation: Equation, estimate: Estimate, residuals: Floats) -> list[str]:
    wander = spread(np.convolve(residuals, np.ones(_WANDER_WINDOWS) / _WANDER_WINDOWS, "valid"))
    read_noise = estimate.scale * float(np.median(np.sqrt(equation.windows.read_variance)))
    if wander <= _WANDER_SHARE * equation.typical_resistance(estimate.values) + read_noise / 2:
        return []
    missing = "wrong gradients" if equation.windows.has_gradients.all() else "gradients: give --route"
    return [f"The measured resistance wanders by {wander:.1f} N/kN about the curve. Look for {missing}."]
