"""Every tick's time, read from the emulated board's memory. The firmware itself keeps only the last 100."""

import numpy as np

from _rosseck_hil.rp2040 import Chip

_KEPT = 100
_WORDS_A_BLOCK = 4  # of the heap
_LEAST_AT_FIRST = 20  # ticks, when the board has settled
_SHORTEST_US, _LONGEST_US = 300, 50_000


class TickTimes:
    def __init__(self, chip: Chip) -> None:
        self.all_us: list[int] = []
        self._chip = chip
        self._at: int | None = None
        self._seen = np.zeros(_KEPT, dtype=int)

    def follow(self) -> None:
        """Call within the board's first 100 ticks, and then at least once in every 100."""
        words = np.frombuffer(bytes(self._chip.mcu.sram), "<i4")
        if self._at is None:
            (self._at,) = (at for at in range(0, len(words) - _KEPT, _WORDS_A_BLOCK) if _begins_the_list(words, at))
        kept = words[self._at : self._at + _KEPT]
        oldest = len(self.all_us) % _KEPT
        changed = np.flatnonzero(np.roll(kept != self._seen, -oldest))
        if len(changed):
            self.all_us += np.roll(kept, -oldest)[: changed[-1] + 1].tolist()
        self._seen = kept


def _begins_the_list(words: np.ndarray, at: int) -> bool:
    """Times and then zeros, of just that length."""
    if not _SHORTEST_US < words[at] < _LONGEST_US or _SHORTEST_US < words[at - 1] < _LONGEST_US:
        return False
    kept = words[at : at + _KEPT]
    count = np.count_nonzero(kept)
    return _LEAST_AT_FIRST <= count < _KEPT and bool(((kept > _SHORTEST_US) & (kept < _LONGEST_US))[:count].all())
