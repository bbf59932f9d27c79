"""Chooses a style for each leg of each pair of passes, for the narrowest band in a given time.

The search uses a quick model of the fit, in which the information of the coasts simply adds up.
"""

from typing import NamedTuple

import numpy as np

from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import GRAVITY_MS2, MS_TO_KMH, Floats, Ints

from .styles import STYLES, Leg, Span

GUST_S = 20.0
HALT_S = 25.0  # at each stop, and at each turn
DOPPLER_MS = 0.05
_WIND_KMH = 3.0  # it makes passes in one direction worth less
_SWEEPS, _PRICES = 2, 9
_MOST_COUNTS = 6  # of passes, that are tried
_ODD, _PAIR = 0, 1  # both passes of a pair coast at the same places, so that wrong gradients cancel


class Choice(NamedTuple):
    width: float  # of the band, in the quick model
    seconds: float
    passes: int
    styles: Ints  # a row for each pair of passes and for an odd last one, and a column for each leg


class Chooser:
    def __init__(self, train: Train, ways: list[list[Leg]], gust_permille: float) -> None:
        """`ways` has the legs of the way out and of the way back, in the order of their positions."""
        assert train.resistance
        self._train, self._gust = train, gust_permille
        self._top_kmh = ways[0][0].runner.survey.top_ms * MS_TO_KMH
        self.driven = [[[leg.drive(style) for style in STYLES] for leg in legs] for legs in ways]
        seconds = np.zeros((2, len(ways[0]), len(STYLES)))
        information = np.zeros((*seconds.shape, 5, 5))
        for way, leg, style in np.ndindex(seconds.shape):
            running_s, spans = self.driven[way][leg][style]
            seconds[way, leg, style] = running_s + HALT_S
            information[way, leg, style] = sum(self._told_by(ways[way][leg], span) for span in spans)
        # By _ODD or _PAIR, leg and style.
        self._seconds, self._information = seconds.cumsum(axis=0), information.cumsum(axis=0)
        stated = train.uncertainty
        sigmas = 100.0, 100.0, _WIND_KMH, stated.curve_percent / 100 / SIGMAS, stated.rotating_mass_factor / SIGMAS
        self._prior = np.diag(1 / np.maximum(sigmas, 1e-4) ** 2)
        self._curve = np.zeros((5, 5))
        self._curve[0], self._curve[1] = 1.0, np.linspace(0.25, 1, 5) ** 2

    def least_s(self, passes: int) -> float:
        return float(self._seconds.min(axis=2)[_kinds(passes)].sum())

    def choose(self, seconds: float, most_passes: int) -> Choice:
        """At least one pass, even if that takes longer, and at least two if there is time."""
        most = max(count for count in range(1, most_passes + 1) if count == 1 or self.least_s(count) <= seconds)
        fewest = min(2 * max(int(seconds / self._seconds[_PAIR].max(axis=1).sum()), 1), most)
        counts = np.unique(np.linspace(fewest, most, _MOST_COUNTS).round().astype(int))
        return min((self._with_passes(count, seconds) for count in counts.tolist()), key=lambda choice: choice.width)

    def _with_passes(self, count: int, seconds: float) -> Choice:
        """A price on time shares it out between the legs, and what is then left goes where it gains most."""
        best = tried = self._judged(count, self._seconds.argmin(axis=2)[_kinds(count)])
        low, high = 0.0, 4 / seconds
        for _ in range(_PRICES):
            price = (low + high) / 2
            tried = self._improved(tried, price, np.inf)
            low, high = (price, high) if tried.seconds > seconds else (low, price)
            if tried.seconds <= seconds and tried.width < best.width:
                best = tried
        return self._improved(best, 0.0, max(seconds, best.seconds))

    def _improved(self, choice: Choice, price: float, most_s: float) -> Choice:
        """Each leg in turn takes its best style, given the others."""
        styles, kinds = choice.styles.copy(), _kinds(choice.passes)
        information, seconds = self._totals(choice.passes, styles)
        for row, leg in _SWEEPS * list(np.ndindex(styles.shape)):
            gains, costs_s = self._information[kinds[row], leg], self._seconds[kinds[row], leg]
            tried = information - gains[styles[row, leg]] + gains
            taken_s = seconds - costs_s[styles[row, leg]] + costs_s
            costs = np.where(taken_s > most_s + 1e-6, np.inf, np.log(self._widths(tried)) + price * taken_s)
            styles[row, leg] = best = costs.argmin()
            information, seconds = tried[best], taken_s[best]
        return self._judged(choice.passes, styles)

    def _judged(self, passes: int, styles: Ints) -> Choice:
        information, seconds = self._totals(passes, styles)
        return Choice(float(self._widths(information)), seconds, passes, styles)

    def _totals(self, passes: int, styles: Ints) -> tuple[Floats, float]:
        chosen = _kinds(passes)[:, None], np.arange(styles.shape[1]), styles
        return self._information[chosen].sum(axis=(0, 1)), float(self._seconds[chosen].sum())

    def _widths(self, information: Floats) -> Floats:
        variances = (self._curve * (np.linalg.inv(information + self._prior) @ self._curve)).sum(axis=-2)
        return np.sqrt(variances).mean(axis=-1)

    def _told_by(self, leg: Leg, span: Span) -> Floats:
        """Of a, b, the wind, the curves' factor and the rotating mass. Gusts, heights and noise limit it."""
        train, steps_s = self._train, span.steps_s
        assert train.resistance
        seconds, length_m = float(steps_s.sum()), float(np.ptp(span.along_m))
        speed_kmh = (span.speed_ms[1:] + span.speed_ms[:-1]) / 2 * MS_TO_KMH
        by_wind = 2 * train.resistance.b * speed_kmh * leg.runner.survey.line.heading
        curving = np.interp(span.along_m[1:], leg.course.along_m, leg.curving)
        gain = 1000 * np.diff(span.speed_ms) / steps_s / GRAVITY_MS2
        columns = np.stack([np.ones(len(steps_s)), (speed_kmh / self._top_kmh) ** 2, by_wind, curving, gain])
        variance = 2 * self._gust**2 * GUST_S / seconds + (1000 * train.uncertainty.height_m / SIGMAS / length_m) ** 2
        if not train.sensors.axle_channels:
            variance += 12 * (DOPPLER_MS / train.permille_to_ms2) ** 2 / seconds**3
        return (columns * steps_s) @ columns.T / seconds / (variance + 1e-6)


def _kinds(passes: int) -> Ints:
    return np.array([_PAIR] * (passes // 2) + [_ODD] * (passes % 2))
