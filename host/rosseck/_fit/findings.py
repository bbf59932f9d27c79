"""What the runs calibrated besides the resistance, as plain numbers."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from rosseck._model.units import Floats
from rosseck._runs.effort.supply import SUPPLY
from rosseck._runs.effort.traction import TILT

from .calibration import braking_error, effort_sources, main_shift, pulling_error, scale_per_weight
from .equation import ROTATING
from .fit import Fit
from .forces.air import AIR_GAIN, PER_YAW
from .forces.effort import LAG, name_of
from .forces.line import CURVE_FACTOR
from .posterior import Estimate
from .variations import ENGINE_EXCESS, WAGON_AIR

_CURVE_POINTS = 41

Interval = dict[str, Any]


def interval(value: float, half_width: float) -> Interval:
    return {"value": value, "low": value - float(half_width), "high": value + float(half_width)}


def speeds_over(range_kmh: tuple[float, float]) -> Floats:
    return np.linspace(*range_kmh, _CURVE_POINTS)


def band(estimate: Estimate, speed_kmh: Floats, weights: Floats) -> dict[str, list[float]]:
    """`weights` has a row for each speed."""
    value, width = weights @ estimate.values, estimate.half_width(weights)
    columns = {"speed_kmh": speed_kmh, "value": value, "low": value - width, "high": value + width}
    return {name: column.tolist() for name, column in columns.items()}


def term_if_fitted(fit: Fit, name: str) -> Interval | None:
    return interval(*fit.term(name)) if name in fit.unknowns.index and fit.unknowns[name].sigma else None


def calibration(fit: Fit) -> dict[str, Any]:
    estimate, equation, heights = fit.estimate, fit.solver.equation, fit.heights
    sources, braking = effort_sources(equation), braking_error(equation)
    scales = [scale_per_weight(equation, estimate, pulling_error(equation, source)) for source in sources]
    return {
        "effort_scale": [interval(*scale) for scale in scales],
        "effort_sources": sources,
        "torque_tilt": [term_if_fitted(fit, name_of((source, TILT))) for source in sources],
        "braking_scale": None if braking is None else interval(*scale_per_weight(equation, estimate, braking)),
        "efficiency": _efficiency(fit) if SUPPLY in sources else None,
        "auxiliary_kw": _auxiliaries(fit),
        "curve_factor": term_if_fitted(fit, CURVE_FACTOR),
        "drag_per_yaw_deg": term_if_fitted(fit, PER_YAW),
        "air_speed_gain": term_if_fitted(fit, AIR_GAIN),
        "rotating_mass_factor": interval(*fit.term(ROTATING)),
        "position_shift_m": term_if_fitted(fit, main_shift(equation)) or interval(0.0, 0.0),
        "lag_s": interval(*fit.term(LAG)),
        "heights": heights
        and {
            "position_m": heights.position_m.tolist(),
            "correction_m": heights.correction_m.round(4).tolist(),
            "half_width_m": heights.half_width_m,
        },
    }


def parts(fit: Fit, mass_percent: float) -> dict[str, Any] | None:
    """The resistance of the locomotive and of one wagon: a in N/kN of its own weight, and the air's in N/(km/h)²."""
    if not fit.consists:
        return None
    share, count = fit.consists.stated_share, fit.consists.stated_count

    def part(rolling: dict[str, float], air: dict[str, float]) -> dict[str, Interval]:
        air_n, width_n = fit.estimate.of(fit.weight_kn * fit.unknowns.weights(air))
        return {
            "a": interval(*fit.estimate.of(fit.unknowns.weights(rolling))),
            "air_n": interval(air_n, float(np.hypot(width_n, air_n * mass_percent / 100))),
        }

    return {
        "locomotive": part({"a": 1, ENGINE_EXCESS: 1 - share}, {"b": 1, WAGON_AIR: -count}),
        "wagon": part({"a": 1, ENGINE_EXCESS: -share}, {WAGON_AIR: 1}),
    }


def _efficiency(fit: Fit) -> Interval:
    """The mean in pulling, with all the losses, from the supply less the auxiliaries to the rim."""
    error, width = fit.estimate.of(pulling_error(fit.solver.equation, SUPPLY))
    stated = fit.train.supply.efficiency
    return interval(stated * (1 + error), stated * width)


def _auxiliaries(fit: Fit) -> Interval | None:
    """The mean over the halts and coasts. It takes two to give an interval."""
    readings_kw = np.concatenate([leg.auxiliaries_kw for leg in fit.legs])
    if len(readings_kw) < 2:
        return None
    error_kw = readings_kw.std(ddof=1) / len(readings_kw) ** 0.5
    return interval(float(readings_kw.mean()), stdtrit(len(readings_kw) - 1, 0.975) * error_kw)
