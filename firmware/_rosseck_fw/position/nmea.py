"""Takes fixes out of a receiver's NMEA, a few bytes at a time. It keeps integers: a 32-bit float would lose 0.4 m."""

import struct

from .. import const
from ..protocol import DAY_MS, FIX_BLOCK, TICKS_MASK

_LONGEST = const(120)  # the standard says 82, and precise receivers exceed it
_NO_ALTITUDE = const(-0x80000000)
NO_SPEED = 0xFFFF
USUAL_DELAY_MS = 180  # from a fix to its first sentence
_FASTEST_MILLIKNOTS = const(330_000)
_GGA_MISSED = const(3)  # epochs, after which RMC must do
_DRIFT_EVERY = const(8)  # epochs in which the board's clock may lose a millisecond
_LEAP_MS = const(700)
_MOST_COUNTED = TICKS_MASK >> 1  # bytes


class Fix:
    def __init__(self, clock_ms: int, latitude: int, longitude: int, altitude_cm: int) -> None:
        self.clock_ms = clock_ms  # UTC, since midnight
        self.latitude, self.longitude = latitude, longitude  # in 1e-7 degrees
        self.altitude_cm = altitude_cm
        self.speed_steps = NO_SPEED  # by the Doppler shift, in 0.01 km/h
        self.taken_ms = 0  # by the board's clock, but for the receiver's own delay
        self.day = -1  # since 1970

    def block(self, now_ms: int, delay_ms: int) -> bytes:
        age_ms = max(min(((now_ms - self.taken_ms) & TICKS_MASK) + delay_ms, 60_000), 0)
        unix_ms = -1 if self.day < 0 else self.day * DAY_MS + self.clock_ms
        place = self.latitude, self.longitude, self.altitude_cm
        return struct.pack(FIX_BLOCK, *place + (age_ms, unix_ms, self.speed_steps))


class Receiver:
    def __init__(self) -> None:
        self.heard = self.sentences = 0
        self.latest: Fix | None = None
        self._begun: bytes | None = None  # of a sentence, after its $
        self._begun_at_ms = 0
        self._epoch_ms = self._epoch_at_ms = self._day = self._dated_ms = -1
        self._epochs = self._without_gga = 0
        self._speed_steps = NO_SPEED  # of this epoch
        self._rmc_trails = False  # it comes after GGA, whose fix then waits for its speed
        self._waiting: Fix | None = None

    def hear(self, data: bytes, now_ms: int) -> "Fix | None":
        """The fix that these bytes complete."""
        if self.heard < _MOST_COUNTED:
            self.heard += len(data)
        found, goes_on = None, True
        for piece in data.split(b"$"):
            if goes_on:
                goes_on = False
                if self._begun is None:
                    continue
                line = self._begun + piece
            else:
                line, self._begun_at_ms = piece, now_ms
            self._begun = line
            star = line.find(b"*")
            size = len(line)
            if size >= _LONGEST or not (size < 5 or line.startswith(b"GGA", 2) or line.startswith(b"RMC", 2)):
                self._begun = None
            elif 0 <= star <= size - 3:
                self._begun = None
                try:
                    found = self._take(line, star) or found
                except (ValueError, IndexError):
                    pass
        return found

    def _take(self, line: bytes, star: int) -> "Fix | None":
        check = 0
        checked = line[:star]
        for byte in checked:
            check ^= byte
        if check != int(line[star + 1 : star + 3], 16):
            return None
        self.sentences = min(self.sentences + 1, TICKS_MASK)
        fields = checked.split(b",")
        gga = line.startswith(b"GGA", 2)
        if not _is_measured(fields, gga):
            return None
        clock_ms = _clock_ms(fields[1])
        if clock_ms != self._epoch_ms:
            self._begin_epoch(clock_ms)
        fix = self._take_gga(fields) if gga else self._take_rmc(fields)
        if not fix or (self.latest and self.latest.clock_ms == clock_ms):
            return None
        fix.taken_ms = self._epoch_at_ms
        fix.speed_steps = self._speed_steps
        fix.day = self._day if self._day < 0 or clock_ms >= self._dated_ms else self._day + 1
        self.latest = fix
        return fix

    def _take_gga(self, fields: "list[bytes]") -> "Fix | None":
        self._without_gga = 0
        altitude_cm = _scaled(fields[9], 2) if 0 < len(fields[9]) < 10 else _NO_ALTITUDE
        fix = self._fix_at(fields[2:6], altitude_cm if abs(altitude_cm) < 1 << 29 else _NO_ALTITUDE)
        if self._rmc_trails and self._dated_ms != self._epoch_ms:
            self._waiting = fix
            return None
        return fix

    def _take_rmc(self, fields: "list[bytes]") -> "Fix | None":
        self._day = _days(fields[9])
        self._dated_ms = self._epoch_ms
        self._speed_steps = _speed_steps(fields[7])
        self._rmc_trails = not self._without_gga
        if self._without_gga >= _GGA_MISSED:
            return self._fix_at(fields[3:7], _NO_ALTITUDE)
        fix, self._waiting = self._waiting, None
        return fix

    def _fix_at(self, fields: "list[bytes]", altitude_cm: int) -> Fix:
        latitude = _angle(fields[0], 90, fields[1], b"N", b"S")
        longitude = _angle(fields[2], 180, fields[3], b"E", b"W")
        return Fix(self._epoch_ms, latitude, longitude, altitude_cm)

    def _begin_epoch(self, clock_ms: int) -> None:
        """Sentences come late by varying amounts, so the earliest so far sets the relation of the two clocks."""
        self._epochs = (self._epochs + 1) % _DRIFT_EVERY
        self._without_gga = min(self._without_gga + 1, _GGA_MISSED)
        due_ms = (self._epoch_at_ms + (clock_ms - self._epoch_ms) % DAY_MS + (not self._epochs)) & TICKS_MASK
        late_ms = (self._begun_at_ms - due_ms) & TICKS_MASK
        self._epoch_at_ms = due_ms if self._epoch_ms >= 0 and late_ms < _LEAP_MS else self._begun_at_ms
        self._epoch_ms = clock_ms
        self._speed_steps = NO_SPEED
        if self._waiting:  # its RMC never came
            self._waiting, self._rmc_trails = None, False


def _is_measured(fields: "list[bytes]", gga: bool) -> bool:
    """And not estimated, entered by hand or simulated. Before NMEA 2.3, RMC has no mode."""
    if gga:
        return fields[6] in (b"1", b"2", b"3", b"4", b"5")
    return fields[2] == b"A" and (len(fields) < 13 or fields[12] not in (b"E", b"M", b"S", b"N"))


def _scaled(text: bytes, decimals: int) -> int:
    whole, _, part = text.partition(b".")
    return int(whole + (part + b"00000")[:decimals])


def _speed_steps(knots: bytes) -> int:
    milliknots = _scaled(knots, 3) if knots else -1
    return (milliknots * 1852 + 5000) // 10_000 if 0 <= milliknots < _FASTEST_MILLIKNOTS else NO_SPEED


def _clock_ms(text: bytes) -> int:
    hours = int(text[:2])
    minutes = int(text[2:4])
    milliseconds = _scaled(text[4:], 3)
    if not (0 <= hours < 24 and 0 <= minutes < 60 and 0 <= milliseconds < 61_000):
        raise ValueError
    return ((hours * 60 + minutes) * 60_000 + milliseconds) % DAY_MS


def _angle(text: bytes, most: int, side: bytes, plus: bytes, minus: bytes) -> int:
    point = text.find(b".")
    cut = (point if point >= 0 else len(text)) - 2
    degrees = int(text[:cut])
    minutes = _scaled(text[cut:], 5)
    if side not in (plus, minus) or not (0 <= degrees < most and 0 <= minutes < 6_000_000):
        raise ValueError
    angle = degrees * 10_000_000 + (minutes * 5 + 1) // 3
    return angle if side == plus else -angle


def _days(text: bytes) -> int:
    """Since 1970, for ddmmyy from 2000 to 2099; or -1."""
    if len(text) != 6 or not text.isdigit():
        return -1
    day = int(text[:2])
    month = int(text[2:4])
    year = int(text[4:]) + 4
    if not (1 <= day <= 31 and 1 <= month <= 12):
        return -1
    if month < 3:  # years that begin in March end on their leap day
        month, year = month + 12, year - 1
    return 9556 + 365 * year + year // 4 + (153 * (month - 3) + 2) // 5 + day - 1
