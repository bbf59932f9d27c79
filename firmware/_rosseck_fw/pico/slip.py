"""Frames a sample as `protocol` does, in machine code. A replace() on the board takes as long as all of this."""

from binascii import crc32
from struct import pack_into

import micropython

from ..protocol import CRC_BYTES, END, SAMPLE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:

    def ptr8(data: object) -> bytearray: ...


_frame = bytearray(END * (2 * SAMPLE_BYTES + 2))  # should every byte be escaped
_crc = bytearray(CRC_BYTES)


def frame_quickly(body: bytes) -> bytearray:
    pack_into("<I", _crc, 0, crc32(body))
    end = _escape(_frame, 1, body, len(body))
    end = _escape(_frame, end, _crc, CRC_BYTES)
    return _frame[: end + 1]


@micropython.viper
def _escape(frame: object, at: int, data: object, size: int) -> int:
    """Returns the place of the delimiter that it writes after them."""
    into = ptr8(frame)
    source = ptr8(data)
    taken = 0
    while taken < size:
        byte = source[taken]
        if byte & 0xE4 == 0xC0 and (byte == 0xC0 or byte == 0xDB):  # the first test spares most bytes the others
            into[at] = 0xDB
            at += 1
            byte = 0xDC if byte == 0xC0 else 0xDD
        into[at] = byte
        at += 1
        taken += 1
    into[at] = 0xC0
    return at
