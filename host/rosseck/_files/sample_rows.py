"""Takes the samples out of a recording's bytes, many at a time. `Decoder` does the same frame by frame."""

from zlib import crc32

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from _rosseck_fw import protocol as p
from rosseck._link.frames import LONGEST_PIECE, Frame
from rosseck._link.samples import KINDS, LAYOUT, TAILS
from rosseck._model.units import Bools, Ints

Bytes = NDArray[np.uint8]
_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
_SHORTEST = min(size for _, size in TAILS)


class SampleRows:
    def __init__(self, expected_bytes: int = 0) -> None:
        # Room that is never written to costs no memory, and growing would copy.
        self._room, self._count = np.empty((expected_bytes // _SHORTEST + 1, LAYOUT.size), np.uint8), 0
        self.others: list[Frame] = []
        self.damaged_bytes = 0
        self._begun = b""
        self._sums: dict[int, list[int]] = {}  # by their size, the running CRC after so many intact frames

    @property
    def rows(self) -> Bytes:
        """In the full layout."""
        return self._room[: self._count]

    def feed(self, data: bytes) -> None:
        data = b"".join((p.END, self._begun, data))
        whole = data.rfind(p.END) + 1
        self._begun = data[whole:]
        if len(self._begun) > LONGEST_PIECE:
            self.damaged_bytes += len(self._begun)
            self._begun = b""
        plain, starts, sizes, escaped = _pieces(data, whole)
        shapes = plain[starts].astype(np.intp) << 32 | sizes
        rows, taken = self._room_for(len(starts)), np.zeros(len(starts), dtype=bool)
        for shape in set(shapes[np.flatnonzero(np.diff(shapes, prepend=-1))].tolist()):
            kind, size = divmod(shape, 1 << 32)
            if (kind, size) in TAILS:
                same = shapes == shape
                alike = slice(None) if same.all() else np.flatnonzero(same)
                frames = sliding_window_view(plain, size)[starts[alike]]
                rows[alike, : size - p.CRC_BYTES] = frames[:, : -p.CRC_BYTES]
                rows[alike, size - p.CRC_BYTES :] = np.frombuffer(TAILS[kind, size], np.uint8)
                taken[alike] = self._intact(frames)
        count = int(taken.sum())
        if count < len(rows):
            rows[:count] = rows[taken]
        self._count += count
        starts, sizes = starts[~taken], sizes[~taken]
        raw_sizes = sizes + np.searchsorted(escaped, starts + sizes) - np.searchsorted(escaped, starts)
        for start, size, raw_size in np.column_stack([starts, sizes, raw_sizes]).tolist():
            self._take_other(plain[start : start + size].tobytes(), raw_size)

    def finish(self) -> None:
        """A last frame may lack only its closing delimiter."""
        self.feed(p.END)

    def _room_for(self, count: int) -> Bytes:
        if self._count + count > len(self._room):
            room = np.empty((2 * self._count + count, LAYOUT.size), np.uint8)
            room[: self._count] = self.rows
            self._room = room
        return self._room[self._count : self._count + count]

    def _intact(self, frames: Bytes) -> Bools:
        """Intact frames of one size all do the same to a running CRC, so a sound batch takes one sum in all."""
        first, sums = frames[0].tobytes(), self._sums.setdefault(frames.shape[1], [0])
        if crc32(first) == p.CRC_RESIDUE:
            while len(sums) <= len(frames):
                sums.append(crc32(first, sums[-1]))
            if crc32(frames.data) == sums[len(frames)]:
                return np.ones(len(frames), dtype=bool)
        return np.array([crc32(frame.data) == p.CRC_RESIDUE for frame in frames])

    def _take_other(self, sealed: bytes, raw_size: int) -> None:
        if len(sealed) < p.PREFIX_BYTES + p.CRC_BYTES or crc32(sealed) != p.CRC_RESIDUE:
            self.damaged_bytes += raw_size
        elif sealed[0] not in KINDS:
            self.others.append(Frame.of(sealed))


def _pieces(data: bytes, count: int) -> tuple[Bytes, Ints, Ints, Ints]:
    """So many bytes without their escapes; each piece's start and size in them; and the bytes that were escaped."""
    raw = np.frombuffer(data, np.uint8, count)
    found = np.flatnonzero(raw == _ESCAPE)
    follows = raw[found + 1]
    escapes = found[(follows == _ESCAPED_END) | (follows == _ESCAPED_ESCAPE)]
    if len(escapes) == len(found):  # as in any sound file, and much quicker
        plain = np.frombuffer(bytearray(raw.data).replace(bytes([_ESCAPE]), b""), np.uint8)
    else:
        plain = np.delete(raw, escapes)
    ends, escaped = np.flatnonzero(plain == _END), escapes - np.arange(len(escapes))
    plain[escaped] = np.where(plain[escaped] == _ESCAPED_END, _END, _ESCAPE)
    sizes = np.diff(ends) - 1
    filled = sizes > 0
    return plain, ends[:-1][filled] + 1, sizes[filled], escaped
