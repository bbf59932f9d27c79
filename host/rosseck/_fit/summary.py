"""A fit as plain numbers, for JSON and for the report."""

from typing import Any

import numpy as np

from rosseck._model.units import MS_TO_KMH
from rosseck._runs.air import density_kgm3
from rosseck._runs.effort.current import MotorCurrent
from rosseck._runs.effort.supply import SUPPLY
from rosseck._runs.effort.traction import SCALE
from rosseck._runs.signals import stretches, usual_step_s
from rosseck._runs.track import Track

from .calibration import effort_sources, pulling_error, scale_per_weight
from .checks import speed_range_kmh
from .findings import calibration, interval, term_if_fitted
from .fit import Fit
from .forces.air import TUNNEL, wind_on
from .forces.line import SLOPE
from .omissions import not_covered
from .outlook import narrowing, owed_to_files
from .posterior import Estimate

_MOST_STRETCHES = 200
_CURVE_POINTS = 41


def summarise(fit: Fit) -> dict[str, Any]:
    law = fit.law
    result: dict[str, Any] = {"model": "davis" if law.davis else "rosseck"}
    for name in law.names:
        result[name] = interval(*fit.term(name)) | ({"fixed": True} if name in law.fixed else {})
    result["curve"] = _curve(fit, fit.estimate, speed_range_kmh(fit.windows))
    result["coasting"] = fit.coasting and {
        "curve": _curve(fit, fit.coasting.estimate, fit.coasting.speed_range_kmh),
        "agrees": fit.coasting.agrees,
        "seconds": fit.coasting.seconds,
    }
    result["not_covered"] = not_covered(fit)
    result["calibration"] = calibration(fit)
    result["tunnel_factor"] = None
    if fit.windows.tunnel_share.any():
        result["tunnel_factor"] = term_if_fitted(fit, TUNNEL) or interval(*fit.term(TUNNEL)) | {"fixed": True}
    result["slope_permille"] = term_if_fitted(fit, SLOPE)
    result["systematic"] = None
    owed = owed_to_files(fit)
    if any(fit.train.uncertainty.model_dump().values()):
        result["systematic"] = {name: interval(*owed.of(fit.weights(name))) for name in law.names}
    mass_percent = _mass_percent(fit)
    for key, to_unit, per_speed in (("newton_ms", fit.weight_kn, MS_TO_KMH), ("kn_kmh", fit.weight_kn / 1000, 1)):
        result[key] = {}
        for power, (letter, name) in enumerate(zip("ABC", ("a", "linear", "b"), strict=True)):
            factor = to_unit * per_speed**power
            value, width = fit.term(name)
            by_mass = abs(value) * mass_percent / 100
            result[key][letter] = interval(value * factor, float(np.hypot(width, by_mass)) * factor)
            if result["systematic"]:
                by_files = owed.of(fit.weights(name))[1]
                result[key][letter]["systematic"] = float(np.hypot(by_files, by_mass)) * factor
    result["load"] = "trailing load" if fit.of_trailing_load else "whole train"
    result["narrowing"] = narrowing(fit, np.array(result["curve"]["speed_kmh"]), mass_percent)
    result["speed_range_kmh"] = list(speed_range_kmh(fit.windows))
    result["third_term"] = {"supported": fit.third_term.supported, "advice": fit.third_term.advice}
    result["runs"] = [_run(fit, index, track) for index, track in enumerate(fit.tracks)]
    result["exclusions"] = [exclusion for track in fit.tracks for exclusion in _exclusions(track)]
    return result


def _curve(fit: Fit, estimate: Estimate, range_kmh: tuple[float, float]) -> dict[str, list[float]]:
    speed_kmh = np.linspace(*range_kmh, _CURVE_POINTS)
    weights = fit.unknowns.curve(speed_kmh)
    value, width = weights @ estimate.values, estimate.half_width(weights)
    columns = {"speed_kmh": speed_kmh, "value": value, "low": value - width, "high": value + width}
    return {name: column.tolist() for name, column in columns.items()}


def _mass_percent(fit: Fit) -> float:
    """What the mass may be off by: as stated, or more where the effort's scale says that the file is further off."""
    stated, equation = fit.train.uncertainty, fit.solver.equation
    # The supply's efficiency is a guess, so its scale says little of the mass.
    used = [one for one in effort_sources(equation) if one != SUPPLY and fit.windows.effort_errors[one, SCALE].any()]
    if not stated.mass_percent or not used:
        return stated.mass_percent
    scales = [scale_per_weight(equation, fit.estimate, pulling_error(equation, source))[0] for source in used]
    off_percent = 100 * abs(1 / max(float(np.mean(scales)), 1e-3) - 1)
    within = off_percent <= stated.mass_percent + stated.torque_percent
    return stated.mass_percent if within else off_percent + stated.torque_percent


def _run(fit: Fit, index: int, track: Track) -> dict[str, Any]:
    time_s = track.run.time_s
    pulled_kwh, braked_kwh = (float(track.work_kwh(sign)[-1]) for sign in (1, -1))
    density = density_kgm3(track.run)
    has_wind = fit.law.wind and wind_on(track.day) in fit.unknowns.index
    return {
        "name": track.run.name,
        "day": track.day,
        "wind_kmh": interval(*fit.term(wind_on(track.day))) if has_wind else None,
        "air_density_kgm3": None if density is None else float(density.mean()),
        "duration_s": float(time_s[-1] - time_s[0]),
        "used_s": float(fit.windows.span_s[fit.windows.track == index].sum()),
        "from_m": float(track.position_m[0]),
        "to_m": float(track.position_m[-1]),
        "placed_by": track.placed_by,
        "speed_scale": track.speed_scale,
        "effort_from": track.traction.source,
        "current_zero_a": track.traction.zero_a if isinstance(track.traction, MotorCurrent) else None,
        "offset": fit.offsets.get(index),
        "energy_kwh": pulled_kwh,
        "electric_braking_kwh": braked_kwh,
    }


def _exclusions(track: Track) -> list[dict[str, Any]]:
    time_s = track.run.time_s
    step_s = usual_step_s(time_s)
    spans = {}
    for reason, marked in (track.excluded | {"speed spike": track.spikes}).items():
        firsts, afters = stretches(marked)
        spans[reason] = np.stack([time_s[firsts], time_s[afters - 1] + step_s], axis=1)
    gaps = np.flatnonzero(track.gap_before)
    spans["gap"] = np.stack([time_s[gaps - 1], time_s[gaps]], axis=1)
    return [
        {
            "run": track.run.name,
            "reason": reason,
            "count": len(times),
            "seconds": round(float(np.diff(times).sum()), 3),
            "times_s": np.round(times[:_MOST_STRETCHES], 3).tolist(),
        }
        for reason, times in spans.items()
        if len(times)
    ]
