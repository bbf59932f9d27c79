"""A fit as plain numbers, for JSON and for the report."""

from typing import Any

import numpy as np

from rosseck._model.units import MS_TO_KMH
from rosseck._runs.effort.supply import SUPPLY
from rosseck._runs.effort.traction import SCALE

from .calibration import effort_sources, pulling_error, scale_per_weight
from .checks import measured_range_kmh
from .findings import band, calibration, interval, parts, speeds_over, term_if_fitted
from .fit import Fit
from .forces.air import TUNNEL, wind_on
from .forces.line import SLOPE
from .groups import compare_groups
from .legs import Leg
from .omissions import not_covered
from .outlook import narrowing, owed_to_files
from .posterior import Estimate

_MOST_STRETCHES = 200


def summarise(fit: Fit) -> dict[str, Any]:
    law = fit.law
    result: dict[str, Any] = {"model": "davis" if law.davis else "rosseck"}
    for name in law.names:
        result[name] = interval(*fit.term(name)) | ({"fixed": True} if name in law.fixed else {})
    result["curve"] = _curve(fit, fit.estimate, measured_range_kmh(fit.windows))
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
    result["speed_range_kmh"] = list(measured_range_kmh(fit.windows))
    result["third_term"] = {"supported": fit.third_term.supported, "advice": fit.third_term.advice}
    result["groups"] = compare_groups(fit) if fit.groups.names != [""] else None
    result["parts"] = parts(fit, mass_percent)
    used_s = np.bincount(fit.windows.track, fit.windows.span_s, len(fit.legs)).tolist()
    result["runs"] = [_run(fit, index, leg, used_s[index]) for index, leg in enumerate(fit.legs)]
    result["exclusions"] = [exclusion for leg in fit.legs for exclusion in _exclusions(leg)]
    return result


def _curve(fit: Fit, estimate: Estimate, range_kmh: tuple[float, float]) -> dict[str, list[float]]:
    speed_kmh = speeds_over(range_kmh)
    return band(estimate, speed_kmh, fit.unknowns.curve(speed_kmh))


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


def _run(fit: Fit, index: int, leg: Leg, used_s: float) -> dict[str, Any]:
    has_wind = fit.law.wind and wind_on(leg.day) in fit.unknowns.index
    return leg.facts | {
        "name": leg.name,
        "day": leg.day,
        "group": leg.group or None,
        "wagons": leg.wagons,
        "mass_t": interval(float(fit.loads.mass_t[index]), fit.loads.half_width_t[index]),
        "wind_kmh": interval(*fit.term(wind_on(leg.day))) if has_wind else None,
        "air_density_kgm3": leg.air_density_kgm3,
        "used_s": used_s,
        "effort_from": leg.effort_from,
        "offset": fit.offsets.get(index),
    }


def _exclusions(leg: Leg) -> list[dict[str, Any]]:
    return [
        {
            "run": leg.name,
            "reason": reason,
            "count": len(times),
            "seconds": round(leg.seconds_left_out(reason), 3),
            "times_s": np.round(times[:_MOST_STRETCHES], 3).tolist(),
        }
        for reason, times in leg.left_out.items()
    ]
