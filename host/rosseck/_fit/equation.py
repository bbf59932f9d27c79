"""The equation of motion over each window, and all its unknowns.

    gain · true rotating factor / stated one = Σ scale · effort − drag − a − linear·V − b·air·(V + wind)·|V + wind|

The gain of speed stays the dependent variable. Otherwise the fit could lower its residuals by shrinking everything.
"""

import numpy as np

from rosseck._model.train import Train
from rosseck._model.units import Floats, Ints
from rosseck._runs.windows import Windows

from .places import Ground

A, LINEAR, B, TUNNEL, SLOPE, LAG, RELIEF, CURVING, ROTATING = range(9)
TERM_INDEX = {"a": A, "linear": LINEAR, "b": B}
_NUDGE_M = 5.0


class Unknowns:
    """Where the rest of them stand in the vector of values."""

    def __init__(self, windows: Windows) -> None:
        self.days = np.unique(windows.day)
        sources = windows.efforts.shape[1]
        self.shifts = ROTATING + 1 + np.arange(2)  # of runs placed by the route's marks, and by a logged chainage
        self.scales = self.shifts[-1] + 1 + np.arange(sources)
        self.winds = self.scales[-1] + 1 + np.arange(len(self.days))
        self.count = int(self.winds[-1]) + 1

    def shift_of(self, windows: Windows) -> Ints:
        return self.shifts[windows.by_chainage.astype(int)]

    def wind_of(self, day: Ints | int) -> Ints:
        return self.winds[np.searchsorted(self.days, day)]

    def weights(self, indexes: Ints | int) -> Floats:
        """For the mean of some of them."""
        weights = np.zeros(self.count)
        weights[indexes] = 1 / np.size(indexes)
        return weights

    def term(self, name: str) -> Floats:
        return self.weights(self.winds if name == "wind_kmh" else TERM_INDEX[name])

    def curve(self, speed_kmh: Floats) -> Floats:
        """The weights that give w in still, standard air, in the open."""
        weights = np.zeros((len(speed_kmh), self.count))
        weights[:, [A, LINEAR, B]] = speed_kmh[:, None] ** np.arange(3)
        return weights


class Equation:
    def __init__(self, windows: Windows, train: Train, ground: Ground | None, unknowns: Unknowns) -> None:
        self.windows, self.train, self.ground, self.unknowns = windows, train, ground, unknowns
        self._shift, self._wind = unknowns.shift_of(windows), unknowns.wind_of(windows.day)
        self._drag_error = windows.drag - ground.drag(windows) if ground else windows.drag
        self._surveyed = ground.parts(windows) if ground and ground.surveyed else np.zeros((len(windows), 2))
        self._by_shifts: dict[tuple[float, ...], Floats] = {}

    def over(self, windows: Windows) -> "Equation":
        return Equation(windows, self.train, self.ground, self.unknowns)

    def shift_m(self, values: Floats) -> Floats:
        return values[self._shift]

    def drag(self, values: Floats) -> Floats:
        windows, shift_m = self.windows, self.shift_m(values)
        rescaled = self._surveyed @ values[[RELIEF, CURVING]]
        if self.ground and shift_m.any():
            return self._drag_error + self.ground.drag(windows, shift_m) + rescaled
        return windows.drag + windows.heading * values[SLOPE] + rescaled

    def resistance(self, values: Floats) -> Floats:
        """As each window met it: in its air, wind and tunnel."""
        return values[A] + values[LINEAR] * self.windows.speed_kmh + values[B] * self._square(values)

    def pull(self, values: Floats) -> Floats:
        """What is left of the effort to overcome the resistance and to gain speed."""
        effort = self.windows.efforts @ values[self.unknowns.scales] - values[LAG] * self.windows.effort_rate
        return effort - self.drag(values)

    def linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """How the gain changes with each unknown, and the gain that these values leave unexplained."""
        windows, rows = self.windows, np.arange(len(self.windows))
        force = self.pull(values) - self.resistance(values)
        columns = np.zeros((len(windows), self.unknowns.count))
        columns[:, A] = -1
        columns[:, LINEAR] = -windows.speed_kmh
        columns[:, B] = -self._square(values)
        columns[:, TUNNEL] = -values[B] * windows.air * windows.tunnel_share * windows.square_kmh2
        columns[:, SLOPE] = -windows.heading
        columns[:, LAG] = -windows.effort_rate
        columns[:, [RELIEF, CURVING]] = -self._surveyed
        columns[:, ROTATING] = -force / values[ROTATING]
        columns[:, self.unknowns.scales] = windows.efforts
        in_the_open = windows.air * (1 - windows.tunnel_share)
        columns[rows, self._wind] = -2 * values[B] * in_the_open * np.abs(self._air_kmh(values)) * windows.heading
        if self.ground and self.train.uncertainty.position_m:
            columns[rows, self._shift] = self._by_shift(self.ground, values)
        lightness = self.train.rotating_mass_factor / values[ROTATING]
        return lightness * columns, windows.gain - lightness * force

    def _by_shift(self, ground: Ground, values: Floats) -> Floats:
        """The drag that a metre more of shift takes away. Within a metre that hardly changes, so it is kept."""
        whole = values.round()
        key = tuple(whole[self.unknowns.shifts].tolist())
        if key not in self._by_shifts:
            behind, ahead = (ground.drag(self.windows, self.shift_m(whole) + way * _NUDGE_M) for way in (-1, 1))
            self._by_shifts[key] = (behind - ahead) / (2 * _NUDGE_M)
        return self._by_shifts[key]

    def _air_kmh(self, values: Floats) -> Floats:
        return self.windows.speed_kmh + self.windows.heading * values[self._wind]

    def _square(self, values: Floats) -> Floats:
        """What b multiplies. No wind blows in a tunnel."""
        windows, air_kmh = self.windows, self._air_kmh(values)
        outside = air_kmh * np.abs(air_kmh) + np.sign(air_kmh) * (windows.square_kmh2 - windows.speed_kmh**2)
        inside = values[TUNNEL] * windows.square_kmh2
        return windows.air * (outside + windows.tunnel_share * (inside - outside))
