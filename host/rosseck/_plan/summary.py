"""A plan as plain numbers."""

from typing import Any

import numpy as np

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
    result["profile"] = {
        "position_m": (heading * profile.along_m + 0).tolist(),
        "speed_kmh": (profile.speed_ms * MS_TO_KMH).tolist(),
        "time_s": profile.time_s.tolist(),
        "energy_kwh": profile.energy_kwh.tolist(),
    }
    return result


def _between(plan: Plan, edges_m: Floats) -> list[dict[str, float]]:
    profile, positions = plan.profile, plan.line.heading * edges_m + 0
    speeds = np.interp(edges_m, profile.along_m, profile.speed_ms) * MS_TO_KMH
    columns = {"from_m": positions[:-1], "to_m": positions[1:], "from_kmh": speeds[:-1], "to_kmh": speeds[1:]}
    for name in ("time_s", "energy_kwh"):
        columns[name] = np.diff(np.interp(edges_m, profile.along_m, getattr(profile, name)))
    return [dict(zip(columns, row, strict=True)) for row in np.column_stack(list(columns.values())).tolist()]


def _slack(plan: Plan) -> dict[str, Any]:
    heading, steady = plan.line.heading, plan.at_steady_speed()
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
