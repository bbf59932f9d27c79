"""Every tick's time, read from the emulated board's memory. The firmware itself keeps only the last 100."""

import numpy as np

from _rosseck_hil.rp2040 import Chip

_KEPT = 100
_SRAM = 0x20000000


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
            self._at = _find_times(words)
        kept = words[self._at : self._at + _KEPT]
        oldest = len(self.all_us) % _KEPT
        changed = np.flatnonzero(np.roll(kept != self._seen, -oldest))
        if len(changed):
            self.all_us += np.roll(kept, -oldest)[: changed[-1] + 1].tolist()
        self._seen = kept


def _find_times(words: np.ndarray) -> int:
    """They are the only `array("i")` of that length. Its object is a block of type, type code, length and address."""
    blocks = words.reshape(-1, 4)
    (address,) = blocks[(blocks[:, 1] == ord("i")) & (blocks[:, 2] == _KEPT), 3]
    return (int(address) - _SRAM) // 4
