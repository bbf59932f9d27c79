"""A braking in bands of speed, measured by distance, so that values made from it never stop sooner than it did."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rosseck._model.units import KMH_TO_MS, MS_TO_KMH, Floats

USUAL_EDGES_KMH = range(0, 600, 20)
_NARROWEST_MS = 5 * KMH_TO_MS
_SURELY = 0.998  # covers the noise of the speed, and the brake signal's coming between two rows
_WEAKEST_MS2 = 0.001
_LIGHTEST_SHARE = 0.1


class Trace(NamedTuple):
    """One braking, sample by sample."""

    speed_ms: Floats
    run_m: Floats  # since the place at which the brake is taken to act
    share: Floats  # of the full brake
    slope_ms2: Floats  # what gradient and curves take off the speed
    unbraked_ms2: Floats  # what they, the resistance and the motors take off
    electric_ms2: Floats  # what the motors alone take off


class Band(NamedTuple):
    low_ms: float
    high_ms: float
    as_driven_ms2: float  # with the full brake, on the gradient that it had
    level_ms2: float

    def distance_m(self, deceleration_ms2: float) -> float:
        return (self.high_ms**2 - self.low_ms**2) / (2 * deceleration_ms2)


def bands_of(trace: Trace, from_ms: float, to_ms: float, edges_kmh: Sequence[float]) -> list[Band]:
    """From the slowest to the fastest."""
    inner_ms = [kmh * KMH_TO_MS for kmh in edges_kmh]
    edges_ms = [to_ms, *(edge for edge in inner_ms if to_ms + _NARROWEST_MS < edge < from_ms - _NARROWEST_MS), from_ms]
    # Where the train was last so fast.
    falling_ms = np.maximum.accumulate(trace.speed_ms[::-1])
    places_m = np.interp(edges_ms, falling_ms, trace.run_m[::-1])
    places_m[0], places_m[-1] = places_m[0] if to_ms else trace.run_m[-1], 0.0
    bands = []
    for (low_ms, high_ms), (end_m, start_m) in zip(pairwise(edges_ms), pairwise(places_m.tolist()), strict=True):
        if end_m <= start_m:
            continue
        evenly_m = np.linspace(start_m, end_m, 50)
        share, slope_ms2, unbraked_ms2, electric_ms2 = (
            float(np.interp(evenly_m, trace.run_m, column).mean())
            for column in (trace.share, trace.slope_ms2, trace.unbraked_ms2, trace.electric_ms2)
        )
        shown_ms2 = _SURELY * (high_ms**2 - low_ms**2) / (2 * (end_m - start_m))
        full_ms2 = shown_ms2
        if _LIGHTEST_SHARE < share < 1:
            full_ms2 = unbraked_ms2 + (shown_ms2 - unbraked_ms2) / share
        full_ms2 -= electric_ms2  # a train file states the friction brake, and the board adds the motors to that
        bands.append(Band(low_ms, high_ms, max(full_ms2, _WEAKEST_MS2), max(full_ms2 - slope_ms2, _WEAKEST_MS2)))
    return bands


def steady_ms2(bands: list[Band], decelerations_ms2: list[float]) -> float:
    """The one deceleration that needs the same distance as these."""
    distance_m = sum(band.distance_m(ms2) for band, ms2 in zip(bands, decelerations_ms2, strict=True))
    return sum(band.distance_m(1.0) for band in bands) / distance_m


def no_sooner(
    value: float, least: float, model_ms2: Callable[[float, Floats], Floats], bands: list[Band]
) -> float | None:
    """Lowers a model's value until it stops no sooner on the level than the bands do. None if the least is too much."""
    edges_ms = np.linspace(bands[0].low_ms, bands[-1].high_ms, 1001)
    speeds_ms = (edges_ms[1:] + edges_ms[:-1]) / 2
    measured_m = sum(band.distance_m(band.level_ms2) for band in bands)

    def spare_m(tried: float) -> float:
        decelerations_ms2 = np.maximum(model_ms2(tried, speeds_ms), _WEAKEST_MS2)
        return float(np.diff(edges_ms) @ (speeds_ms / decelerations_ms2)) - measured_m

    if spare_m(value) >= 0:
        return value
    return float(brentq(spare_m, least, value)) if spare_m(least) > 0 else None


def weakest_bands(brakings: Sequence[Sequence[dict[str, float]]], edges_kmh: Sequence[float]) -> list[dict[str, float]]:
    """In each band that any braking covers, the weakest deceleration."""
    measured, weakest = [band for bands in brakings for band in bands], []
    narrowest_kmh = _NARROWEST_MS * MS_TO_KMH
    for low_kmh, high_kmh in pairwise([*edges_kmh, np.inf]):
        within = [
            band
            for band in measured
            if min(band["to_kmh"], high_kmh) - max(band["speed_kmh"], low_kmh) > narrowest_kmh + 1e-6
        ]
        if within:
            to_kmh = min(max(band["to_kmh"] for band in within), high_kmh)
            deceleration_ms2 = min(band["deceleration_ms2"] for band in within)
            weakest.append(
                {"speed_kmh": float(low_kmh), "to_kmh": round(to_kmh, 6), "deceleration_ms2": deceleration_ms2}
            )
    return weakest
