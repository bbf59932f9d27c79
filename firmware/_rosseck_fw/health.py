"""How long the ticks take, and how much heap is left."""

import gc
from array import array

from . import const
from .instrument import Instrument

_KEPT = const(100)


class Health:
    def __init__(self) -> None:
        self._recent_us = array("i", bytes(4 * _KEPT))
        self._count = self._worst_us = 0

    def add_tick(self, microseconds: int) -> None:
        self._recent_us[self._count % _KEPT] = microseconds
        self._count += 1
        self._worst_us = max(self._worst_us, microseconds)

    def report(self, instrument: Instrument) -> "dict[str, float | None]":
        recent = sorted(self._recent_us[: self._count]) or [0]
        gc.collect()
        free = gc.mem_free() if hasattr(gc, "mem_free") else None
        return {
            "median_us": recent[len(recent) // 2],
            "worst_us": self._worst_us,
            "heap_free_bytes": free,
            "receiver_bytes": instrument.receiver.heard,
            "receiver_sentences": instrument.receiver.sentences,
            "receiver_pitch_m": instrument.speed_check.pitch_m,
        }
