"""Track as a map gives it: pieces of line with their limits, and named places."""

from typing import NamedTuple

from .units import Floats


class Way(NamedTuple):
    points: Floats  # rows of latitude, longitude and height
    limits_kmh: tuple[float, float]  # in the order of its points, and against it; infinite where none is given
    is_tunnel: bool
    is_siding: bool

    def turned(self) -> "Way":
        return self._replace(points=self.points[::-1], limits_kmh=self.limits_kmh[::-1])


class Place(NamedTuple):
    latitude: float
    longitude: float
    name: str
