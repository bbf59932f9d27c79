"""Takes frames out of a byte stream. It needs no numpy, so that the recorder starts at once."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from _rosseck_fw import protocol as p

from .samples import TAILS, values_of

LONGEST_PIECE = 8192
_LARGEST_DOCUMENT = 16_000_000
_PREFIX = struct.Struct(p.PREFIX)


class Frame(NamedTuple):
    kind: int
    stream: int
    seq: int
    sealed: bytes

    @classmethod
    def of(cls, sealed: bytes) -> "Frame":
        kind, stream, seq = _PREFIX.unpack_from(sealed)
        return cls(kind, stream, seq, sealed)

    @property
    def payload(self) -> bytes:
        return self.sealed[p.PREFIX_BYTES : -p.CRC_BYTES]

    @property
    def is_sample(self) -> bool:
        return (self.kind, len(self.sealed)) in TAILS

    def sample(self) -> dict[str, Any]:
        return {"stream": self.stream, "seq": self.seq, **values_of(self.sealed)}


class Decoder:
    """Resynchronises at every delimiter, and counts what it cannot vouch for."""

    def __init__(self) -> None:
        self.damaged_bytes = self.damaged_frames = 0
        self._begun = b""

    @property
    def waiting_bytes(self) -> int:
        return len(self._begun)

    def feed(self, data: bytes) -> list[bytes]:
        """The intact frames that `data` completes, each with its CRC."""
        pieces = (self._begun + data).split(p.END)
        self._begun = pieces.pop()
        if len(self._begun) > LONGEST_PIECE:
            pieces.append(self._begun)
            self._begun = b""
        return self._check(pieces)

    def finish(self) -> list[bytes]:
        """At the end of the data, where a frame may lack only its closing delimiter."""
        return self.feed(p.END)

    def _check(self, pieces: list[bytes]) -> list[bytes]:
        frames: list[bytes] = []
        for piece in filter(None, pieces):
            if sealed := p.unseal(piece):
                frames.append(sealed)
            else:
                self.damaged_bytes += len(piece)
                self.damaged_frames += 1
        return frames


class Document:
    """Gathers the parts of a header or a set-up, in any order and across repeats."""

    def __init__(self) -> None:
        self.data: bytes | None = None
        self._size = 0
        self._parts: dict[int, bytes] = {}

    def add(self, frame: Frame) -> bool:
        """Says whether this part completed it."""
        size = int.from_bytes(frame.payload[:4], "little")
        if self.data is not None or not frame.seq < size <= _LARGEST_DOCUMENT or frame.seq % p.PART_BYTES:
            return False
        if size != self._size:
            self._size, self._parts = size, {}
        self._parts[frame.seq] = frame.payload[4:]
        if len(self._parts) * p.PART_BYTES >= size:
            self.data = b"".join(part for _, part in sorted(self._parts.items()))
        return self.data is not None


def parse_object(data: bytes | None) -> dict[str, Any]:
    try:
        document = json.loads((data or b"{}").decode(errors="replace"))
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def event_frame(stream: int, seq: int, event: dict[str, Any]) -> Frame:
    return Frame.of(p.seal(_PREFIX.pack(p.EVENT, stream, seq) + json.dumps(event).encode()))


def flag_names(flags: int) -> list[str]:
    return [name for bit, name in enumerate(p.FLAGS) if flags >> bit & 1]


def frames_in(data: bytes) -> Iterator[Frame]:
    return map(Frame.of, Decoder().feed(data + p.END))


def is_recording(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return any(frames_in(file.read(65_536)))
    except OSError:
        return False
