"""Writes a train as OSRD's RailJSON rolling stock, version 3.2."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rosseck._model.braking import Brakes
from rosseck._model.effort import most_effort_kn
from rosseck._model.train import Traction, Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH

_LONGEST_NAME = 255
_MODE = "thermal"  # an electric mode would run only under its own voltage, which a train file does not give
_LENGTH_M, _BRAKING_MS2 = 100.0, 0.5
_NOT_IN_A_TRAIN_FILE = {
    "startup_time": 0.0,
    "startup_acceleration": 2.0,  # so high that the effort curve alone limits the train
    "comfort_acceleration": 2.0,
    "loading_gauge": "G1",
    "supported_signaling_systems": ["BAL", "BAPR", "TVM300", "TVM430"],
}
# OSRD's schema needs the table, and its server needs each of these keys in it.
_METADATA = "detail", "family", "type", "grouping", "series", "subseries", "unit", "number", "reference"


def railjson_text(train: Train, warnings: list[str]) -> str:
    traction = train.need(train.traction, "[traction]", "export the train")
    top_kmh = train.max_speed_kmh or traction.speed_kmh[-1]
    if not train.max_speed_kmh:
        warnings.append(f"{train.source}: no max_speed_kmh, so max_speed is the end of [traction], {top_kmh:g} km/h.")
    if not train.length_m:
        warnings.append(f"{train.source}: no length_m, so length is set to {_LENGTH_M:g} m.")
    mode = {"is_electric": False, "curves": [], "default_curve": _effort_curve(train, traction, top_kmh)}
    document = {
        "railjson_version": "3.2",
        "name": (train.name or Path(train.source).stem)[:_LONGEST_NAME],
        "locked": False,
        "mass": _rounded(1000 * train.mass_t),
        "inertia_coefficient": train.rotating_mass_factor,
        "length": train.length_m or _LENGTH_M,
        "max_speed": _rounded(top_kmh * KMH_TO_MS),
        "rolling_resistance": _davis(train, top_kmh, warnings),
        "gamma": _gamma(train, top_kmh, warnings),
        "effort_curves": {"default_mode": _MODE, "modes": {_MODE: mode}},
        **_NOT_IN_A_TRAIN_FILE,
        "power_restrictions": {},
        "metadata": dict.fromkeys(_METADATA, ""),
    }
    defaults = ", ".join(f"{key} = {json.dumps(value)}" for key, value in _NOT_IN_A_TRAIN_FILE.items())
    warnings.append(
        f"A train file does not give all that OSRD needs. Check these defaults: {defaults}, "
        f"and the one mode {_MODE!r} with is_electric = false, which runs on any line."
    )
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")


def _effort_curve(train: Train, traction: Traction, top_kmh: float) -> dict[str, list[float]]:
    """From rest to the top speed at least, with a corner wherever the cap by adhesion cuts the curve."""
    cap_kn = most_effort_kn(train, np.array(traction.speed_kmh) * KMH_TO_MS).max()
    corners_kmh = [0.0, *traction.speed_kmh, top_kmh]
    for (low_kmh, low_kn), (high_kmh, high_kn) in pairwise(zip(traction.speed_kmh, traction.effort_kn, strict=True)):
        if min(low_kn, high_kn) < cap_kn < max(low_kn, high_kn):
            corners_kmh.append(low_kmh + (high_kmh - low_kmh) * (cap_kn - low_kn) / (high_kn - low_kn))
    speeds_ms = np.unique(np.round(corners_kmh, 5)) * KMH_TO_MS
    efforts_n = 1000 * most_effort_kn(train, speeds_ms)
    return {"speeds": list(map(_rounded, speeds_ms)), "max_efforts": list(map(_rounded, efforts_n))}


def _davis(train: Train, top_kmh: float, warnings: list[str]) -> dict[str, Any]:
    """In N with the speed in m/s. The schema has no negative coefficients."""
    from scipy.optimize import nnls

    law = train.need(train.resistance, "[resistance]", "export the train; `fit --update-train` writes it")
    terms = np.array([law.a, law.linear, law.b])
    if terms.min() < 0:
        speeds_kmh = np.linspace(0, top_kmh, 30)
        powers = np.vander(speeds_kmh, 3, increasing=True)
        terms = nnls(powers, law.at(speeds_kmh))[0]
        miss = np.abs(powers @ terms - law.at(speeds_kmh)).max()
        warnings.append(f"OSRD takes no negative coefficient. The nearest A, B and C miss by up to {miss:.2f} N/kN.")
    if lost := [key for key in ("tunnel_factor", "curve_factor") if getattr(law, key) != 1]:
        warnings.append(f"{train.source}: RailJSON rolling stock has no place for {' or '.join(lost)}.")
    in_si = terms * train.weight_kn * MS_TO_KMH ** np.arange(3)
    return {"type": "davis", **dict(zip("ABC", map(_rounded, in_si), strict=True))}


def _gamma(train: Train, top_kmh: float, warnings: list[str]) -> dict[str, Any]:
    if train.brake and train.brake.force_n_per_kn and not train.brake.delay_s:
        return {"type": "MAX", "value": _rounded(train.brake.force_n_per_kn * train.permille_to_ms2)}
    return {"type": "CONST", "value": _rounded(_braking_ms2(train, top_kmh, warnings))}


def _braking_ms2(train: Train, top_kmh: float, warnings: list[str]) -> float:
    if not train.brake:
        warnings.append(f"{train.source}: no [brake], so gamma is set to {_BRAKING_MS2:g} m/s².")
        return _BRAKING_MS2
    top_ms = top_kmh * KMH_TO_MS
    mean_ms2 = top_ms**2 / (2 * Brakes(train, "wet").slow(top_ms, 0, 0)[0])
    if len(train.brake.bands) != 1 or train.brake.delay_s:
        warnings.append(
            f"OSRD brakes steadily: a gamma of {mean_ms2:.3f} m/s² gives the same stop from {top_kmh:g} km/h "
            "with the full brake on wet rail."
        )
    return mean_ms2
