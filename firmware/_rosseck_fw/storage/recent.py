"""The last ten seconds of samples, for a host that missed them."""

from .. import protocol as p

_SLOT_BYTES = p.SAMPLE_BYTES - p.PREFIX_BYTES - p.CRC_BYTES


class Recent:
    def __init__(self) -> None:
        self._ring = memoryview(bytearray(p.RECENT_SAMPLES * _SLOT_BYTES))
        self._sizes = bytearray(p.RECENT_SAMPLES)
        self._newest = -1

    def keep(self, seq: int, body: bytes) -> None:
        """Call for every sample, in order."""
        slot = seq % p.RECENT_SAMPLES
        fields = body[p.PREFIX_BYTES :]
        at = slot * _SLOT_BYTES
        self._ring[at : at + len(fields)] = fields
        self._sizes[slot] = len(fields)
        self._newest = seq

    def frame_of(self, stream: int, seq: int) -> "bytes | None":
        if not max(0, self._newest - p.RECENT_SAMPLES + 1) <= seq <= self._newest:
            return None
        slot = seq % p.RECENT_SAMPLES
        at = slot * _SLOT_BYTES
        return p.encode(p.SAMPLE, stream, seq, bytes(self._ring[at : at + self._sizes[slot]]))
