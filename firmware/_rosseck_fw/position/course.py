"""Where a fix falls on the route, from a table of the line's course that stays in the file."""

import struct
from math import cos, sqrt

from .. import const
from ..protocol import BOX_POINTS, POINT_BYTES, POINT_LAYOUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, BinaryIO

    Point = tuple[int, ...]

_POSITION = const(0)  # the first value of a point
_NORTH_M = const(0.1112)  # in a millionth of a degree
_ROUND = const(360_000_000)
_MOST_PIECES = const(6)  # in one tick
_BOXES_A_TICK = const(24)
_BEYOND_END_M = const(100.0)
FAR_M = 1e6


class Course:
    """After a look, `position_mm`, `aside_m` and `kind` are those of the nearest piece."""

    def __init__(self, file: "BinaryIO", config: "dict[str, Any]") -> None:
        self.position_mm = self.kind = 0
        self.aside_m = FAR_M
        self._file = file
        self._offset, self._count, self._boxes_offset = config["course"]
        self._cache: dict[int, Point] = {}
        self._piece = 0
        self._latitude = self._longitude = 0
        self._east_m = _NORTH_M

    def look_from(self, latitude: int, longitude: int) -> float:
        """In 1e-7 degrees. Returns how far that is from the place before."""
        latitude, longitude = latitude // 10, longitude // 10
        self._east_m = _NORTH_M * 1.002 * cos(latitude * 1.7453293e-8)
        east_m, north_m = self._offset_m(latitude, longitude)
        self._latitude = latitude
        self._longitude = longitude
        self.aside_m = FAR_M
        return sqrt(east_m * east_m + north_m * north_m)

    def look_near(self, position_mm: int, reach_mm: int) -> None:
        """It steps from the piece at this position towards the fix, so a far part of the route is never taken."""
        piece = self._piece_at(position_mm)
        self.aside_m, way = FAR_M, 0
        for _ in range(_MOST_PIECES):
            beyond = self._try(piece)
            if not beyond or beyond == -way or not 0 <= piece + beyond < self._count - 1:
                return
            piece, way = piece + beyond, beyond
            if abs(self._point(piece + (way < 0))[_POSITION] - position_mm) > reach_mm:
                return

    def search(self) -> "Iterator[None]":
        """The whole route, in steps that each fit a tick."""
        boxes = (self._count - 2) // BOX_POINTS + 1
        for first in range(0, boxes, _BOXES_A_TICK):
            self._file.seek(self._boxes_offset + 16 * first)
            data = self._file.read(16 * min(_BOXES_A_TICK, boxes - first))
            for at in range(0, len(data), 16):
                south, north, west, east = struct.unpack_from("<iiii", data, at)
                if south <= self._latitude <= north and west <= self._longitude <= east:
                    begin = (first + at // 16) * BOX_POINTS
                    for piece in range(begin, min(begin + BOX_POINTS, self._count - 1)):
                        self._try(piece)
                        if piece % 3 == 2:
                            yield
            yield

    def _piece_at(self, position_mm: int) -> int:
        piece, last = self._piece, self._count - 2
        for _ in range(3):
            if piece and position_mm < self._point(piece)[_POSITION]:
                piece -= 1
            elif piece < last and position_mm >= self._point(piece + 1)[_POSITION]:
                piece += 1
            else:
                self._piece = piece
                return piece
        low = 0
        while low < last:
            middle = (low + last + 1) // 2
            if self._point(middle)[_POSITION] <= position_mm:
                low = middle
            else:
                last = middle - 1
        self._piece = low
        return low

    def _try(self, piece: int) -> int:
        """Says whether the fix lies before (-1), beside (0) or beyond (1) this piece."""
        start_mm, start_latitude, start_longitude, kind = self._point(piece)
        end_mm, end_latitude, end_longitude, _ = self._point(piece + 1)
        start_east, start_north = self._offset_m(start_latitude, start_longitude)
        east, north = self._offset_m(end_latitude, end_longitude)
        east, north = east - start_east, north - start_north
        square = east * east + north * north or 1e-6
        share = -(start_east * east + start_north * north) / square
        beyond = -1 if share < 0 else 1 if share > 1 else 0
        if beyond:
            spare = _BEYOND_END_M / sqrt(square) if not 0 <= piece + beyond < self._count - 1 else 0.0
            share = min(max(share, -spare), 1 + spare)
        east = start_east + share * east
        north = start_north + share * north
        aside_m = sqrt(east * east + north * north)
        if aside_m < self.aside_m:
            self.aside_m, self.kind = aside_m, kind
            self.position_mm = start_mm + int(share * (end_mm - start_mm))
        return beyond

    def _offset_m(self, latitude: int, longitude: int) -> "tuple[float, float]":
        east = (longitude - self._longitude + _ROUND // 2) % _ROUND - _ROUND // 2
        return east * self._east_m, (latitude - self._latitude) * _NORTH_M

    def _point(self, index: int) -> "Point":
        point = self._cache.get(index)
        if point is None:
            if len(self._cache) > 2 * _MOST_PIECES:
                self._cache.clear()
            self._file.seek(self._offset + index * POINT_BYTES)
            point = self._cache[index] = struct.unpack(POINT_LAYOUT, self._file.read(POINT_BYTES))
        return point
