"""One stop's distance, corrected to another starting speed and to level track. See docs/brake-test.md."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rosseck._model.units import Floats
from rosseck._runs.signals import integrate

_STEADY = 0.85, 0.6  # shares of the top speed, between which the brake is taken to act in full
_LEAST_LEFT = 0.4  # of the top speed, for the braking run
_FEWEST_BANDS, _MOST_BANDS = 3, 10
_BAND_SIGMAS = 25  # a band is at least so many times as wide as the speed's noise


class SpeedBand(NamedTuple):
    high_ms: float
    low_ms: float
    deceleration_ms2: float
    slope_ms2: float  # how much of that came from gradient and curves

    @property
    def level_ms2(self) -> float:
        return self.deceleration_ms2 - self.slope_ms2


class StopMotion:
    """From the brake's application to the halt, at even steps of time that begin with 0.

    While the brake builds up, its force depends on the time. After that it depends on the speed.
    """

    def __init__(self, time_s: Floats, speed_ms: Floats, slope_ms2: Floats, noise_ms: float) -> None:
        self.time_s, self.speed_ms = time_s, speed_ms
        self.run_m = integrate(time_s, speed_ms)
        self.slope_took_ms = integrate(time_s, slope_ms2)
        # Sorting takes the noise out of a falling speed, and favours neither its peaks nor its dips.
        falling_ms = np.sort(speed_ms)[::-1]
        upper, lower, last = np.searchsorted(-falling_ms, -falling_ms[0] * np.array([*_STEADY, _LEAST_LEFT]))
        self.delay_s = self._equivalent_delay_s(slice(upper, max(lower, upper + 2)))
        # A force that rises evenly is complete after twice its equivalent delay.
        self.built_up = int(min(np.searchsorted(time_s, 2 * self.delay_s), last))
        braking = slice(self.built_up, None)
        self.bands = _bands(np.sort(speed_ms[braking])[::-1], self.run_m[braking], slope_ms2[braking], noise_ms)

    def _equivalent_delay_s(self, steady: slice) -> float:
        """When the straight line through the steady fall leaves the starting speed."""
        level_ms = self.speed_ms + self.slope_took_ms
        rate_ms2, at_start_ms = np.polyfit(self.time_s[steady], level_ms[steady], 1)
        return max(float((level_ms[0] - at_start_ms) / min(rate_ms2, -1e-3)), 0.0)

    def corrected_m(self, nominal_ms: float, regulated: bool = False) -> float:
        """A `regulated` brake makes up for the gradient by itself, once it has built up."""
        building = slice(self.built_up + 1)
        faster_ms = nominal_ms - self.speed_ms[0] + self.slope_took_ms[building]
        building_m = self.run_m[self.built_up] + np.trapezoid(faster_ms, self.time_s[building])
        decelerations_ms2 = [band.deceleration_ms2 if regulated else band.level_ms2 for band in self.bands]
        edges_ms = np.array([self.bands[0].high_ms + faster_ms[-1], *(band.low_ms for band in self.bands)])
        # A train that would be slower by then begins in a lower band.
        edges_ms = np.minimum(edges_ms, edges_ms[0]).clip(0)
        return float(building_m + (-np.diff(edges_ms**2) / (2 * np.array(decelerations_ms2))).sum())


def _bands(falling_ms: Floats, run_m: Floats, slope_ms2: Floats, noise_ms: float) -> list[SpeedBand]:
    """From the fastest to the slowest."""
    top_ms = float(falling_ms[0])
    count = int(np.clip(top_ms / (_BAND_SIGMAS * noise_ms), _FEWEST_BANDS, _MOST_BANDS))
    edges_ms = np.linspace(top_ms, 0, count + 1)
    places_m = np.interp(-edges_ms, -falling_ms, run_m)
    places_m[0], places_m[-1] = run_m[0], run_m[-1]
    slope_work = np.interp(places_m, run_m, integrate(run_m, slope_ms2))
    lengths_m = np.maximum(np.diff(places_m), 1e-6)
    return [
        SpeedBand(high_ms, low_ms, (high_ms**2 - low_ms**2) / (2 * length_m), work / length_m)
        for (high_ms, low_ms), length_m, work in zip(
            pairwise(edges_ms.tolist()), lengths_m.tolist(), np.diff(slope_work).tolist(), strict=True
        )
    ]
