"""Chooses the tick after which garbage is collected: a short one, so that both together stay short."""

from ..protocol import RATE_HZ, TICK_US
from . import heap

# Objects that last are left among the garbage, and every later sweep must go as far as the last of them.
_SOME_BYTES, _ANSWERING_BYTES, _ENOUGH_BYTES, _AT_REST_BYTES = 12_000, 16_000, 26_000, 50_000
# In a heap that is nearly full, MicroPython's own collections hide the garbage. After so long, so much is assumed.
_MOST_TICKS, _HIDDEN_BYTES = 2 * RATE_HZ, 50_000
_COMPARED = 7  # ticks: more than a receiver keeps busy in a row
_LEEWAY_US, _BYTES_PER_US = 350, 25  # a short tick may be so much longer than the shortest, and more as garbage grows
# After a long tick, waiting for a better one costs less. Just before a brake point, more of them are busy in a row.
_LONG_US, _COMPARED_IF_LONG, _MOST_LEEWAY_US = 3150, 10, 600
_AHEAD, _BUSY_US = 2, 800  # ticks; and how much longer than this one a busy tick is


class Sweeper:
    def __init__(self) -> None:
        self._packed_end = self._floor = self._ticks = 0
        self._answering = False
        self._last_second_us = [TICK_US] * RATE_HZ

    def begin(self) -> None:
        """Call when all that lasts has been made."""
        heap.collect()
        self._packed_end = heap.packed_end()
        self.note_collection()

    def is_due_after(self, tick_us: int) -> bool:
        """Call on every tick."""
        times_us = self._last_second_us
        del times_us[0]
        times_us.append(tick_us)
        self._ticks += 1
        top = _top(self)
        garbage = top - self._floor if self._ticks <= _MOST_TICKS else _HIDDEN_BYTES
        if garbage < _SOME_BYTES:
            return False
        overdue = garbage - (_ANSWERING_BYTES if self._answering else _ENOUGH_BYTES)
        if overdue < 0:
            # A receiver makes a row of busy ticks at the same point of each second. Better before them than after.
            overdue, busy_us = 0, tick_us + _BUSY_US
            if times_us[_AHEAD] < busy_us or times_us[_AHEAD + 1] < busy_us:
                return False
        leeway_us = _LEEWAY_US + overdue // _BYTES_PER_US
        if tick_us < _LONG_US:
            return tick_us <= min(times_us[-_COMPARED:]) + leeway_us
        return tick_us <= min(times_us[-_COMPARED_IF_LONG:]) + min(leeway_us, _MOST_LEEWAY_US)

    def has_room(self, moving: bool) -> bool:
        """For more of a long answer. At rest a long collection does no harm, and logs are fetched then."""
        top = _top(self)
        return top - self._floor < (_ANSWERING_BYTES if moving else _AT_REST_BYTES)

    def note_answer(self) -> None:
        self._answering = True

    def note_collection(self) -> None:
        heap.fill_holes(self._packed_end)
        self._floor = _top(self)
        self._ticks, self._answering = 0, False


def _top(anything: object) -> int:
    """Where the next object goes. With the holes filled it rises with the garbage, and is far quicker to ask."""
    return id((anything,))
