"""The topics, and frames as JSON messages and back. See docs/mqtt.md."""

import base64
import json
import struct
from math import nan
from typing import Any
from urllib.parse import quote

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.frames import Frame
from rosseck._link.samples import ABSENT, LAYOUT, completed

RecordKey = tuple[int, int]  # a header or event frame's stream and CRC
_LARGEST_BYTES = 8_000_000
_FLAG_BITS = {name: 1 << bit for bit, name in enumerate(p.FLAGS)}


def topic(unit: str, kind: str) -> str:
    """Escaped, so that a name with / + or # stays one level."""
    if not 0 < len(unit) <= 100:
        raise RosseckError("--unit must have from 1 to 100 characters.")
    return f"rosseck/{quote(unit, safe='', errors='replace')}/{kind}"


def dump(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def load(payload: bytes, kind: type) -> Any:
    """Like all readers here, it raises ValueError with the cause."""
    if len(payload) > _LARGEST_BYTES:
        raise ValueError(f"it is over {_LARGEST_BYTES // 1_000_000} MB")
    try:
        document = json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON") from None
    if not isinstance(document, kind):
        raise ValueError(f"it is not a JSON {'array' if kind is list else 'object'}")
    return document


def number_rows(rows: object, width: int) -> list[list[int]]:
    if not isinstance(rows, list) or not all(
        isinstance(row, list) and len(row) == width and all(type(n) is int and 0 <= n < 1 << 32 for n in row)
        for row in rows
    ):
        raise ValueError(f"it does not list rows of {width} whole numbers")
    return rows


def packed(items: list[bytes], room: int) -> list[list[bytes]]:
    """In groups whose `array` fits the room, or else has one item."""
    groups: list[list[bytes]] = []
    size = 0
    for item in items:
        size += len(item) + 1
        if not groups or size > room:
            groups.append([])
            size = len(item) + 2
        groups[-1].append(item)
    return groups


def array(items: list[bytes]) -> bytes:
    return b"[" + b",".join(items) + b"]"


def record_key(frame: Frame) -> RecordKey:
    return frame.stream, int.from_bytes(frame.sealed[-p.CRC_BYTES :], "little")


def sample_items(frames: list[Frame]) -> list[bytes]:
    import numpy as np

    from rosseck._files.formats.export import exported_columns
    from rosseck._files.formats.recording import SAMPLE_TYPE, Stream

    samples = np.frombuffer(b"".join(completed(frame.sealed) for frame in frames), SAMPLE_TYPE)
    columns = exported_columns(Stream(0, samples, {}, []))
    return [dump(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]


def load_sample(row: object) -> Frame:
    if not isinstance(row, dict) or any(row.get(key) is None for key in ("seq", "time_s", "speed_kmh")):
        raise ValueError("a sample lacks seq, time_s or speed_kmh")
    try:
        flags = sum(_FLAG_BITS.get(name, 0) for name in set((row.get("flags") or "").split()))
        values = row | {
            "advice": p.ADVICE.index(row["advice"]) if row.get("advice") in p.ADVICE else p.UNAVAILABLE,
            "flags": flags | (p.POSITION_UNKNOWN if row.get("position_m") is None else 0),
            "inputs": (row.get("inputs") or 0) | (p.IN_BRAKE if row.get("brake") else 0),
        }
        fields = [_field(values.get(name), code, scale, ABSENT.get(name, 0)) for name, code, scale in p.FIELDS]
        stream = row.get("stream") or 0
        return Frame(p.SAMPLE, stream, row["seq"], p.seal(LAYOUT.pack(p.SAMPLE, stream, row["seq"], *fields)))
    except (struct.error, TypeError, ValueError, OverflowError, AttributeError):
        raise ValueError("a sample has a value of the wrong kind or size") from None


def record_items(frames: list[Frame]) -> list[bytes]:
    return [dump(base64.b64encode(frame.sealed).decode()) for frame in frames]


def load_record(text: object) -> Frame:
    sealed = p.unseal(p.delimit(base64.b64decode(text))[1:-1]) if isinstance(text, str) and len(text) < 8000 else None
    if not sealed or sealed[0] not in (p.HEADER, p.EVENT):
        raise ValueError("a record is no intact header or event frame")
    return Frame.of(sealed)


def _field(value: Any, code: str, scale: float, absent: int) -> float:
    if code in "ef":
        return nan if value is None else value
    return absent if value is None else round(value / scale)
