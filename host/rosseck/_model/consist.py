"""The train of a file, with another load or another number of wagons."""

from typing import Any

from rosseck._errors import RosseckError

from .percentage import LONGEST_M
from .train import Train


def with_mass(train: Train, mass_t: float) -> Train:
    """Load adds to the weight, but neither to the rotating mass nor to the air's force."""
    lightness = train.mass_t / mass_t
    changes: dict[str, Any] = {"mass_t": mass_t}
    changes["rotating_mass_factor"] = 1 + (train.rotating_mass_factor - 1) * lightness
    if train.resistance:
        changes["resistance"] = train.resistance.model_copy(update={"b": train.resistance.b * lightness})
    return train.model_copy(update=changes)


def formed_with(train: Train, count: int) -> Train:
    """Its mass, length and rotating mass with so many of the same wagons. The resistance stays as stated."""
    engine = train.need(train.locomotive, "[locomotive]", "change the number of wagons")
    wagons = train.need(train.wagons, "[wagons] with its count", "change the number of wagons")
    engine_m = train.length_m * engine.mass_t / train.mass_t if engine.length_m is None else engine.length_m
    engine_inertia_t = engine.mass_t * (engine.rotating_mass_factor or train.rotating_mass_factor)
    if train.trailing_t <= 0 or engine_m > train.length_m:
        raise RosseckError(f"{train.source}: [locomotive] leaves the wagons no mass_t or length_m. Check both.")
    times = count / wagons.count
    mass_t = engine.mass_t + times * train.trailing_t
    inertia_t = engine_inertia_t + times * (train.mass_t * train.rotating_mass_factor - engine_inertia_t)
    changes = {
        "mass_t": mass_t,
        "length_m": engine_m + times * (train.length_m - engine_m),
        "rotating_mass_factor": inertia_t / mass_t,
        "wagons": wagons.model_copy(update={"count": count}),
    }
    return train.model_copy(update=changes)


def with_wagons(train: Train, count: int) -> Train:
    """With the resistance of the locomotive and of so many wagons."""
    formed = formed_with(train, count)
    assert train.wagons
    if count == train.wagons.count:
        return train
    purpose = "change the number of wagons; `fit --update-train` writes it from runs of several consists"
    law = train.need(train.resistance, "[resistance]", purpose)
    wagon_a = train.need(train.wagons.a, "a, under [wagons],", purpose)
    wagon_air_n = train.need(train.wagons.air_n, "air_n, under [wagons],", purpose)
    rolling_n = law.a * train.weight_kn + wagon_a * (formed.weight_kn - train.weight_kn)
    air_n = law.b * train.weight_kn + wagon_air_n * (count - train.wagons.count)
    if air_n < 0:
        raise RosseckError(f"{train.source}: air_n, under [wagons], is more than b allows. It is for one wagon.")
    terms = {"a": rolling_n / formed.weight_kn, "b": air_n / formed.weight_kn}
    formed = formed.model_copy(update={"resistance": law.model_copy(update=terms)})
    if formed.brake and formed.brake.regime and formed.length_m > LONGEST_M[formed.brake.regime]:
        raise RosseckError(
            f"With {count} wagons the train is {formed.length_m:.0f} m long, but a brake percentage in "
            f"{formed.brake.regime} holds up to {LONGEST_M[formed.brake.regime]:g} m."
        )
    return formed
