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
_MOST_COUNTS = 5  # of pairs, that are tried


class Choice(NamedTuple):
    width: float  # of the band, in the quick model
    seconds: float
    styles: Ints  # a row for each pair of passes, and a column for each leg


class Chooser:
    def __init__(self, train: Train, ways: list[list[Leg]], gust_permille: float) -> None:
        """`ways` has the legs of each pass of a pair, in the order of their positions."""
        assert train.resistance
        self._train, self._gust = train, gust_permille
        self._top_kmh = ways[0][0].runner.survey.top_ms * MS_TO_KMH
        self.driven = [[[leg.drive(style) for style in STYLES] for leg in legs] for legs in ways]
        self._seconds = np.array([[[one[0] + HALT_S for one in leg] for leg in legs] for legs in self.driven]).sum(
            axis=0
        )
        self._information = np.zeros((*self._seconds.shape, 5, 5))
        for legs, driven in zip(ways, self.driven, strict=True):
            for index, leg in enumerate(legs):
                for style, (_, spans) in enumerate(driven[index]):
                    self._information[index, style] += sum(self._told_by(leg, span) for span in spans)
        stated = train.uncertainty
        sigmas = 100.0, 100.0, _WIND_KMH, stated.curve_percent / 100 / SIGMAS, stated.rotating_mass_factor / SIGMAS
        self._prior = np.diag(1 / np.maximum(sigmas, 1e-4) ** 2)
        self._curve = np.zeros((5, 5))
        self._curve[0], self._curve[1] = 1.0, np.linspace(0.25, 1, 5) ** 2

    @property
    def least_s(self) -> float:
        """Of one pair."""
        return float(self._seconds.min(axis=1).sum())

    def choose(self, seconds: float, most_pairs: int) -> Choice:
        """At least one pair, even if that takes longer."""
        most = min(max(int(seconds / self.least_s), 1), most_pairs)
        fewest = min(max(int(seconds / self._seconds.max(axis=1).sum()), 1), most)
        counts = np.unique(np.linspace(fewest, most, _MOST_COUNTS).round().astype(int))
        return min((self._with_pairs(count, seconds) for count in counts.tolist()), key=lambda choice: choice.width)

    def _with_pairs(self, count: int, seconds: float) -> Choice:
        """A price on time shares it out between the legs, and what is then left goes where it gains most."""
        best = self._judged(np.tile(self._seconds.argmin(axis=1), (count, 1)))
        low, high, styles = 0.0, 4 / seconds, best.styles
        for _ in range(_PRICES):
            price = (low + high) / 2
            tried = self._judged(styles := self._improved(styles, price, np.inf))
            low, high = (price, high) if tried.seconds > seconds else (low, price)
            if tried.seconds <= seconds and tried.width < best.width:
                best = tried
        return self._judged(self._improved(best.styles, 0.0, max(seconds, best.seconds)))

    def _improved(self, styles: Ints, price: float, most_s: float) -> Ints:
        """Each leg in turn takes its best style, given the others."""
        styles, legs = styles.copy(), np.arange(styles.shape[1])
        information, seconds = self._information[legs, styles].sum(axis=(0, 1)), self._seconds[legs, styles].sum()
        for pair, leg in _SWEEPS * list(np.ndindex(styles.shape)):
            tried = information - self._information[leg, styles[pair, leg]] + self._information[leg]
            taken_s = seconds - self._seconds[leg, styles[pair, leg]] + self._seconds[leg]
            costs = np.where(taken_s > most_s + 1e-6, np.inf, np.log(self._widths(tried)) + price * taken_s)
            styles[pair, leg] = best = costs.argmin()
            information, seconds = tried[best], taken_s[best]
        return styles

    def _judged(self, styles: Ints) -> Choice:
        legs = np.arange(styles.shape[1])
        width = self._widths(self._information[legs, styles].sum(axis=(0, 1)))
        return Choice(float(width), float(self._seconds[legs, styles].sum()), styles)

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
