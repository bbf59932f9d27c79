"""`rosseck brake`."""

from rosseck._errors import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._model.braking import Brakes
from rosseck._model.units import KMH_TO_MS

from .options import Result, Source, check_number


def brake(*, train: Source, speed: float, to: float = 0, gradient: float = 0, rail: str = "wet") -> Result:
    """One braking from `speed` to `to` km/h on `gradient` ‰, with the brake's delay but not the driver's reaction.

    Returns `distance_m`, `time_s` and `warnings`.
    """
    check_number("--speed", speed, 0, 600)
    check_number("--to", to, 0, 600)
    check_number("--gradient", gradient, -500, 500)
    if to > speed:
        raise RosseckError(f"--to is {to:g} km/h, which is above --speed.")
    inputs = Inputs()
    loaded = inputs.train(train)
    brakes = Brakes(loaded, rail)
    inputs.note_braking(loaded)
    distance_m, time_s = brakes.slow(speed * KMH_TO_MS, to * KMH_TO_MS, gradient)
    return {"distance_m": distance_m, "time_s": time_s, "warnings": inputs.warnings}
