"""Compares two samples as `recent` does, in machine code."""

import micropython

from ..protocol import SAMPLE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:

    def ptr8(data: object) -> bytearray: ...


_record = bytearray(SAMPLE_BYTES + SAMPLE_BYTES // 8 + 2)  # should every byte differ


def compare_quickly(before: bytes, after: bytes) -> bytearray:
    _record[0] = len(after)
    return _record[: _write_changes(_record, before, len(before), after)]


@micropython.viper
def _write_changes(record: object, before: object, known: int, after: object) -> int:
    """The record begins with the length of `after`. Returns its own."""
    into = ptr8(record)
    old = ptr8(before)
    new = ptr8(after)
    at = 1
    mask_at = 0
    place = 0
    while place < into[0]:
        if place & 7 == 0:
            mask_at = at
            into[at] = 0
            at += 1
        if place >= known or new[place] != old[place]:
            into[mask_at] |= 1 << (place & 7)
            into[at] = new[place]
            at += 1
        place += 1
    return at
