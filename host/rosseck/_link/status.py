"""The board's status, which the cab page shows beside the samples."""

import struct
from typing import Any

from _rosseck_fw import protocol as p

from .frames import Frame

_LAYOUT = struct.Struct(p.STATUS_LAYOUT)
_PROGRESS = struct.Struct(p.PROGRESS_LAYOUT)
_HALTS = {p.DRAW_UP: "draw_up", p.WAIT: "wait", p.TURN: "turn", p.ARRIVED: "arrived"}


def is_status(frame: Frame) -> bool:
    return frame.kind == p.STATUS and len(frame.payload) in (_LAYOUT.size, _LAYOUT.size + _PROGRESS.size)


def status_of(frame: Frame) -> dict[str, Any]:
    halt, turns, rail, trip, *numbers = _LAYOUT.unpack_from(frame.payload)
    utc_ms, departure_s, *places_mm = (None if number == p.NOTHING else number for number in numbers)
    mark_m, next_stop_m, skipped_m = (None if place_mm is None else place_mm / 1000 for place_mm in places_mm)
    return {
        "halt": _HALTS.get(halt),
        "turns": bool(turns),
        "rail": p.RAILS[rail % len(p.RAILS)],
        "trip": None if trip < 0 else trip,
        "utc_s": None if utc_ms is None else utc_ms / 1000,
        "departure_s": departure_s,
        "mark_m": mark_m,
        "next_stop_m": next_stop_m,
        "skipped_m": skipped_m,
        "programme": _progress(frame.payload[_LAYOUT.size :]),
    }


def _progress(data: bytes) -> dict[str, Any] | None:
    """Coasts are numbered from 1, and 0 is none."""
    if not data:
        return None
    coast, begun, last, last_counted, counted = _PROGRESS.unpack(data)
    return {
        "coast": coast + 1,
        "begun": bool(begun),
        "last": last + 1,
        "last_counted": bool(last_counted),
        "counted": counted,
    }
