"""Takes the samples out of a recording's bytes, many at a time. `Decoder` does the same frame by frame."""

from zlib import crc32

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from _rosseck_fw import protocol as p
from rosseck._link.frames import Frame
from rosseck._link.samples import LAYOUT, TAILS
from rosseck._model.units import Bools, Ints

Bytes = NDArray[np.uint8]
_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
_LONGEST_PIECE = 8192
_SHORTEST = min(size for _, size in TAILS)


class SampleRows:
    def __init__(self, expected_bytes: int = 0) -> None:
        # Room that is never written to costs no memory, and growing would copy.
        self._room, self._count = np.empty((expected_bytes // _SHORTEST + 1, LAYOUT.size), np.uint8), 0
        self.others: list[Frame] = []
        self.damaged_bytes = 0
        self._begun = b""

    @property
    def rows(self) -> Bytes:
        """In the full layout."""
        return self._room[: self._count]

    def feed(self, data: bytes) -> None:
        whole, _, self._begun = (self._begun + data).rpartition(p.END)
        if len(self._begun) > _LONGEST_PIECE:
            self.damaged_bytes += len(self._begun)
            self._begun = b""
        plain, starts, sizes, raw_sizes = _pieces(np.frombuffer(p.END + whole + p.END, np.uint8))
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
                taken[alike] = _intact(frames)
        count = int(taken.sum())
        if count < len(rows):
            rows[:count] = rows[taken]
        self._count += count
        for start, size, raw_size in np.column_stack([starts, sizes, raw_sizes])[~taken].tolist():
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

    def _take_other(self, sealed: bytes, raw_size: int) -> None:
        if len(sealed) < p.PREFIX_BYTES + p.CRC_BYTES or crc32(sealed) != p.CRC_RESIDUE:
            self.damaged_bytes += raw_size
        elif sealed[0] not in (p.SAMPLE, p.SAMPLE_1):
            self.others.append(Frame.of(sealed))


def _pieces(raw: Bytes) -> tuple[Bytes, Ints, Ints, Ints]:
    """The bytes without their escapes; and each piece's start in them, its size, and its size in the file."""
    ends, escapes = np.flatnonzero(raw == _END), np.flatnonzero(raw == _ESCAPE)
    escapes = escapes[np.isin(raw[escapes + 1], (_ESCAPED_END, _ESCAPED_ESCAPE))]
    plain = np.delete(raw, escapes + 1)
    plain[escapes - np.arange(len(escapes))] = np.where(raw[escapes + 1] == _ESCAPED_END, _END, _ESCAPE)
    raw_sizes = np.diff(ends) - 1
    ends = ends - np.searchsorted(escapes, ends)
    filled = raw_sizes > 0
    return plain, ends[:-1][filled] + 1, np.diff(ends)[filled] - 1, raw_sizes[filled]


def _intact(frames: Bytes) -> Bools:
    """Intact frames of one size all do the same to a running CRC, so a sound batch takes two sums in all."""
    first = frames[0].tobytes()
    if crc32(first) == p.CRC_RESIDUE and crc32(frames.data) == crc32(first * len(frames)):
        return np.ones(len(frames), dtype=bool)
    return np.array([crc32(frame.data) == p.CRC_RESIDUE for frame in frames])
