"""The last ten seconds of samples, for a host that missed them."""

import struct
from array import array

from . import protocol as p

# Every byte of the heap slows the collector. So a sample is kept without its prefix and CRC, and only half of them
# are expected to have a fix: a receiver that sends more shortens the ten seconds a little.
_LONGEST = p.SAMPLE_BYTES - p.PREFIX_BYTES - p.CRC_BYTES
_RING_BYTES = (p.RECENT_SAMPLES + 2) * _LONGEST - p.RECENT_SAMPLES // 2 * struct.calcsize(p.FIX_BLOCK)
_SLOT = "%ds" % _LONGEST
_WRAP = 2 * _RING_BYTES  # places count on over two laps, which tells a sample that has been overwritten


class Recent:
    def __init__(self) -> None:
        self._ring = bytearray(_RING_BYTES)
        for at in range(0, _RING_BYTES - _LONGEST, _LONGEST):  # the collector takes twice as long over zeros
            struct.pack_into(_SLOT, self._ring, at, b"\xff" * _LONGEST)
        self._places = array("H", bytes(2 * p.RECENT_SAMPLES))
        self._sizes = bytearray(p.RECENT_SAMPLES)
        self._end, self._newest = 0, -1

    def keep(self, seq: int, body: bytes) -> None:
        place, index, size = self._end, seq % p.RECENT_SAMPLES, len(body) - p.PREFIX_BYTES
        left = _RING_BYTES - place % _RING_BYTES
        if left < _LONGEST:
            place = (place + left) % _WRAP
        # Assigning to a slice would move all that follows it.
        struct.pack_into(_SLOT, self._ring, place % _RING_BYTES, body[p.PREFIX_BYTES :])
        self._places[index], self._sizes[index] = place, size
        self._end, self._newest = (place + size) % _WRAP, seq

    def frame_of(self, stream: int, seq: int) -> "bytes | None":
        index = seq % p.RECENT_SAMPLES
        place = self._places[index]
        overwritten = (self._end - place) % _WRAP > _RING_BYTES - _LONGEST
        if overwritten or not max(0, self._newest - p.RECENT_SAMPLES + 1) <= seq <= self._newest:
            return None
        at = place % _RING_BYTES
        return p.encode(p.SAMPLE, stream, seq, bytes(self._ring[at : at + self._sizes[index]]))
