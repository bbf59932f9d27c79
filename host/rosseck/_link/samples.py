"""A sample of any format as one layout. A sample may end early, as all of format 1 do; the rest is then absent."""

import struct
from math import nan

from _rosseck_fw import protocol as p

LAYOUT = struct.Struct(p.SAMPLE_LAYOUT)
ABSENT = {name: p.NONE[code] for name, code, _ in p.FIELDS[p.FIRST_OPTIONAL :]}
_NOTHING = LAYOUT.pack(0, 0, 0, *(ABSENT.get(name, 0) for name, _, _ in p.FIELDS))
_READING = [(name, scale, ABSENT.get(name)) for name, _, scale in p.FIELDS]
_LONGEST = {p.SAMPLE_1: p.SAMPLE_1_BYTES, p.SAMPLE_2: p.SAMPLE_2_BYTES, p.SAMPLE: p.SAMPLE_BYTES}
KINDS = tuple(_LONGEST)
# What completes a frame of this kind and length, once its CRC is cut off.
TAILS = {
    (kind, size): _NOTHING[size - p.CRC_BYTES :]
    for kind, longest in _LONGEST.items()
    for size in range(p.SAMPLE_1_BYTES, longest + 1)
}


def completed(sealed: bytes) -> bytes:
    return sealed[: -p.CRC_BYTES] + TAILS[sealed[0], len(sealed)]


def values_of(sealed: bytes) -> dict[str, float]:
    """In their units, with NaN for what is absent."""
    fields = zip(_READING, LAYOUT.unpack(completed(sealed))[3:], strict=True)
    return {name: nan if raw == absent else raw * scale for (name, scale, absent), raw in fields}
