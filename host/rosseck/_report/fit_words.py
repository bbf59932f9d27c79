"""A fit in words: w first, then what was calibrated, then what would narrow it. The report has the same lines."""

from typing import Any

import numpy as np

from rosseck._terminal.layout import Result, lines, table

from .campaign_words import group_lines, part_lines

UNITS = {"a": "N/kN", "linear": "N/kN per km/h", "b": "N/kN per (km/h)²", "wind_kmh": "km/h against rising position"}
MOST_DRAWN = 12  # runs
_ROUND_STEPS_KMH = (0.5, 1, 2, 5, 10, 20, 25, 50, 100)
_MOST_SPEEDS = 9
_SIGNIFICANT_M = 0.05
_IF_FITTED = {
    "braking_scale": ("Electric braking per weight", ".3f", " times the logged one"),
    "efficiency": ("Efficiency in pulling, from supply to rim", ".3f", ""),
    "auxiliary_kw": ("Auxiliaries", ".0f", " kW"),
    "curve_factor": ("Curve resistance", ".2f", " times Röckl's"),
    "drag_per_yaw_deg": ("Air drag added by each degree of yaw", ".1%", ""),
    "air_speed_gain": ("The anemometer reads", ".3f", " times the air's speed"),
}


def fit_words(result: Result) -> str:
    left_out: dict[str, float] = {}
    for exclusion in result["exclusions"]:
        left_out[exclusion["reason"]] = left_out.get(exclusion["reason"], 0) + exclusion["seconds"]
    used_s = sum(run["used_s"] for run in result["runs"])
    return lines(
        *result_lines(result),
        " ",
        *(coefficient_line(result, name) for name in UNITS if name in result),
        _forces(result["newton_ms"], "N, with v in m/s", "v"),
        _forces(result["kn_kmh"], "kN, with V in km/h", "V"),
        "Used {:.0f} s from {:.0f} to {:.0f} km/h".format(used_s, *result["speed_range_kmh"]),
        "Left out: " + (", ".join(f"{reason} {seconds:.0f} s" for reason, seconds in left_out.items()) or "nothing"),
        result["third_term"]["advice"],
        result["report"] and f"Report: {result['report']}",
    )


def result_lines(result: Result) -> list[str]:
    columns = {"km/h": ("speed_kmh", "g"), "w, N/kN": ("value", ".3f")}
    columns |= {"95 % from": ("low", ".3f"), "to": ("high", ".3f"), "± %": ("percent", ".1f")}
    return [
        f"Running resistance of the {result['load']}, {air_words(result)}",
        *table(curve_rows(result), columns)[1:],
        coasting_line(result),
        *group_lines(result),
        *([" ", *part_lines(result)] if result["parts"] else []),
        " ",
        "The band does not cover:",
        *(f"  {sentence}" for sentence in result["not_covered"]),
        " ",
        "Calibrated by the runs, with 95 % intervals:",
        *(f"  {name}: {value}" for name, value in calibration_rows(result)),
        *([" ", "What would narrow the band, best first:"] if narrowing_lines(result) else []),
        *(f"  {line}" for line in narrowing_lines(result)),
    ]


def curve_rows(result: Result) -> list[Result]:
    """At round speeds among those measured, and at the highest."""
    curve, (low, high) = result["curve"], result["speed_range_kmh"]
    step = next((step for step in _ROUND_STEPS_KMH if (high - low) / step < _MOST_SPEEDS), _ROUND_STEPS_KMH[-1])
    highest = float(np.floor(high) if step >= 2 else np.floor(10 * high) / 10)
    rows = []
    for speed in [*(step * np.arange(np.ceil(low / step), highest / step)).tolist(), highest]:
        row = {key: float(np.interp(speed, curve["speed_kmh"], curve[key])) for key in ("value", "low", "high")}
        percent = 100 * (row["high"] - row["value"]) / max(abs(row["value"]), 1e-9)
        rows.append(row | {"speed_kmh": speed, "percent": percent})
    return rows


def coasting_line(result: Result) -> str:
    coasting = result["coasting"]
    if not coasting:
        return "There is too little coasting to check the effort against."
    if coasting["curve"] == result["curve"]:
        return "The result is from coasting alone, so it does not depend on a measured effort."
    speed, value, _, high = (column[len(column) // 2] for column in coasting["curve"].values())
    verdict = "agrees" if coasting["agrees"] else "disagrees with the full fit"
    return (
        f"The {coasting['seconds']:.0f} s of coasting alone give {value:.3f} ± {high - value:.3f} N/kN "
        f"at {speed:.0f} km/h, which {verdict}."
    )


def air_words(result: Result) -> str:
    known = [run["air_density_kgm3"] is not None for run in result["runs"] if run["used_s"]]
    if all(known):
        return "at standard air density"
    return (
        "at standard air density where the air was logged"
        if any(known)
        else "at the day's air density, which was not logged"
    )


def calibration_rows(result: Result) -> list[tuple[str, str]]:
    found = result["calibration"]
    scales = zip(found["effort_sources"], found["effort_scale"], strict=True)
    rows = [(f"Effort per weight, {name}", _span(scale, ".3f", " times the stated one")) for name, scale in scales]
    tilts = zip(found["effort_sources"], found["torque_tilt"], strict=True)
    rows += [(f"Tilt of {name}", _span(tilt, "+z.1%", " at its upper end")) for name, tilt in tilts if tilt]
    rows += [(name, _span(found[key], *layout)) for key, (name, *layout) in _IF_FITTED.items() if found[key]]
    rows.append(("Rotating mass factor", _span(found["rotating_mass_factor"], ".3f")))
    if found["position_shift_m"]["high"] > found["position_shift_m"]["low"]:
        rows.append(("Correction to the runs' positions", _span(found["position_shift_m"], "+z.0f", " m")))
    if heights := found["heights"]:
        largest_m, at_m = max(zip(np.abs(heights["correction_m"]), heights["position_m"], strict=True))
        off = f"errors of about ±{heights['half_width_m']:.2f} m; "
        off += f"the largest correction is {largest_m:.2f} m, at {at_m:.0f} m"
        rows.append(("Route heights", off if largest_m >= _SIGNIFICANT_M else "no significant error found"))
    if result["slope_permille"]:
        rows.append(("Slope, from the two directions", _span(result["slope_permille"], "+.2f", " ‰")))
    if result["tunnel_factor"]:
        rows.append(("Tunnel factor", _span(result["tunnel_factor"], ".2f")))
    if len({round(run["mass_t"]["value"], 1) for run in result["runs"]}) > 1:
        masses_t = [run["mass_t"]["value"] for run in result["runs"]]
        rows.append(("The runs' masses", f"{min(masses_t):.4g} to {max(masses_t):.4g} t"))
    winds = {run["day"]: run["wind_kmh"] for run in result["runs"] if run["wind_kmh"]}
    return rows + [(f"Wind on day {day}", _span(wind, "+.1f", " km/h")) for day, wind in sorted(winds.items())]


def narrowing_lines(result: Result) -> list[str]:
    curve = result["curve"]
    now = 100 * np.mean(np.subtract(curve["high"], curve["value"])) / max(np.mean(np.abs(curve["value"])), 1e-9)
    said = []
    for step in result["narrowing"]:
        forces = f"forces in kN would be within ±{step['force_percent']:.1f} %"
        if f"{step['w_percent']:.1f}" != f"{now:.1f}":
            said.append(f"{step['advice']}: w from ±{now:.1f} to ±{step['w_percent']:.1f} %; {forces}.")
        else:
            said.append(f"{step['advice']}: {forces}." if step["step"] == "weighing" else f"{step['advice']}.")
    return said


def coefficient_line(result: Result, name: str) -> str:
    term = result[name]
    interval = "held fixed" if term.get("fixed") else "95 %: {low:.4g} to {high:.4g}".format_map(term)
    return f"{name} = {term['value']:.4g} {UNITS[name]} ({interval})"


def _span(term: dict[str, Any], layout: str, unit: str = "") -> str:
    if term["high"] == term["low"]:
        return f"{term['value']:{layout}}{unit}, as given"
    return f"{term['value']:{layout}}{unit} ({term['low']:{layout}} to {term['high']:{layout}})"


def _forces(terms: Result, unit: str, speed: str) -> str:
    a, b, c = (terms[letter]["value"] for letter in "ABC")
    linear = f" {b:+.4g}·{speed}" if b else ""
    constant = f"{a:.4g}" if abs(a) < 9999 else f"{a:.0f}"
    formula = f"{constant}{linear} {c:+.4g}·{speed}²".replace(" +", " + ").replace(" -", " - ")
    return f"R = {formula} {unit}"
