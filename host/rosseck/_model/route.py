"""A route, and the same route as a train of some length meets it."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .train import Train
from .units import KMH_TO_MS, Bools, Floats

TIGHTEST_RADIUS_M = 60.0  # Röckl's formula has a pole at 30 m

_POINT_M = 0.01  # a shorter train has no length


class Stop(NamedTuple):
    position_m: float
    name: str


@dataclass(frozen=True, eq=False)
class Route:
    """Each row holds until the next, and the last is the end. No limit and no curve are infinities."""

    name: str
    position_m: Floats
    gradient_permille: Floats
    speed_limit_kmh: Floats
    curve_radius_m: Floats
    stops: tuple[Stop, ...]
    tunnel: Bools | None = None  # None where there is none
    # At each row's position; NaN where the line was not seen.
    latitude: Floats | None = None
    longitude: Floats | None = None
    height_m: Floats | None = None
    speed_limit_reverse_kmh: Floats | None = None  # None where the limits are the same both ways

    @classmethod
    def uniform(cls, length_m: float, gradient_permille: float = 0, limit_kmh: float = np.inf) -> "Route":
        ends = np.array([0.0, length_m])
        return cls("", ends, np.full(2, gradient_permille), np.full(2, limit_kmh), np.full(2, np.inf), ())

    def limits_kmh(self, heading: int) -> Floats:
        """By row, for a train that runs this way."""
        back = self.speed_limit_reverse_kmh
        return back if heading < 0 and back is not None else self.speed_limit_kmh

    @property
    def highest_limits_kmh(self) -> Floats:
        return np.maximum(self.limits_kmh(1), self.limits_kmh(-1))

    @property
    def start_m(self) -> float:
        return float(self.position_m[0])

    @property
    def end_m(self) -> float:
        return float(self.position_m[-1])

    @property
    def is_mapped(self) -> bool:
        return self.latitude is not None and int(np.isfinite(self.latitude).sum()) > 1

    @property
    def halts(self) -> list[Stop]:
        """The stops, and both ends whether named or not."""
        names = {self.start_m: "start", self.end_m: "end"} | dict(self.stops)
        return [Stop(*item) for item in sorted(names.items())]


def curve_permille(radius_m: Floats) -> Floats:
    """Röckl: 650/(R − 55) from 300 m up, else 500/(R − 30). 500 m gives 1.46 N/kN."""
    radius = np.maximum(radius_m, TIGHTEST_RADIUS_M)
    return np.where(radius >= 300, 650 / (radius - 55), 500 / (radius - 30))


class Line:
    """Coordinates run along the heading: `along = heading × position`. Beyond its ends the end sections go on.

    Drag is gradient plus curve resistance, averaged over the train behind a front at `along`.
    """

    def __init__(self, route: Route, length_m: float = 0.0, heading: int = 1, curve_factor: float = 1.0) -> None:
        self.route, self.length_m, self.heading = route, length_m, heading
        self.edges_m = heading * route.position_m[::heading]
        self.gradient_permille = heading * route.gradient_permille[:-1][::heading]
        self.curve_permille = curve_factor * curve_permille(route.curve_radius_m[:-1][::heading])
        self._drags = self.gradient_permille + self.curve_permille
        self._limits_ms = np.append(route.limits_kmh(heading)[:-1][::heading] * KMH_TO_MS, np.inf)
        self.stops = [Stop(heading * stop.position_m, stop.name) for stop in route.halts[::heading]]
        self.start_m, self.end_m = float(self.edges_m[0]), float(self.edges_m[-1])
        # Between these, drag is linear and the limit constant.
        self.knots_m = np.unique(np.round(np.concatenate([self.edges_m, self.edges_m + length_m]), 6))
        self._knot_drags = self.under_train(self._drags, self.knots_m)

    @classmethod
    def met_by(cls, train: Train, route: Route, heading: int = 1) -> "Line":
        return cls(route, train.length_m, heading, train.curve_factor)

    def drag(self, along_m: Floats) -> Floats:
        if self.length_m < _POINT_M:
            return self._drags[self._section(along_m)]
        return np.interp(along_m, self.knots_m, self._knot_drags)

    def tunnel_share(self, along_m: Floats) -> Floats:
        """How much of the train is in a tunnel."""
        if self.route.tunnel is None:
            return np.zeros(np.shape(along_m))
        return self.under_train(self.route.tunnel[:-1][:: self.heading].astype(float), along_m)

    def under_train(self, values: Floats, along_m: Floats) -> Floats:
        if self.length_m < _POINT_M:
            return values[self._section(along_m)]
        sums = self._sums(values)
        ahead, behind = self._summed(values, sums, along_m), self._summed(values, sums, along_m - self.length_m)
        return (ahead - behind) / self.length_m

    def integral(self, values: Floats, along_m: Floats) -> Floats:
        return self._summed(values, self._sums(values), along_m)

    def limits_ms(self, along_m: Floats) -> Floats:
        """The lowest limit under any part of the train."""
        spans = np.stack([self._section(along_m - self.length_m), self._section(along_m) + 1], axis=1)
        return np.minimum.reduceat(self._limits_ms[: spans.max(initial=0) + 1], spans.ravel())[::2]

    def behind(self, along_m: float) -> list[float]:
        """For a walk backward: the piece that lies just behind a point.

        It gives where that begins, the drag there and its change per metre, and the same for the share in a tunnel.
        """
        starts, pieces = self._pieces
        return pieces[bisect_right(starts, along_m - 1e-7) - 1].tolist()

    @cached_property
    def _pieces(self) -> tuple[list[float], Floats]:
        knots = np.concatenate([[self.start_m - 1e6], self.knots_m])
        widths = np.append(np.diff(knots), 1.0)
        columns = [knots]
        for felt in (self.drag, self.tunnel_share):
            early, late = felt(knots + widths / 4), felt(knots + 3 * widths / 4)
            columns += [1.5 * early - 0.5 * late, 2 * (late - early) / widths]
        return knots.tolist(), np.column_stack(columns)

    def _sums(self, values: Floats) -> Floats:
        return np.append(0, np.cumsum(values * np.diff(self.edges_m)))

    def _summed(self, values: Floats, sums: Floats, along_m: Floats) -> Floats:
        section = self._section(along_m)
        return np.asarray(sums[section] + values[section] * (along_m - self.edges_m[section]))

    def _section(self, along_m: Floats) -> "np.typing.NDArray[np.intp]":
        return np.searchsorted(self.edges_m[1:-1], along_m, side="right")
