"""Heumann's minimum method for one frame that is guided at one place.

Forces are in units of f·Q. A place counts back from the front, and x from the guide back to the centre of friction.
"""

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np

from rosseck._model.units import GRAVITY_MS2, Floats

from .vehicle import Vehicle

_STEPS = np.linspace(0, 1, 4000)


class Case(NamedTuple):
    radius_m: float
    centripetal_ms2: float
    entering: bool
    cant_m: float = 0.0
    gap_m: float = 0.0055  # between flange and outer rail where the curve begins


class Load(NamedTuple):
    at_m: float
    inward: Floats | float
    height_m: float  # above the frame's axles


class Balance(NamedTuple):
    guide_m: float
    x_m: float
    guiding: float
    rear: float  # at the last fixed axle, where that meets the outer rail too
    tilt: float  # the moment that rolls the body outward, for each axle


class Wheel(NamedTuple):
    axle: int
    guiding_force_kn: float
    lateral_force_kn: float
    wheel_load_kn: float  # Q + ΔQ
    y_over_q: float
    load_transfer: float  # ΔQ/Q


def balance(
    vehicle: Vehicle,
    case: Case,
    guide_m: float,
    inside_m: float = 0.0,
    loads: Callable[[Floats], list[Load]] = lambda x: [],
) -> Balance:
    """The guide lies `inside_m` within the outer rail. `loads` are the other side forces, for each x."""
    length, s = vehicle.length_m, vehicle.contact_width_m / 2
    base_m = vehicle.fixed_m[-1] - guide_m
    # The centre of friction comes no nearer than this, where the last fixed axle meets the outer rail too.
    nearest_m = max(base_m / 2 - case.radius_m * inside_m / base_m, base_m / 10)
    # On entry a tender makes the minimum so flat that it drifts behind the wheels. Heumann's stays between them.
    towed = case.entering and vehicle.coupling_force_kn > 0
    furthest_m = vehicle.axles_m[-1] - guide_m if towed else 3 * length
    x = nearest_m * np.exp(log(furthest_m / nearest_m) * _STEPS)
    moment, friction = _friction_moment(vehicle, case.entering, guide_m, x)
    per_ms2 = vehicle.mass_t / vehicle.unit_kn  # the whole mass's force
    even = per_ms2 * ((0 if case.entering else case.centripetal_ms2) - GRAVITY_MS2 * case.cant_m / (2 * s))
    moment += even * (x + guide_m - length / 2)
    outward = np.full(len(x), even)
    if case.entering:  # equations 15 and 16: the frame swings about the centre of friction
        front, rear = guide_m + x, length - guide_m - x
        scale = per_ms2 * case.centripetal_ms2 / (2 * length * x)
        moment += scale * 2 / 3 * (front**2 * front + rear**2 * rear)  # numpy cubes slowly
        outward += scale * (front**2 - rear**2)
    tilt = outward * vehicle.centre_height_m
    coupling_m = (vehicle.coupling_height_m or 0) - vehicle.wheel_diameter_m / 2
    for load in (Load(length, vehicle.coupling_force_kn / vehicle.unit_kn, coupling_m), *loads(x)):
        moment -= load.inward * (guide_m + x - load.at_m)
        outward -= load.inward
        tilt -= load.inward * load.height_m
    # With the other forces held, moment / x is least where it equals the sum of the lateral forces.
    lateral = friction + outward
    least = int(np.append((lateral >= moment / x)[:-1], True).argmax())
    at_the_rear = 0.0 if least else (lateral[0] * x[0] - moment[0]) / base_m
    guiding = (moment / x + lateral)[least] / 2 if least else lateral[0] - at_the_rear
    if towed and least == len(x) - 1:
        guiding = moment[least] / x[least]
    return Balance(guide_m, *map(float, (x[least], guiding, at_the_rear, tilt[least] / len(vehicle.all_axles_m))))


def _friction_moment(vehicle: Vehicle, entering: bool, guide_m: float, x: Floats) -> tuple[Floats, Floats]:
    """And its slope, which is the sum of the friction's lateral parts."""
    s = vehicle.contact_width_m / 2
    on_the_beam = vehicle.leading is not None and vehicle.leading.kind == "lotter"
    guiding_m = vehicle.axles_m[0] if on_the_beam else guide_m
    moment, slope = np.zeros((2, len(x)))
    for axle_m in vehicle.axles_m:
        ahead_m = x + (guide_m - axle_m)
        ray = np.sqrt(ahead_m**2 + s**2)
        if axle_m in vehicle.fixed_m:
            moment += ray
            slope += ahead_m / ray
        elif entering and axle_m > guiding_m:  # a sliding axle behind the guiding one has not yet reached its rail
            moment += s
        else:
            moment += s**2 / ray
            slope -= s**2 * ahead_m / (ray * ray * ray)
    return 2 * moment, 2 * slope


def cosine(vehicle: Vehicle, ahead_m: float) -> float:
    """The share of an axle's friction that acts sideways, so far ahead of its centre of friction."""
    return ahead_m / float(np.hypot(ahead_m, vehicle.contact_width_m / 2))


def wheel(vehicle: Vehicle, at_m: float, guiding: float, ahead_m: float, tilt: float) -> Wheel:
    """The outer one of an axle that lies `ahead_m` before its centre of friction (equation 17a)."""
    leads = vehicle.leading if at_m < vehicle.axles_m[0] else None
    share, radius_m = vehicle.leading_share if leads else 1.0, (leads or vehicle).wheel_diameter_m / 2
    cos = cosine(vehicle, ahead_m)
    transfer = vehicle.friction / vehicle.contact_width_m * (tilt + radius_m * (guiding - 2 * share * cos))
    lateral_kn, load_kn = vehicle.unit_kn * (guiding - (share + transfer) * cos), vehicle.wheel_kn * (share + transfer)
    number = vehicle.all_axles_m.index(at_m) + 1
    return Wheel(number, vehicle.unit_kn * guiding, lateral_kn, load_kn, lateral_kn / load_kn, transfer / share)
