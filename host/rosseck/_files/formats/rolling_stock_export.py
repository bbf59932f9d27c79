"""Writes a train as railtoolkit rolling stock."""

from typing import Any

import numpy as np

from rosseck._model.braking import Brakes
from rosseck._model.effort import most_effort_kn
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS

from .rolling_stock import BASE, HEADWIND, ROLLING, STILL_AIR


def rolling_stock_text(train: Train, warnings: list[str]) -> str:
    """A traction unit and one vehicle for all that it pulls, which between them have the train's resistance."""
    import yaml

    traction = train.need(train.traction, "[traction]", "export the train")
    top_kmh = train.max_speed_kmh or traction.speed_kmh[-1]
    known = train.locomotive if train.locomotive and train.locomotive.mass_t < 0.95 * train.mass_t else None
    unit_t = known.mass_t if known else train.mass_t / 5
    kind, on_unit, on_wagons = _share_resistance(train, top_kmh, warnings)
    speeds = np.union1d(traction.speed_kmh, np.linspace(0, top_kmh, 41))
    efforts = np.round(1000 * most_effort_kn(train, speeds * KMH_TO_MS), 1)

    def vehicle(name: str, kind: str, mass_t: float, terms: dict[str, float], **more: float) -> dict[str, Any]:
        numbers = {"length": max(train.length_m, 1) * mass_t / train.mass_t, "mass": mass_t, "speed_limit": top_kmh}
        numbers |= {"rotation_mass": train.rotating_mass_factor, **more}
        numbers |= {key: value * train.mass_t / mass_t for key, value in terms.items() if value > 1e-7}
        return {"name": name, "id": name, "vehicle_type": kind} | {key: float(f"{n:.8g}") for key, n in numbers.items()}

    driven_t = known.adhesive_mass_t if known else unit_t
    unit = vehicle(
        "locomotive", "traction unit", unit_t, on_unit, mass_traction=driven_t, **_braking(train, top_kmh, warnings)
    )
    document = {
        "schema": "https://railtoolkit.org/schema/rolling-stock.json",
        "schema_version": "2022.05",
        "trains": [{"name": train.name or "train", "id": "measured", "formation": ["locomotive", "wagons"]}],
        "vehicles": [
            vehicle("wagons", kind, train.mass_t - unit_t, on_wagons),
            unit | {"tractive_effort": np.column_stack([speeds.round(6), efforts]).tolist()},
        ],
    }
    return yaml.safe_dump(document, version=(1, 2), sort_keys=False, allow_unicode=True, default_flow_style=None)


def _share_resistance(
    train: Train, top_kmh: float, warnings: list[str]
) -> tuple[str, dict[str, float], dict[str, float]]:
    """The schema has no negative coefficients, and which formula can do without them depends on the linear term."""
    from scipy.optimize import nnls

    speeds = np.linspace(0, top_kmh, 30)
    wanted = train.need(train.resistance, "[resistance]", "export the train; `fit --update-train` writes it").at(speeds)
    powers = np.vander(speeds, 3, increasing=True)
    freight, coaches = (
        powers @ np.array(terms).T for terms in ([BASE, STILL_AIR, HEADWIND], [BASE, HEADWIND, ROLLING])
    )
    is_freight = nnls(freight, wanted)[1] <= nnls(coaches, wanted)[1] + 1e-9
    base, air, third = found = nnls(freight if is_freight else coaches, wanted)[0]
    if (miss := np.abs((freight if is_freight else coaches) @ found - wanted).max()) > 0.005:
        warnings.append(
            f"railtoolkit's formulas cannot give this resistance exactly: they miss by up to {miss:.2f} N/kN."
        )
    on_wagons = {"base_resistance": base, "air_resistance": air}
    if is_freight:
        return "freight", {"air_resistance": third}, on_wagons
    return "passenger", {}, on_wagons | {"rolling_resistance": third}


def _braking(train: Train, top_kmh: float, warnings: list[str]) -> dict[str, float]:
    if not train.brake:
        warnings.append(f"{train.source}: no [brake], so railtoolkit's default braking will apply.")
        return {}
    top_ms = top_kmh * KMH_TO_MS
    mean_ms2 = top_ms**2 / (2 * Brakes(train, "wet").slow(top_ms, 0, 0)[0])
    if len(train.brake.bands) != 1 or train.brake.delay_s:
        warnings.append(
            f"railtoolkit brakes steadily: {mean_ms2:.3f} m/s² gives the same stop from {top_kmh:g} km/h on wet rail."
        )
    return {"a_braking": -mean_ms2}
