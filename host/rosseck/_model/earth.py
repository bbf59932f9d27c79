"""Places on the earth, and lines through them."""

from typing import NamedTuple

import numpy as np

from .route import Route
from .units import Floats

_DENSE_M = 8.0
_MOST_DENSE = 500_000
UNSEEN_M = 1500.0  # coordinates further apart than this say nothing of the line between them


class Plane:
    """A transverse Mercator projection about the middle of some places. Points are complex: east + north·j."""

    def __init__(self, latitude: Floats, longitude: Floats) -> None:
        from pyproj import Proj

        middle = np.degrees(np.angle(np.nanmean(np.exp(1j * np.radians(longitude)))))  # across the date line too
        self._project = Proj(proj="tmerc", lat_0=float(np.nanmedian(latitude)), lon_0=float(middle), ellps="WGS84")

    def points(self, latitude: Floats, longitude: Floats) -> "Points":
        east, north = self._project(longitude, latitude)
        return np.clip(east, -1e8, 1e8) + 1j * np.clip(north, -1e8, 1e8)

    def places(self, points: "Points") -> tuple[Floats, Floats]:
        """Latitude and longitude."""
        longitude, latitude = self._project(points.real, points.imag, inverse=True)
        return latitude, longitude


Points = np.typing.NDArray[np.complex128]


def chainage_m(latitude: Floats, longitude: Floats) -> Floats:
    from pyproj import Geod

    return np.append(0.0, np.cumsum(Geod(ellps="WGS84").line_lengths(longitude, latitude)))


def between(at: Floats, places: Floats, points: Points) -> Points:
    return np.interp(at, places, points.real) + 1j * np.interp(at, places, points.imag)


class Foot(NamedTuple):
    """Where points fall on a line. Beyond its ends it goes straight on."""

    along_m: Floats
    aside_m: Floats  # never negative


class Polyline:
    def __init__(self, along_m: Floats, points: Points) -> None:
        from scipy.spatial import KDTree

        self.along_m, self.points = along_m, points
        step_m = max(_DENSE_M, float(np.ptp(along_m)) / _MOST_DENSE)
        self._dense_m = np.union1d(np.arange(along_m[0], along_m[-1], step_m), along_m)
        self._dense = between(self._dense_m, along_m, points)
        self.tree = KDTree(np.column_stack([self._dense.real, self._dense.imag]))

    @classmethod
    def of(cls, route: Route) -> tuple["Polyline", Plane]:
        assert route.latitude is not None
        assert route.longitude is not None
        seen = np.isfinite(route.latitude)
        plane = Plane(route.latitude[seen], route.longitude[seen])
        return cls(route.position_m[seen], plane.points(route.latitude[seen], route.longitude[seen])), plane

    @property
    def dense_m(self) -> Floats:
        """The chainage of the points in `tree`."""
        return self._dense_m

    def foot(self, points: Points) -> Foot:
        nearest = self.tree.query(np.column_stack([points.real, points.imag]))[1]
        last = len(self._dense) - 2
        before, after = (self._on_piece(points, np.clip(nearest - back, 0, last), last) for back in (1, 0))
        closer = before.aside_m < after.aside_m
        return Foot(np.where(closer, before.along_m, after.along_m), np.minimum(before.aside_m, after.aside_m))

    def _on_piece(self, points: Points, piece: "np.typing.NDArray[np.intp]", last: int) -> Foot:
        start, chord = self._dense[piece], self._dense[piece + 1] - self._dense[piece]
        share = ((points - start) * chord.conj()).real / np.maximum(np.abs(chord) ** 2, 1e-12)
        share = np.clip(share, np.where(piece == 0, -np.inf, 0), np.where(piece == last, np.inf, 1))
        along_m = self._dense_m[piece] + share * (self._dense_m[piece + 1] - self._dense_m[piece])
        return Foot(along_m, np.abs(points - start - share * chord))


def is_seen(route: Route, position_m: Floats) -> "np.typing.NDArray[np.bool_]":
    """Whether the coordinates tell where the line runs there. In a tunnel no fix is believed either."""
    assert route.latitude is not None
    rows = np.clip(np.searchsorted(route.position_m, position_m, side="right") - 1, 0, len(route.position_m) - 2)
    seen_m = route.position_m[np.isfinite(route.latitude)]
    after = np.clip(np.searchsorted(seen_m, position_m), 1, len(seen_m) - 1)
    straight = ~np.isfinite(route.curve_radius_m[rows]) & (seen_m[after] == route.position_m[rows + 1])
    seen = (seen_m[after] - seen_m[after - 1] <= UNSEEN_M) | straight
    return seen if route.tunnel is None else seen & ~route.tunnel[rows]
