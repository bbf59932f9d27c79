"""Packs what the instrument found on one tick, in the order of `protocol.FIELDS`."""

import struct
from math import frexp

from . import const
from . import protocol as p
from .braking.lookahead import NEVER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .instrument import Instrument
    from .measure.drive import Drive
    from .reading import Reading

_RAW = p.layout_of("time_s", "inputs")
_MOTION = p.layout_of("speed_kmh", "uncertainty_m")
_DRIVE = p.layout_of("current_a", "notch")
_ADVICE = p.layout_of("brake_in_m", "brake_factor")
_MOST = const(0xFFFF)  # of a field of 16 bits. In an optional one, it says that there is no value
_FURTHEST_CM = const((1 << 30) - 1)
_MOST_UNCERTAINTY_M = const(60_000.0)
_NAN = float("nan")
_ABSENT = p.NO_BRAKING, p.NO_PRESSURE, p.NO_PACING, b""


def pack_sample(instrument: "Instrument", reading: "Reading", fix_block: bytes) -> bytes:
    """Without its CRC."""
    parts = [
        struct.pack(p.PREFIX, p.SAMPLE, instrument.stream, instrument.seq),
        _raw(instrument, reading),
        _motion(instrument),
        _drive(instrument.drive),
        _advice(instrument),
    ]
    return b"".join(parts + _optional(instrument, reading, fix_block))


def _raw(instrument: "Instrument", reading: "Reading") -> bytes:
    pulses = reading.pulses & p.PULSES_MASK
    age_us = min(instrument.motion.wheel.silent_us, _MOST)
    codes = reading.current_code, reading.voltage_code, reading.inputs
    return struct.pack(_RAW, instrument.time_ms, pulses, age_us, *codes)


def _motion(instrument: "Instrument") -> bytes:
    motion, locator = instrument.motion, instrument.locator
    speed_steps = 0 if motion.wheel.standing else min(int(motion.speed_ms * 360 + 0.5), _MOST)
    position_cm = min(max((locator.position_mm + 5) // 10, -_FURTHEST_CM), _FURTHEST_CM)
    return struct.pack(_MOTION, speed_steps, position_cm, _half(min(locator.uncertainty_m, _MOST_UNCERTAINTY_M)))


def _drive(drive: "Drive") -> bytes:
    current_a = drive.current_a if drive.gives_amperes else _NAN
    return struct.pack(_DRIVE, current_a, min(int(drive.voltage_v + 0.5), _MOST), drive.effort_kn, drive.notch)


def _advice(instrument: "Instrument") -> bytes:
    advisor, halt, advice = instrument.advisor, instrument.halt, instrument.advice
    if not advisor or not halt:
        return struct.pack(_ADVICE, _NAN, _NAN, 0, 0, p.UNAVAILABLE, instrument.flags, _MOST, _MOST)
    in_m, in_s = advisor.brake_in_m, advisor.brake_in_s
    target_mm, target_steps = advisor.target_mm, advisor.target_steps
    if halt.drawing_up and advice != p.UNAVAILABLE and (advice != advisor.advice or not instrument.motion.speed_ms):
        locator = instrument.locator  # the stop stays the target
        target_mm, target_steps = halt.mark_mm * locator.heading, 0
        in_m, in_s = (target_mm - locator.position_mm) * locator.heading * 0.001, NEVER_S
    limit_steps = _MOST if advice == p.UNAVAILABLE else advisor.limits.steps
    aim = in_m, _half(in_s), target_mm // 10, target_steps
    return struct.pack(_ADVICE, *aim + (advice, instrument.flags, limit_steps, advisor.braking.learner.steps))


def _optional(instrument: "Instrument", reading: "Reading", fix_block: bytes) -> "list[bytes]":
    """The blocks up to the last that has something to say."""
    advisor, cylinder, guide = instrument.advisor, instrument.cylinder, instrument.pacer or instrument.leader
    blocks = [
        advisor.braking.block if advisor else b"",
        struct.pack(p.PRESSURE_BLOCK, cylinder.millibar, reading.brake_code) if cylinder else b"",
        guide.block if guide else b"",
        fix_block,
    ]
    while blocks and not blocks[-1]:
        blocks.pop()
    return [block or absent for block, absent in zip(blocks, _ABSENT)]


def _half(value: float) -> float:
    """MicroPython halves a 16-bit float that should round up to a power of two, so it is kept from rounding up."""
    return value * 0.9995 if abs(frexp(value)[0]) > 0.9997 else value


def pack_status(instrument: "Instrument") -> bytes:
    """What the cab page needs beside the samples, in the order of `protocol.STATUS_LAYOUT`."""
    advisor, halt, heading = instrument.advisor, instrument.halt, instrument.locator.heading
    trip = instrument.working.number if instrument.working else -1
    now_ms = instrument.utc_ms()
    state, turns = (halt.state, halt.turns) if halt else (p.RUNNING, False)
    departure_s = mark_mm = next_mm = skipped_mm = p.NOTHING
    if halt and state:
        mark_mm = halt.mark_mm * heading
        departure_s = halt.departure_s if halt.departure_s >= 0 else p.NOTHING
    if advisor and advisor.has_targets():
        next_mm = advisor.itinerary.next_stop().along_mm * heading
    if advisor and advisor.itinerary.skipped_mm is not None:
        skipped_mm = advisor.itinerary.skipped_mm * heading
    times = p.NOTHING if now_ms is None else now_ms, departure_s
    status = struct.pack(
        p.STATUS_LAYOUT, *(state, turns, instrument.rail, trip) + times + (mark_mm, next_mm, skipped_mm)
    )
    return status + instrument.leader.progress() if instrument.leader else status
