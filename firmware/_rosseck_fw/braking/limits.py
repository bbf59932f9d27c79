"""Watches the limit that the train is in."""

import struct

from .. import const
from ..protocol import BRAKE, LIMIT_BYTES, LIMIT_LAYOUT, PREPARE, RUN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_PREPARE_KMH = const(1.0)
_BRAKE_KMH = const(4.0)
_NOISE_KMH = const(0.05)  # so that a train just on a threshold is not over it
_RELAX_MS = const(0.5 / 3.6)
_FROM_MM, _STEPS = range(2)  # of a row of the table
_FAR_MM = const((1 << 30) - 1)


class Limits:
    """The lowest limit wherever the train may be, given the uncertainty of its position."""

    def __init__(self, file: "BinaryIO", config: "dict[str, Any]") -> None:
        self.level = RUN
        self._file = file
        self._tables: list[list[int]] = config["limits"]  # for each heading: offset and count
        self._top_steps = round(10 * config["top_kmh"])
        self._offset = self._count = self._rear = self._front = 0
        self._rear_until_mm = self._front_until_mm = 0
        self.steps = 0  # the limit, in 0.1 km/h
        self.prepare_ms = self._brake_ms = 0.0
        self.lift()

    def lift(self) -> None:
        """Without a position, only the train's own top speed is known to hold."""
        self._set(self._top_steps)

    def select(self, heading: int, rear_mm: int) -> None:
        self._offset, self._count = self._tables[heading < 0]
        low, high = 0, self._count - 1
        while low < high:
            middle = (low + high + 1) // 2
            if self._read(middle)[_FROM_MM] <= rear_mm:
                low = middle
            else:
                high = middle - 1
        self._rear = self._front = low
        self._look_up()

    def follow(self, rear_mm: int, front_mm: int) -> None:
        """The least and the most that the train's position along its heading may be."""
        while front_mm >= self._front_until_mm and self._front < self._count - 1:
            self._front += 1
            self._look_up()
        while rear_mm >= self._rear_until_mm and self._rear < self._front:
            self._rear += 1
            self._look_up()

    def judge(self, speed_ms: float) -> int:
        if (speed_ms if self.level == RUN else speed_ms + _RELAX_MS) <= self.prepare_ms:
            self.level = RUN
        elif (speed_ms + _RELAX_MS if self.level == BRAKE else speed_ms) > self._brake_ms:
            self.level = BRAKE
        else:
            self.level = PREPARE
        return self.level

    def _look_up(self) -> None:
        self._rear_until_mm = self._read(self._rear + 1)[_FROM_MM]
        self._front_until_mm = self._read(self._front + 1)[_FROM_MM]
        self._set(min(self._read(index)[_STEPS] for index in range(self._rear, self._front + 1)))

    def _set(self, steps: int) -> None:
        self.steps, limit_kmh = steps, 0.1 * steps
        self.prepare_ms = (limit_kmh + _PREPARE_KMH + _NOISE_KMH) / 3.6
        self._brake_ms = (limit_kmh + _BRAKE_KMH + _NOISE_KMH) / 3.6

    def _read(self, index: int) -> "tuple[int, ...]":
        if index >= self._count:
            return _FAR_MM, 0
        self._file.seek(self._offset + index * LIMIT_BYTES)
        return struct.unpack(LIMIT_LAYOUT, self._file.read(LIMIT_BYTES))
