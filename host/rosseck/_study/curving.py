"""Heumann (1930): what the forces at the guiding wheels mean for a vehicle's speed, and for a route's curves."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from rosseck._model.route import Route

from .frame import Case
from .guidance import Stance, stance
from .vehicle import Vehicle

_MOST_MS2, _STEPS = 20.0, 130


def limit_ms2(vehicle: Vehicle, case: Case, y_over_q: float) -> tuple[float, str]:
    """The centripetal acceleration at which Y/Q is reached, or at which an inner wheel lifts if that is sooner."""

    def excesses(ms2: float) -> tuple[float, float]:
        wheels = stance(vehicle, case._replace(centripetal_ms2=ms2)).wheels
        return max(wheel.y_over_q for wheel in wheels) - y_over_q, max(wheel.load_transfer for wheel in wheels) - 1

    most_ms2 = _reached(lambda ms2: max(excesses(ms2)))
    climbing, lifting = excesses(most_ms2)
    climbs = most_ms2 < _MOST_MS2 and lifting < min(climbing, 0)
    return most_ms2, "y_over_q" if climbs else "wheel lift"


def axles_inside_m(vehicle: Vehicle, found: Stance, radius_m: float) -> dict[float, float]:
    """How far from the outer rail each axle stands that cannot slide, by its place."""
    frame, *others = found.bars
    leading_m = vehicle.leading.axles_m if vehicle.leading else []
    carried = [(at_m, others[0]) for at_m in leading_m] + [(at_m, frame) for at_m in vehicle.fixed_m]
    return {at_m: bar.inside_at(at_m, radius_m) for at_m, bar in carried}


def curves_of(route: Route) -> list[tuple[float, float, float, float]]:
    """From, to, radius and the highest limit, with like sections joined."""
    radius = route.curve_radius_m[:-1]
    firsts = np.flatnonzero(np.append(True, radius[1:] != radius[:-1]))
    limits = np.maximum.reduceat(route.highest_limits_kmh[:-1], firsts)
    rows = np.column_stack([route.position_m[firsts], route.position_m[[*firsts[1:], -1]], radius[firsts], limits])
    return [tuple(row) for row in rows[np.isfinite(radius[firsts])].tolist()]


def _reached(excess: Callable[[float], float]) -> float:
    """The first place, since Y/Q dips a little before the frame lies along the outer rail."""
    if excess(0.0) >= 0:
        return 0.0
    steps = pairwise(np.linspace(0, _MOST_MS2, _STEPS).tolist())
    return next((float(brentq(excess, *step, xtol=1e-5)) for step in steps if excess(step[1]) >= 0), _MOST_MS2)
