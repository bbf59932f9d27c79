"""The places that a train must brake for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .braking import BrakingCurve
from .route import Line
from .train import Train
from .units import KMH_TO_MS

FASTEST_KMH = 200.0  # assumed where neither train nor route gives a limit


class Target(NamedTuple):
    along_m: float
    speed_ms: float  # 0 for a stop
    before_ms: float  # the limit on the approach


def top_speed_ms(train: Train, line: Line) -> float:
    """The highest speed that the train is allowed anywhere on the line, in either direction."""
    route_kmh = float(line.route.highest_limits_kmh[:-1].max())
    pulled_kmh = train.traction.speed_kmh[-1] if train.traction else FASTEST_KMH
    return min(route_kmh, train.max_speed_kmh or (route_kmh if np.isfinite(route_kmh) else pulled_kmh)) * KMH_TO_MS


def find_targets(line: Line, top_ms: float, with_stops: bool = True) -> list[Target]:
    """Every stop but the start, and every fall of the limit, in the order that they are met."""
    stops = np.array([stop.position_m for stop in line.stops[1:] if with_stops])
    places = np.union1d(line.edges_m[1:], stops)
    before = np.minimum(line.limits_ms(places - 1e-4), top_ms)
    after = np.where(np.isin(places, stops), 0.0, np.minimum(line.limits_ms(places + 1e-4), top_ms))
    return [Target(*row) for row in np.column_stack([places, after, before])[after < before].tolist()]


def binding_targets(targets: list[Target], draw: Callable[[Target], BrakingCurve]) -> list[tuple[Target, BrakingCurve]]:
    """With their curves, and without those that braking for a later target already meets."""
    bound: list[tuple[Target, BrakingCurve]] = []
    for target in reversed(targets):
        if not bound or not is_met_by(bound[-1][1], target):
            bound.append((target, draw(target)))
    return bound[::-1]


def is_met_by(curve: BrakingCurve, target: Target) -> bool:
    """Whether a train on the curve for a later target is slow enough at this one."""
    if target.along_m < curve.acting_m[-1]:
        return False
    return target.speed_ms >= float(np.interp(-target.along_m, -curve.acting_m, curve.acting_ms))
