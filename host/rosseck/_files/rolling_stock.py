"""Reads and writes railtoolkit rolling stock, with the meaning that TrainRuns.jl gives it."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from rosseck._errors import RosseckError
from rosseck._model.braking import Brakes
from rosseck._model.effort import most_effort_kn
from rosseck._model.train import NotNegative, Positive, Train
from rosseck._model.units import GRAVITY_MS2, KMH_TO_MS

from .documents import Foreign, read_document
from .train_toml import validate

# What one ‰ of each coefficient adds to a, linear and b. Speed counts in 100 km/h, and the wind is 15 km/h.
_BASE, _ROLLING, _STILL_AIR = np.diag([1, 1e-2, 1e-4])
_HEADWIND = np.array([15**2, 2 * 15, 1]) * 1e-4
_ADHESION = 0.2  # for a unit without an effort curve
_DESCRIPTIVE = {"name", "UUID", "picture", "power_type"}


class _Vehicle(Foreign):
    id: str
    vehicle_type: Literal["traction unit", "multiple unit", "freight", "passenger"]
    length: Positive
    mass: Positive
    load_limit: NotNegative = 0
    mass_traction: Positive | None = None
    speed_limit: Positive | None = None
    rotation_mass: float | None = Field(default=None, ge=1, le=2)
    base_resistance: NotNegative = 0
    rolling_resistance: NotNegative = 0
    air_resistance: NotNegative = 0
    a_braking: float | None = None
    tractive_effort: list[tuple[NotNegative, NotNegative]] = []

    @property
    def pulls(self) -> bool:
        return self.vehicle_type.endswith("unit")

    @property
    def driven_t(self) -> float:
        return min(self.mass_traction or self.mass, self.mass)


class _Formation(Foreign):
    name: str = ""
    formation: list[str] = Field(min_length=1, max_length=2000)


class _Stock(Foreign):
    schema_version: Literal["2022.05", "2024.07"]
    trains: list[_Formation] = Field(min_length=1)
    vehicles: list[_Vehicle]


def read_rolling_stock(path: Path, warnings: list[str]) -> Train:
    stock = validate(str(path), _Stock, read_document(path, warnings))
    first, known = stock.trains[0], {vehicle.id: vehicle for vehicle in stock.vehicles}
    if len(stock.trains) > 1:
        warnings.append(f"{path}: holds several trains; only the first, {first.name!r}, is used.")
    if len(known) < len(stock.vehicles):
        raise RosseckError(f"{path}: two vehicles have the same id.")
    if strays := [name for name in first.formation if name not in known]:
        raise RosseckError(f"{path}: the formation has {strays[0]!r}, which is not among the vehicles.")
    vehicles = [known[name] for name in first.formation]
    if odd := sorted({key for vehicle in vehicles for key in vehicle.model_extra or ()} - _DESCRIPTIVE):
        warnings.append(f"{path}: the vehicles' keys {', '.join(map(repr, odd))} were not used.")
    units = [vehicle for vehicle in vehicles if vehicle.pulls]
    passenger = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in vehicles)
    mass_t = sum(vehicle.mass + vehicle.load_limit for vehicle in vehicles)
    factors = [vehicle.rotation_mass or (1.09 if vehicle.pulls else 1.06) for vehicle in vehicles]
    a, linear, b = (_resistance(vehicles, passenger) / mass_t).tolist()
    braking = next((abs(unit.a_braking) for unit in units if unit.a_braking), 0.375 if passenger else 0.225)
    document = {
        "name": first.name,
        "mass_t": mass_t,
        "rotating_mass_factor": round(float(np.average(factors, weights=[vehicle.mass for vehicle in vehicles])), 12),
        "length_m": sum(vehicle.length for vehicle in vehicles),
        "max_speed_kmh": min((vehicle.speed_limit for vehicle in vehicles if vehicle.speed_limit), default=None),
        "resistance": {"a": a, "linear": linear, "b": b},
        "brake": {"deceleration_ms2": braking},
    }
    return validate(str(path), Train, document | (_traction(path, units, warnings) if units else {}))


def _resistance(vehicles: list[_Vehicle], passenger: bool) -> Any:
    """In N/kN × t. Wende for traction units, Sauthoff for coaches, and Strahl for freight wagons."""
    total = np.zeros(3)
    for unit in (vehicle for vehicle in vehicles if vehicle.pulls):
        axles = unit.base_resistance * unit.driven_t + unit.rolling_resistance * (unit.mass - unit.driven_t)
        total += axles * _BASE + unit.air_resistance * unit.mass * _HEADWIND
    if wagons := [vehicle for vehicle in vehicles if not vehicle.pulls]:
        means = np.mean(
            [(wagon.base_resistance, wagon.rolling_resistance, wagon.air_resistance) for wagon in wagons], 0
        )
        terms = [_BASE, _ROLLING, _HEADWIND] if passenger else [_BASE, 0 * _ROLLING, _STILL_AIR]
        total += sum(wagon.mass + wagon.load_limit for wagon in wagons) * (means @ terms)
    return total


def _traction(path: Path, units: list[_Vehicle], warnings: list[str]) -> dict[str, Any]:
    if len(units) > 1:
        warnings.append(f"{path}: all {len(units)} traction units pull here; TrainRuns.jl would use one.")
    curves = []
    for unit in units:
        if not unit.tractive_effort:
            warnings.append(f"{path}: {unit.id!r} has no tractive_effort, so it pulls with an adhesion of {_ADHESION}.")
        grip_n = _ADHESION * unit.driven_t * 1000 * GRAVITY_MS2
        curves.append(np.array(unit.tractive_effort or [(0, grip_n), (500, grip_n)]).T)
        if (np.diff(curves[-1][0]) <= 0).any():
            raise RosseckError(f"{path}: the speeds in the tractive_effort of {unit.id!r} must rise.")
    speeds = np.unique(np.concatenate([[0.0], *(curve[0] for curve in curves)]))
    effort_kn = np.sum([np.interp(speeds, *curve) for curve in curves], axis=0) / 1000
    tables: dict[str, Any] = {"traction": {"speed_kmh": speeds.tolist(), "effort_kn": effort_kn.tolist()}}
    driven_t = sum(unit.driven_t for unit in units)
    # The curve is taken as it stands, so the adhesion is just what the curve needs.
    if 0 < (adhesion := float(effort_kn.max()) / (driven_t * GRAVITY_MS2)) <= 0.6:
        mass_t = sum(unit.mass for unit in units)
        tables["locomotive"] = {"mass_t": mass_t, "adhesive_mass_t": driven_t, "adhesion": adhesion}
    return tables


def rolling_stock_text(train: Train, warnings: list[str]) -> str:
    """A traction unit and one vehicle for all that it pulls, which between them have the train's resistance."""
    import yaml

    top_kmh = train.max_speed_kmh or train.need(train.traction, "[traction]", "export the train").speed_kmh[-1]
    known = train.locomotive if train.locomotive and train.locomotive.mass_t < 0.95 * train.mass_t else None
    unit_t = known.mass_t if known else train.mass_t / 5
    kind, on_unit, on_wagons = _share_resistance(train, top_kmh, warnings)
    speeds = np.union1d(
        train.need(train.traction, "[traction]", "export the train").speed_kmh, np.linspace(0, top_kmh, 41)
    )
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
        powers @ np.array(terms).T for terms in ([_BASE, _STILL_AIR, _HEADWIND], [_BASE, _HEADWIND, _ROLLING])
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
    if train.brake.block_force_ratio or train.brake.delay_s:
        warnings.append(
            f"railtoolkit brakes steadily: {mean_ms2:.3f} m/s² gives the same stop from {top_kmh:g} km/h on wet rail."
        )
    return {"a_braking": -mean_ms2}
