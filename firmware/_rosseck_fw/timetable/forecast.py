"""Drives the rest of the way to the next timed point in advance, at one time price, a few rows at a time."""

import struct
from array import array
from math import sqrt

from .. import const
from ..braking.forces import Forces
from ..protocol import MOST_TIME_PRICE, PACE_BYTES, PACE_LAYOUT, PACE_SPEEDS, PULL_STEP_MS
from .traction_estimate import TractionEstimate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, BinaryIO

    Row = tuple[Any, ...]

ALONG, CAP, SLOPE, ARRIVAL, DEPARTURE, DWELL, PRICES = range(7)
WORTH_COASTING = 7.0  # a coast begins only this far below its time price, and so is never brief
_ROWS_A_TICK = const(3)
_EASING = const(1.3)
_CRAWLING_SQ = const(0.25)


class Rows:
    def __init__(self, file: "BinaryIO") -> None:
        self._file = file
        self._offset = self.count = 0

    def select(self, offset: int, count: int) -> None:
        self._offset, self.count = offset, count

    def read(self, index: int) -> "Row":
        self._file.seek(self._offset + index * PACE_BYTES)
        return struct.unpack(PACE_LAYOUT, self._file.read(PACE_BYTES))

    def first_after(self, along_mm: int) -> int:
        low, high = 1, self.count
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.read(middle)[ALONG] > along_mm else (middle + 1, high)
        return low


def coasting_price(row: "Row", speed_ms: float) -> float:
    """With a lower time price than this, a train at this place and speed should coast."""
    prices = row[PRICES]
    place = (PACE_SPEEDS - 1) * 100 * speed_ms / (row[CAP] or 1)
    if place >= PACE_SPEEDS - 1:
        return prices[-1]
    whole = int(place)
    return prices[whole] + (prices[whole + 1] - prices[whole]) * (place - whole)


class Forecast:
    def __init__(self, config: "dict[str, Any]", rows: Rows, forces: Forces, traction: TractionEstimate) -> None:
        self.seconds = 0.0  # to the timed point,
        self.end: Row = ()  # which is this row
        self._rows = rows
        self._forces = forces
        self._traction = traction
        # In arrays, since a list of floats needs five times the heap.
        self._holds_ms = array("f", config["pacing"]["holds_ms"])
        self._pulls_ms2 = array("f", config["pacing"]["pulls_ms2"])
        self.starting_s: float = config["delay_s"]  # for the brake to let go
        # A steered braking begins harder than planned and ends softer, which takes longer.
        self._easing_s: float = _EASING * (config["delay_s"] + config["reaction_s"]) * (config["service_share"] < 1)
        self._speed_ms = 0.0

    def hold_kmh(self, time_price: float) -> int:
        holds = self._holds_ms
        place = time_price * (len(holds) - 1) / (MOST_TIME_PRICE + 0.001)
        whole = int(place)
        return round(3.6 * (holds[whole] + (holds[whole + 1] - holds[whole]) * (place - whole)))

    def drive(self, time_price: float, index: int, along_mm: int, speed_ms: float, coasting: bool) -> "Iterator[None]":
        """`index` is that of the first row ahead."""
        hold_ms = self.hold_kmh(time_price) / 3.6
        row = self._rows.read(index - 1)
        self.seconds, self._speed_ms = 0.0, speed_ms
        while True:
            before, row = row, self._rows.read(index)
            metres = (row[ALONG] - along_mm) * 0.001
            edge = time_price if coasting else time_price + WORTH_COASTING
            then = coasting_price(row, self._speed_ms)
            if coasting != (then > edge):
                first = coasting_price(before, self._speed_ms)
                share = (then - edge) / (then - first) if coasting == (first > edge) else 1.0
                later_m = min(share * (row[ALONG] - before[ALONG]) * 0.001, metres)
                self._run(metres - later_m, row[SLOPE], 0.0 if coasting else hold_ms, max(row[CAP], before[CAP]))
                metres, coasting = later_m, not coasting
            self._run(metres, row[SLOPE], 0.0 if coasting else hold_ms, row[CAP])
            along_mm, index = row[ALONG], index + 1
            if row[DWELL] >= 0:
                self.seconds += self._easing_s
            if row[ARRIVAL] >= 0:
                self.end = row
                return
            if row[DWELL] >= 0:
                self.seconds = self.seconds + row[DWELL] + self.starting_s
                coasting = False
            if not index % _ROWS_A_TICK:
                yield

    def _run(self, metres: float, slope: int, hold_ms: float, cap: int) -> None:
        """It pulls up to `hold_ms`, but brakes only for the cap."""
        if metres <= 0:
            return
        speed_ms, cap_ms = self._speed_ms, cap * 0.01
        square = speed_ms * speed_ms
        against = slope * 1e-4 + self._drag_ms2(speed_ms)
        rolled = after = square - 2 * metres * against
        if rolled < hold_ms * hold_ms and hold_ms:
            halfway = square + metres * (self._pull_ms2(speed_ms) - against)
            pulled = rolled + 2 * metres * self._pull_ms2(sqrt(max(halfway, 0.0)))
            after = min(pulled, hold_ms * hold_ms)
        self._speed_ms = min(sqrt(max(after, _CRAWLING_SQ)), cap_ms)
        self.seconds += 2 * metres / (speed_ms + self._speed_ms or 0.5)

    def _drag_ms2(self, speed_ms: float) -> float:
        return self._traction.drag * self._forces.resistance_ms2(speed_ms)

    def _pull_ms2(self, speed_ms: float) -> float:
        pulls = self._pulls_ms2
        place = speed_ms / PULL_STEP_MS
        whole = min(int(place), len(pulls) - 2)
        return self._traction.pull * (pulls[whole] + (pulls[whole + 1] - pulls[whole]) * (place - whole))
