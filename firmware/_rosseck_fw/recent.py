"""The last ten seconds of samples, for a host that missed them."""

import struct

from . import protocol as p

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Every byte of the heap slows the collector. So a page holds its first sample, and then only what changes.
_PAGE_SAMPLES = 10
_PAGES = p.RECENT_SAMPLES // _PAGE_SAMPLES
_PAGE_BYTES = 400  # what a page seldom needs; the rest of a longer one is kept apart
_PAGE_SLOT = "%ds" % _PAGE_BYTES


def changes_between(before: bytes, after: bytes) -> bytearray:
    """The new length, and for every eight bytes a mask of those that differ, followed by them."""
    record, mask_at = bytearray([len(after)]), 0
    for place in range(len(after)):
        if not place % 8:
            mask_at = len(record)
            record.append(0)
        if place >= len(before) or after[place] != before[place]:
            record[mask_at] |= 1 << place % 8
            record.append(after[place])
    return record


class Recent:
    def __init__(self, comparing: "Callable[[bytes, bytes], Any]") -> None:
        self._comparing = comparing
        self._pages = bytearray(_PAGES * _PAGE_BYTES)
        for slot in range(_PAGES):  # the collector takes twice as long over zeros
            struct.pack_into(_PAGE_SLOT, self._pages, slot * _PAGE_BYTES, b"\xff" * _PAGE_BYTES)
        self._overflows = [b""] * _PAGES
        self._records: list[bytes] = []  # of the page that is being written
        self._last_kept, self._newest = b"", -1

    def keep(self, seq: int, body: bytes) -> None:
        """Call for every sample, in order."""
        if not seq % _PAGE_SAMPLES:
            slot, page = (seq // _PAGE_SAMPLES - 1) % _PAGES, b"".join(self._records)
            # Assigning to a slice would move all that follows it.
            struct.pack_into(_PAGE_SLOT, self._pages, slot * _PAGE_BYTES, page)
            self._overflows[slot] = page[_PAGE_BYTES:]
            self._records, self._last_kept = [], b""
        sample = body[p.PREFIX_BYTES :]
        self._records.append(self._comparing(self._last_kept, sample))
        self._last_kept, self._newest = sample, seq

    def frame_of(self, stream: int, seq: int) -> "bytes | None":
        if not max(0, self._newest - p.RECENT_SAMPLES + 1) <= seq <= self._newest:
            return None
        if seq // _PAGE_SAMPLES == self._newest // _PAGE_SAMPLES:
            page = b"".join(self._records)
        else:
            slot = seq // _PAGE_SAMPLES % _PAGES
            page = struct.unpack_from(_PAGE_SLOT, self._pages, slot * _PAGE_BYTES)[0] + self._overflows[slot]
        return p.encode(p.SAMPLE, stream, seq, _sample_in(page, seq % _PAGE_SAMPLES))


def _sample_in(page: bytes, index: int) -> bytes:
    sample, at, size = bytearray(p.SAMPLE_BYTES), 0, 0
    for _ in range(index + 1):
        size = page[at]
        at += 1
        for first in range(0, size, 8):
            mask, place = page[at], first
            at += 1
            while mask:
                if mask & 1:
                    sample[place] = page[at]
                    at += 1
                mask >>= 1
                place += 1
    return bytes(sample[:size])
