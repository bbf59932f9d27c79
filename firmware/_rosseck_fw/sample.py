"""Packs what the instrument found on one tick, in the order of `protocol.FIELDS`."""

import struct
from math import frexp

from . import const
from . import protocol as p

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .braking.advisor import Advisor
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
        _advice(instrument.advisor, instrument.flags),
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
    return struct.pack(_DRIVE, drive.current_a, min(int(drive.voltage_v + 0.5), _MOST), drive.effort_kn, drive.notch)


def _advice(advisor: "Advisor | None", flags: int) -> bytes:
    if not advisor:
        return struct.pack(_ADVICE, _NAN, _NAN, 0, 0, p.UNAVAILABLE, flags, _MOST, _MOST)
    return struct.pack(
        _ADVICE,
        advisor.brake_in_m,
        _half(advisor.brake_in_s),
        advisor.target_mm // 10,
        advisor.target_steps,
        advisor.advice,
        flags,
        _MOST if advisor.advice == p.UNAVAILABLE else advisor.limits.steps,
        advisor.braking.learner.steps,
    )


def _optional(instrument: "Instrument", reading: "Reading", fix_block: bytes) -> "list[bytes]":
    """The blocks up to the last that has something to say."""
    advisor, cylinder, pacer = instrument.advisor, instrument.cylinder, instrument.pacer
    blocks = [
        advisor.braking.block if advisor else b"",
        struct.pack(p.PRESSURE_BLOCK, cylinder.millibar, reading.brake_code) if cylinder else b"",
        pacer.block if pacer and instrument.clock.known else b"",
        fix_block,
    ]
    while blocks and not blocks[-1]:
        blocks.pop()
    return [block or absent for block, absent in zip(blocks, _ABSENT)]


def _half(value: float) -> float:
    """MicroPython halves a 16-bit float that should round up to a power of two, so it is kept from rounding up."""
    return value * 0.9995 if abs(frexp(value)[0]) > 0.9997 else value
