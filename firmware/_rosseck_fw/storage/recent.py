"""The last ten seconds of samples, for a host that missed them."""

from array import array

from .. import protocol as p

_LONGEST = p.SAMPLE_BYTES - p.PREFIX_BYTES - p.CRC_BYTES
_RING_BYTES = p.RECENT_SAMPLES * (_LONGEST - 21)  # with a fix in more than every tenth sample, it keeps fewer


class Recent:
    def __init__(self) -> None:
        self._ring = memoryview(bytearray(_RING_BYTES + _LONGEST))  # a sample may run over the end
        self._starts = array("H", bytes(2 * p.RECENT_SAMPLES))
        self._sizes = bytearray(p.RECENT_SAMPLES)
        self._oldest, self._newest = 0, -1
        self._at = self._used = 0

    def keep(self, seq: int, body: bytes) -> None:
        """Call for every sample, in order from 0."""
        fields = body[p.PREFIX_BYTES :]
        size = len(fields)
        while self._used + size > _RING_BYTES - _LONGEST or self._oldest <= seq - p.RECENT_SAMPLES:
            self._used -= self._sizes[self._oldest % p.RECENT_SAMPLES]
            self._oldest += 1
        slot = seq % p.RECENT_SAMPLES
        self._ring[self._at : self._at + size] = fields
        self._starts[slot], self._sizes[slot] = self._at, size
        self._at = self._at + size if self._at + size < _RING_BYTES else 0
        self._used += size
        self._newest = seq

    def frame_of(self, stream: int, seq: int) -> "bytes | None":
        if not self._oldest <= seq <= self._newest:
            return None
        slot = seq % p.RECENT_SAMPLES
        at = self._starts[slot]
        return p.encode(p.SAMPLE, stream, seq, bytes(self._ring[at : at + self._sizes[slot]]))
