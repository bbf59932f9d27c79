"""Reads OSRD's RailJSON rolling stock, which is in SI units throughout."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from rosseck._errors import RosseckError
from rosseck._files.documents import Foreign
from rosseck._files.validation import validate
from rosseck._model.train import NotNegative, Positive, Train
from rosseck._model.units import GRAVITY_MS2, KMH_TO_MS

KIND = "OSRD's effort_curves"
_DESCRIPTIVE = {"railjson_version", "version", "id", "locked", "metadata", "liveries", "loading_gauge", "features"}


class _Curve(Foreign):
    speeds: list[NotNegative] = Field(min_length=2)
    max_efforts: list[NotNegative] = Field(min_length=2)


class _Mode(Foreign):
    default_curve: _Curve
    curves: list[Any] = []


class _Efforts(Foreign):
    default_mode: str
    modes: dict[str, _Mode] = Field(min_length=1)


class _Davis(Foreign):
    type: Literal["davis"] = "davis"
    A: NotNegative
    B: NotNegative
    C: NotNegative


class _Gamma(Foreign):
    type: Literal["CONST", "MAX"] = "CONST"
    value: Positive


class _Stock(Foreign):
    name: str = ""
    mass: Positive
    length: NotNegative
    max_speed: Positive
    inertia_coefficient: float = Field(ge=1, le=2)
    rolling_resistance: _Davis
    effort_curves: _Efforts
    gamma: _Gamma | None = None
    const_gamma: Positive | None = None  # its name from version 3.3


def has_train(document: dict[str, Any]) -> bool:
    return bool(document.keys() & {"effort_curves", "inertia_coefficient"})


def train_in(path: Path, given: dict[str, Any], warnings: list[str], choice: str = "") -> Train:
    """`choice` is a mode of traction, such as 1500V."""
    stock = validate(str(path), _Stock, given)
    modes, chosen = stock.effort_curves.modes, choice or stock.effort_curves.default_mode
    if chosen not in modes:
        raise RosseckError(f"{path}: has no mode {chosen[:40]!r}, but {', '.join(repr(mode[:40]) for mode in modes)}.")
    ignored = [key[:40] for key, value in (stock.model_extra or {}).items() if value and key not in _DESCRIPTIVE]
    ignored += ["the conditional curves"] * bool(modes[chosen].curves)
    ignored += [f"the mode {mode[:40]}" for mode in modes if mode != chosen]
    if ignored:
        warnings.append(f"{path}: pulls with the default curve of {chosen[:40]!r}. Not used: {', '.join(ignored)}.")
    weight_kn, davis, curve = stock.mass / 1000 * GRAVITY_MS2, stock.rolling_resistance, modes[chosen].default_curve
    braking_ms2 = stock.gamma.value if stock.gamma else stock.const_gamma
    brake = {"deceleration_ms2": braking_ms2} if braking_ms2 else None
    if stock.gamma and stock.gamma.type == "MAX":  # a force of gamma times the inertia
        brake = {"force_n_per_kn": 1000 * stock.gamma.value * stock.inertia_coefficient / GRAVITY_MS2}
    document = {
        "name": stock.name,
        "mass_t": stock.mass / 1000,
        "rotating_mass_factor": stock.inertia_coefficient,
        "length_m": stock.length,
        "max_speed_kmh": stock.max_speed / KMH_TO_MS,
        "resistance": {
            "a": davis.A / weight_kn,
            "linear": davis.B * KMH_TO_MS / weight_kn,
            "b": davis.C * KMH_TO_MS**2 / weight_kn,
        },
        "traction": {
            "speed_kmh": [speed_ms / KMH_TO_MS for speed_ms in curve.speeds],
            "effort_kn": [effort_n / 1000 for effort_n in curve.max_efforts],
        },
        "brake": brake,
    }
    return validate(str(path), Train, document)
