"""Chooses the tick after which garbage is collected: a short one, so that both together stay short."""

from ..protocol import RATE_HZ, TICK_US
from . import heap

# Asking the heap would take milliseconds. But a tick makes about a byte of garbage in each microsecond, or less.
_SOME_BYTES, _ENOUGH_BYTES, _AT_REST_BYTES = 15_000, 33_000, 60_000
_COMPARED = 9  # ticks: more than a receiver keeps busy in a row
_NOISE_US, _WAITING_US = 120, 20  # a short tick may be so much longer than the shortest, and more for each wait
_AHEAD, _BUSY_US = 4, 800  # ticks; and how much longer than this one a busy tick is


class Sweeper:
    def __init__(self) -> None:
        self._garbage = self._waited = 0
        self._answering = False
        self._last_second_us = [TICK_US] * RATE_HZ

    def is_due_after(self, tick_us: int) -> bool:
        """Call on every tick."""
        self._garbage += tick_us
        times_us, busy_us = self._last_second_us, tick_us + _BUSY_US
        del times_us[0]
        times_us.append(tick_us)
        # A receiver makes a row of busy ticks at the same point of each second. Better before them than after.
        busy_soon = times_us[_AHEAD] > busy_us and times_us[_AHEAD + 1] > busy_us
        if self._garbage < (_SOME_BYTES if busy_soon or self._answering else _ENOUGH_BYTES):
            return False
        self._waited += 1
        return tick_us <= min(times_us[-_COMPARED:]) + _NOISE_US + self._waited * _WAITING_US

    def has_room(self, moving: bool) -> bool:
        """For more of a long answer. At rest a long collection does no harm, and logs are fetched then."""
        return self._garbage < (_SOME_BYTES if moving else _AT_REST_BYTES)

    def count_answer(self, garbage: int) -> None:
        self._garbage += garbage
        self._answering = True

    def collect(self) -> None:
        heap.collect()
        self._garbage = self._waited = 0
        self._answering = False
