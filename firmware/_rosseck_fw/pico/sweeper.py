"""Chooses the tick after which garbage is collected: a short one, so that both together stay short."""

from ..protocol import RATE_HZ, TICK_US
from . import heap

# Objects that last are left among the garbage, and every later sweep must go as far as the last of them.
_SOME_BYTES, _ENOUGH_BYTES, _AT_REST_BYTES = 9000, 25_000, 50_000
_MOST_TICKS = 2 * RATE_HZ  # in a heap that is nearly full, MicroPython's own collections hide the garbage
_COMPARED = 7  # ticks: more than a receiver keeps busy in a row
_NOISE_US, _BYTES_PER_US = 400, 150  # a short tick may be so much longer than the shortest, and more as garbage grows
_AHEAD, _BUSY_US, _HEAVY_US = 4, 800, 1300  # ticks; and how much longer than this one a busy tick is, and a heavy one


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
        times_us, busy_us, heavy_us = self._last_second_us, tick_us + _BUSY_US, tick_us + _HEAVY_US
        del times_us[0]
        times_us.append(tick_us)
        # A receiver makes a row of busy ticks at the same point of each second. Better before them than after.
        busy_soon = times_us[_AHEAD] > busy_us and times_us[_AHEAD + 1] > busy_us
        # In a braking or a forecast, short ticks are few and garbage comes fast.
        hurried = busy_soon or times_us[-2] > heavy_us or times_us[-3] > heavy_us or self._answering
        top = _top(self)
        overdue = top - self._floor - (_SOME_BYTES if hurried else _ENOUGH_BYTES)
        self._ticks += 1
        if self._ticks > _MOST_TICKS:
            overdue = _ENOUGH_BYTES
        return overdue > 0 and tick_us <= min(times_us[-_COMPARED:]) + _NOISE_US + overdue // _BYTES_PER_US

    def has_room(self, moving: bool) -> bool:
        """For more of a long answer. At rest a long collection does no harm, and logs are fetched then."""
        top = _top(self)
        return top - self._floor < (_SOME_BYTES if moving else _AT_REST_BYTES)

    def note_answer(self) -> None:
        self._answering = True

    def note_collection(self) -> None:
        heap.fill_holes(self._packed_end)
        self._floor = _top(self)
        self._ticks, self._answering = 0, False


def _top(anything: object) -> int:
    """Where the next object goes. With the holes filled it rises with the garbage, and is far quicker to ask."""
    return id((anything,))
