"""A fit as plain numbers, for JSON and for the report."""

from typing import Any

import numpy as np

from rosseck._model.units import MS_TO_KMH
from rosseck._runs.air import density_kgm3
from rosseck._runs.signals import stretches, usual_step_s
from rosseck._runs.track import Track

from .calibration import effort_sources, main_shift
from .checks import speed_range_kmh
from .equation import LAG, ROTATING, SLOPE, TUNNEL
from .fit import Fit
from .outlook import narrowing, owed_to_files

_MOST_STRETCHES = 200
_CURVE_POINTS = 41


def summarise(fit: Fit) -> dict[str, Any]:
    law, free = fit.law, fit.solver.prior.free
    result: dict[str, Any] = {"model": "davis" if law.davis else "rosseck"}
    for name in law.names:
        result[name] = _interval(*fit.term(name)) | ({"fixed": True} if name in law.fixed else {})
    speed_kmh = np.linspace(*speed_range_kmh(fit.windows), _CURVE_POINTS)
    curve, widths = fit.curve(speed_kmh)
    columns = {"speed_kmh": speed_kmh, "value": curve, "low": curve - widths, "high": curve + widths}
    result["curve"] = {name: column.tolist() for name, column in columns.items()}
    result["calibration"] = _calibration(fit)
    result["tunnel_factor"] = None
    if fit.windows.tunnel_share.any():
        result["tunnel_factor"] = _interval(*fit.estimate.at(TUNNEL)) | ({} if TUNNEL in free else {"fixed": True})
    result["slope_permille"] = _interval(*fit.estimate.at(SLOPE)) if SLOPE in free else None
    result["systematic"] = None
    owed = owed_to_files(fit)
    if any(fit.train.uncertainty.model_dump().values()):
        result["systematic"] = {name: _interval(*owed.of(fit.unknowns.term(name))) for name in law.names}
    mass_percent = _mass_percent(fit)
    for key, to_unit, per_speed in (("newton_ms", fit.weight_kn, MS_TO_KMH), ("kn_kmh", fit.weight_kn / 1000, 1)):
        result[key] = {}
        for power, (letter, name) in enumerate(zip("ABC", ("a", "linear", "b"), strict=True)):
            factor = to_unit * per_speed**power
            value, width = fit.term(name)
            by_mass = abs(value) * mass_percent / 100
            result[key][letter] = _interval(value * factor, float(np.hypot(width, by_mass)) * factor)
            if result["systematic"]:
                by_files = owed.of(fit.unknowns.term(name))[1]
                result[key][letter]["systematic"] = float(np.hypot(by_files, by_mass)) * factor
    result["load"] = "trailing load" if fit.of_trailing_load else "whole train"
    result["narrowing"] = narrowing(fit, speed_kmh, mass_percent)
    result["speed_range_kmh"] = list(speed_range_kmh(fit.windows))
    result["third_term"] = {"supported": fit.third_term[0], "advice": fit.third_term[1]}
    result["runs"] = [_run(fit, index, track) for index, track in enumerate(fit.tracks)]
    result["exclusions"] = [exclusion for track in fit.tracks for exclusion in _exclusions(track)]
    return result


def _calibration(fit: Fit) -> dict[str, Any]:
    estimate, equation, heights = fit.estimate, fit.solver.equation, fit.heights
    sources = effort_sources(equation)
    return {
        "effort_scale": [_interval(*estimate.at(index)) for index in sources.values()],
        "effort_sources": list(sources),
        "rotating_mass_factor": _interval(*estimate.at(ROTATING)),
        "position_shift_m": _interval(*estimate.at(main_shift(equation))),
        "lag_s": _interval(*estimate.at(LAG)),
        "heights": heights
        and {
            "position_m": heights.position_m.tolist(),
            "correction_m": heights.correction_m.round(4).tolist(),
            "half_width_m": heights.half_width_m,
        },
    }


def _mass_percent(fit: Fit) -> float:
    """What the mass may be off by: as stated, or more where the effort's scale says that the file is further off."""
    stated, equation = fit.train.uncertainty, fit.solver.equation
    used = equation.unknowns.scales[fit.windows.efforts.any(axis=0)]
    if not stated.mass_percent or not len(used):
        return stated.mass_percent
    off_percent = 100 * abs(1 / max(float(fit.estimate.values[used].mean()), 1e-3) - 1)
    within = off_percent <= stated.mass_percent + stated.torque_percent
    return stated.mass_percent if within else off_percent + stated.torque_percent


def _interval(value: float, half_width: float) -> dict[str, Any]:
    return {"value": value, "low": value - float(half_width), "high": value + float(half_width)}


def _run(fit: Fit, index: int, track: Track) -> dict[str, Any]:
    time_s = track.run.time_s
    pulled_kwh, braked_kwh = (float(track.work_kwh(sign)[-1]) for sign in (1, -1))
    density = density_kgm3(track.run)
    has_wind = fit.law.wind and track.day in fit.unknowns.days
    return {
        "name": track.run.name,
        "day": track.day,
        "wind_kmh": _interval(*fit.estimate.at(int(fit.unknowns.wind_of(track.day)))) if has_wind else None,
        "air_density_kgm3": None if density is None else float(density.mean()),
        "duration_s": float(time_s[-1] - time_s[0]),
        "used_s": float(fit.windows.span_s[fit.windows.track == index].sum()),
        "from_m": float(track.position_m[0]),
        "to_m": float(track.position_m[-1]),
        "placed_by": track.placed_by,
        "speed_scale": track.speed_scale,
        "effort_from": track.traction.source,
        "current_zero_a": track.traction.zero_a,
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
