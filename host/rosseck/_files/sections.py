"""What other tools' routes share: the ranges of their values, and places that must rise."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from rosseck._errors import RosseckError
from rosseck._model.route import Route
from rosseck._model.units import Floats

STEEPEST_PERMILLE = 500
_ADHESION_PERMILLE, _BYTE = 120, 256
_SHORTEST_M, _LONGEST_M = 1.0, 10_000_000.0
_CLOSEST_STOPS_M = 0.3  # a shorter leg is too short for a plan to start the train
Position = Annotated[float, Field(gt=-1e8, lt=1e8)]
Speed = Annotated[float, Field(gt=0)]
Slope = Annotated[float, Field(ge=-STEEPEST_PERMILLE, le=STEEPEST_PERMILLE)]


def check_length(path: Path, route: Route) -> Route:
    length_m = route.end_m - route.start_m
    if length_m > _LONGEST_M:
        raise RosseckError(
            f"{path}: the route is {length_m / 1000:,.0f} km long, over the limit of {_LONGEST_M / 1000:,.0f} km. "
            "Check the unit of its positions: are metres given as km?"
        )
    if length_m < _SHORTEST_M:
        raise RosseckError(
            f"{path}: the route is {length_m:g} m long, under the least of {_SHORTEST_M:g} m. "
            "Check the unit of its positions: are km given as metres?"
        )
    halts_m = np.array([halt.position_m for halt in route.halts])
    if (close := np.diff(halts_m) < _CLOSEST_STOPS_M).any():
        raise RosseckError(f"{path}: two stops lie within 30 cm at {halts_m[close.argmax()]:g} m. Remove one.")
    return route


def doubt_gradients(path: Path, route: Route, warnings: list[str]) -> None:
    """Only a warning, since a rack railway may be so steep."""
    gradients = route.gradient_permille[:-1]
    steepest = float(gradients.max())
    if _BYTE - _ADHESION_PERMILLE < steepest < _BYTE and gradients.min() >= 0:
        warnings.append(
            f"{path}: climbs at {steepest:g} ‰ from {route.position_m[gradients.argmax()]:g} m, which only a rack "
            f"railway does, and never falls. If that is {steepest - _BYTE:g} ‰ written as an unsigned byte, correct it."
        )


def rising(path: Path, key: str, places: Floats) -> Floats:
    if (back := np.diff(places) <= 0).any():
        row = int(back.argmax()) + 1
        raise RosseckError(f"{path}: {key}[{row + 1}] is at {places[row]:g} m, but must lie beyond the one before.")
    return places
