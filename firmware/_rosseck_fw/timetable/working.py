"""Knows which trip of the timetable the train is on, and that trip's stops."""

import struct
from array import array

from .. import const
from ..protocol import DAY_MS, PASSED, TRIP_BYTES, TRIP_LAYOUT
from .clock import seconds_until

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

    Trip = tuple[int, ...]

HEADING, FIRST_MM, LAST_MM, _LEAVES_S, _ARRIVES_S, ROWS_AT, ROWS, _STOPS_AT, _STOPS = range(9)
_EARLY_S = const(300.0)
_BEYOND_ENDS_MM = const(1_000_000)


class Working:
    def __init__(self, file: "BinaryIO", config: "dict[str, Any]") -> None:
        self.number = -1  # from 0; −1 where no trip fits
        self.trip: Trip = ()
        self.following: Trip = ()
        self.stops = array("i")  # pairs of a place and a departure
        self.guessed = False  # for want of a clock
        self.sure = False  # that it is no other trip
        self._file = file
        self._offset, self._count = config["trips"]
        self._timed = bool(config["pacing"])  # the passes of a test programme are not

    def find(self, heading: int, along_mm: int, now_ms: "int | None") -> None:
        """Trips follow each other however late they run. The clock decides only where that order is lost."""
        if self.trip and self.sure and self._keeps_order(heading, along_mm):
            return
        first = best = -1
        least = 0.0
        for number in range(self._count):
            trip = self._read(number)
            if not _covers(trip, heading, along_mm):
                continue
            off = abs(number - self.number - 0.5)
            if self._timed and now_ms is not None:
                off = abs(seconds_until(_due_s(trip, along_mm), now_ms))
            if best < 0 or off < least:
                best, least = number, off
            first = number if first < 0 else first
        self.begin(best)
        self.guessed = now_ms is None and self._timed and self._count > 1
        # A later trip on time looks just like an earlier one that is late.
        is_due = best <= 0 or now_ms is None or seconds_until(_due_s(self.trip, along_mm), now_ms) < _EARLY_S
        self.sure = not self._timed or (best == first and is_due and not self.guessed)

    def _keeps_order(self, heading: int, along_mm: int) -> bool:
        """The train may turn at either end of its trip, and back again, as a locomotive that runs round does."""
        trip = self.trip
        if trip[HEADING] == heading:
            return _covers(trip, heading, along_mm)
        from_first_mm, from_last_mm = abs(along_mm + trip[FIRST_MM]), abs(along_mm + trip[LAST_MM])
        number = self.number + (1 if from_last_mm < from_first_mm else -1)
        at_an_end = min(from_first_mm, from_last_mm) < _BEYOND_ENDS_MM
        if not (at_an_end and 0 <= number < self._count and _covers(self._read(number), heading, along_mm)):
            return False
        self.begin(number)
        return True

    def begin(self, number: int) -> None:
        self.number = number
        self.trip = self.following = ()
        self.stops = array("i")
        if number < 0:
            return
        self.trip = self._read(number)
        if number + 1 < self._count:
            self.following = self._read(number + 1)
        self._file.seek(self.trip[_STOPS_AT])
        self.stops = array("i", self._file.read(8 * self.trip[_STOPS]))

    def passed_mm(self) -> "list[int]":
        """None unless the trip is sure, since another may halt there."""
        stops = self.stops
        return [stops[at] for at in range(0, len(stops), 2) if stops[at + 1] == PASSED and self.sure]

    def _read(self, number: int) -> "Trip":
        self._file.seek(self._offset + number * TRIP_BYTES)
        return struct.unpack(TRIP_LAYOUT, self._file.read(TRIP_BYTES))


def _covers(trip: "Trip", heading: int, along_mm: int) -> bool:
    return trip[HEADING] == heading and trip[FIRST_MM] - _BEYOND_ENDS_MM <= along_mm <= trip[LAST_MM] + _BEYOND_ENDS_MM


def _due_s(trip: "Trip", along_mm: int) -> int:
    """Roughly when this trip should be there."""
    share = (along_mm - trip[FIRST_MM]) / (trip[LAST_MM] - trip[FIRST_MM])
    return trip[_LEAVES_S] + int(share * ((trip[_ARRIVES_S] - trip[_LEAVES_S]) % (DAY_MS // 1000)))
