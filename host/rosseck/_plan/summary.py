"""A plan as plain numbers."""

from typing import Any

import numpy as np

from rosseck._model.timetable import clock_text
from rosseck._model.units import MS_TO_KMH, Floats

from .plan import Plan


def summarise(plan: Plan, timed: bool) -> dict[str, Any]:
    profile, heading = plan.profile, plan.line.heading
    result: dict[str, Any] = {"time_s": float(profile.time_s[-1]), "energy_kwh": float(profile.energy_kwh[-1])}
    result["brake_points"] = [
        {
            "position_m": heading * point.along_m,
            "speed_kmh": point.speed_ms * MS_TO_KMH,
            "target_m": heading * point.target_m + 0,
            "target_kmh": round(point.target_ms * MS_TO_KMH, 6),
        }
        for point in profile.brake_points
    ]
    stops = plan.line.stops
    legs = _between(plan, np.array([stop.position_m for stop in stops]))
    arrivals = np.cumsum([leg["time_s"] for leg in legs]).tolist()
    result["stops"] = [
        {"name": stop.name, "position_m": leg["to_m"], "arrival_s": arrival_s, "supplement_s": supplement_s}
        | {key: leg[key] for key in ("time_s", "energy_kwh")}
        for stop, leg, arrival_s, supplement_s in zip(
            stops[1:], legs, arrivals, [*plan.supplements_s(), None], strict=True
        )
    ]
    result["sections"] = _between(plan, plan.line.edges_m)
    if timed:
        result |= _slack(plan)
    if plan.stretches:
        result["timetable"] = timed_points(plan)
    result["profile"] = {
        "position_m": (heading * profile.along_m + 0).tolist(),
        "speed_kmh": (profile.speed_ms * MS_TO_KMH).tolist(),
        "time_s": profile.time_s.tolist(),
        "energy_kwh": profile.energy_kwh.tolist(),
    }
    return result


def in_a_row(trips: list[dict[str, Any]]) -> dict[str, Any]:
    """The summaries of a working's trips as one, in which running time and energy count on."""
    whole, *later = trips
    for trip in later:
        before = {key: whole[key] for key in ("time_s", "energy_kwh")}
        for stop in trip["stops"]:
            stop["arrival_s"] += before["time_s"]
        for key, values in trip["profile"].items():
            whole["profile"][key] += [value + before.get(key, 0) for value in values]
        for key in before:
            whole["shortest"][key] += trip["shortest"][key]
        for key in (*before, "brake_points", "stops", "sections", "coast_points", "timetable"):
            whole[key] += trip[key]
    return whole


def _between(plan: Plan, edges_m: Floats) -> list[dict[str, float]]:
    profile, positions = plan.profile, plan.line.heading * edges_m + 0
    speeds = np.interp(edges_m, profile.along_m, profile.speed_ms) * MS_TO_KMH
    spent = (np.diff(np.interp(edges_m, profile.along_m, sums)) for sums in (profile.time_s, profile.energy_kwh))
    rows = np.column_stack([positions[:-1], positions[1:], speeds[:-1], speeds[1:], *spent]).tolist()
    return [
        {"from_m": from_m, "to_m": to_m, "from_kmh": from_kmh, "to_kmh": to_kmh, "time_s": time_s, "energy_kwh": kwh}
        for from_m, to_m, from_kmh, to_kmh, time_s, kwh in rows
    ]


def timed_points(plan: Plan) -> list[dict[str, Any]]:
    """Each with the running time and the energy since the one before."""
    stretches, profile = plan.stretches, plan.profile
    spent = _between(plan, np.array([stretches[0].from_m, *(stretch.to_m for stretch in stretches)]))
    points = []
    for stretch, figures in zip(stretches, spent, strict=True):
        due_s, within = stretch.to.arrival_s or 0.0, slice(*np.searchsorted(profile.along_m, stretch[1:3]))
        holds = (np.abs(profile.speed_ms[within] - stretch.hold_ms) < 0.01).sum() > 1
        points.append(
            {
                "name": stretch.to.name,
                "position_m": stretch.to.position_m,
                "halts": stretch.to.halts,
                "due": clock_text(due_s),
                "arrival": clock_text(stretch.arrival_s),
                "late_s": stretch.arrival_s - due_s,
                "shortfall_s": stretch.shortfall_s,
                "hold_kmh": stretch.hold_ms * MS_TO_KMH if holds else None,
                "time_s": figures["time_s"],
                "energy_kwh": figures["energy_kwh"],
            }
        )
    return points


def _slack(plan: Plan) -> dict[str, Any]:
    heading, steady = plan.line.heading, None if plan.stretches else plan.at_steady_speed()
    return {
        "coast_points": [
            {
                "position_m": heading * coast.from_m,
                "speed_kmh": coast.from_ms * MS_TO_KMH,
                "until_m": heading * coast.to_m + 0,
            }
            for coast in plan.coasts
        ],
        "shortest": {
            name: sum(float(getattr(leg, name)[-1]) for leg in plan.shortest) for name in ("time_s", "energy_kwh")
        },
        "steady": steady and {"speed_kmh": steady[0] * MS_TO_KMH, "energy_kwh": steady[1]},
    }
