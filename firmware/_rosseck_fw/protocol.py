"""The one definition of the frames, for the board and the host alike. See docs/protocol.md."""

import struct
from binascii import crc32

FORMAT = 3
RATE_HZ = 20
TICK_US = 1_000_000 // RATE_HZ
TICKS_MASK = (1 << 30) - 1  # MicroPython's microsecond clock wraps here
PULSES_MASK = (1 << 24) - 1  # the count is cut to this, so that it stays a small integer
CODE_STEPS = 16  # averaged ADC readings are sent in sixteenths of a code

# The high four bits of a frame's kind are the format in which it last changed, so that none is misread.
SAMPLE, SAMPLE_2, SAMPLE_1 = 0x31, 0x21, 0x11
READING, READING_1 = 0x25, 0x15
HEADER, SETUP, EVENT, COMMAND, REPLY = 0x12, 0x13, 0x14, 0x16, 0x17
STATUS = 0x38

PREFIX = "<BII"  # kind, stream, seq
PREFIX_BYTES = 9
CRC_BYTES = 4
CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own CRC-32
END = b"\xc0"
PART_BYTES = 160

# name, struct code, value of one step
FIELDS = (
    ("time_s", "I", 0.001),
    ("pulses", "I", 1),
    ("pulse_age_us", "H", 1),
    ("current_code", "H", 1 / CODE_STEPS),
    ("voltage_code", "H", 1 / CODE_STEPS),
    ("inputs", "H", 1),
    ("speed_kmh", "H", 0.01),
    ("position_m", "i", 0.01),
    ("uncertainty_m", "e", 1),
    ("current_a", "f", 1),
    ("voltage_v", "H", 1),
    ("effort_kn", "f", 1),
    ("notch", "b", 1),
    ("brake_in_m", "f", 1),
    ("brake_in_s", "e", 1),
    ("target_m", "i", 0.01),
    ("target_kmh", "H", 0.1),
    ("advice", "B", 1),
    ("flags", "I", 1),
    ("limit_kmh", "H", 0.1),
    ("brake_factor", "H", 0.001),
    # A sample ends after the last of these blocks that has something to say.
    ("brake_demand", "H", 0.001),
    ("brake_order", "B", 0.125),
    ("brake_applied", "B", 0.01),
    ("brake_miss_m", "H", 0.5),
    ("brake_bar", "h", 0.001),
    ("brake_code", "H", 1 / CODE_STEPS),
    ("advised_kmh", "H", 0.1),
    ("late_s", "h", 0.5),
    ("latitude", "i", 1e-7),
    ("longitude", "i", 1e-7),
    ("altitude_m", "i", 0.01),
    ("fix_age_s", "H", 0.001),
    ("fix_unix_s", "q", 0.001),
    ("fix_speed_kmh", "H", 0.01),
)
NO_MILLIBAR = -0x8000
FIRST_OPTIONAL = 19  # from this field on, these values say that there is none:
NONE = {"B": 0xFF, "H": 0xFFFF, "h": NO_MILLIBAR, "i": -0x80000000, "q": -1}
SAMPLE_LAYOUT = PREFIX + "".join([field[1] for field in FIELDS])
SAMPLE_BYTES = struct.calcsize(SAMPLE_LAYOUT) + CRC_BYTES
BRAKING_BLOCK = "<HBBH"
PRESSURE_BLOCK = "<hH"
PACING_BLOCK = "<Hh"
FIX_BLOCK = "<iiiHqH"
HEAD_LAYOUT = SAMPLE_LAYOUT[: len(PREFIX) + 21]
NO_BRAKING = b"\xff" * 6
NO_PRESSURE = b"\x00\x80\xff\xff"
NO_PACING = b"\xff\xff\x00\x80"
VALVE_STEPS = 8
SAMPLE_1_BYTES = 63  # format 1 ends after the low half of the flags
SAMPLE_2_BYTES = 105  # and format 2 before `fix_speed_kmh`, at the latest

READING_LAYOUT = "<IIIHHHH"  # reading.Reading, and then what the receiver sent; format 1 ends at `inputs`
MOST_HEARD = 96  # bytes from the receiver in one reading of the bench

ADVICE = ("unavailable", "run", "coast", "prepare", "brake")
UNAVAILABLE, RUN, COAST, PREPARE, BRAKE = range(5)

IN_NOTCH = 0x3F
IN_ELECTRIC = 1 << 6
IN_BRAKE = 1 << 7
IN_DRY = 1 << 8
IN_BUTTON = 1 << 9
IN_CURRENT_CLIPPED = 1 << 10
IN_CURRENT_OPEN = 1 << 11
IN_VOLTAGE_CLIPPED = 1 << 12
IN_VOLTAGE_OPEN = 1 << 13
IN_PRESSURE_FAULT = 1 << 14
IN_PRIMING = 1 << 15  # fills the speed filter and yields no sample

FLAGS = (
    "beyond_curve",
    "cross_check",
    "current_fault",
    "voltage_fault",
    "slip",
    "slide",
    "speed_fault",
    "position_unknown",
    "backing",
    "beyond_tables",
    "storage_fault",
    "late_tick",
    "dry",
    "reverse",
    "wheel_backward",
    "overspeed",
    "overrun",
    "direction_unknown",
    "current_reversed",
    "brake_more",
    "brake_less",
    "will_miss",
    "pressure_fault",
    "off_route",
    "no_clock",
    "speed_disagrees",
    "stop_passed",
    "poor",
    "select_poor",
    "recharging",
)
(
    BEYOND_CURVE,
    CROSS_CHECK,
    CURRENT_FAULT,
    VOLTAGE_FAULT,
    SLIP,
    SLIDE,
    SPEED_FAULT,
    POSITION_UNKNOWN,
    BACKING,
    BEYOND_TABLES,
    STORAGE_FAULT,
    LATE_TICK,
    DRY,
    REVERSE,
    WHEEL_BACKWARD,
    OVERSPEED,
    OVERRUN,
    DIRECTION_UNKNOWN,
    CURRENT_REVERSED,
    BRAKE_MORE,
    BRAKE_LESS,
    WILL_MISS,
    PRESSURE_FAULT,
    OFF_ROUTE,
    NO_CLOCK,
    SPEED_DISAGREES,
    STOP_PASSED,
    POOR,
    SELECT_POOR,
    RECHARGING,
) = [1 << bit for bit in range(len(FLAGS))]

# An operation and three arguments. The reply has the command's seq and opens with a status byte.
COMMAND_LAYOUT = "<Biii"
DESCRIBE, SET_POSITION, SET_RAIL, RESEND, LIST_LOGS, READ_LOG, REMOVE_LOG, ENTER_BENCH, LEAVE = range(1, 10)
RESUME, HEALTH, SET_CLOCK, SKIP, LOAD, RELOAD = range(10, 16)
DONE, INVALID, MOVING, FAILED, TOO_LATE = range(5)
LOADED_FILES = "tables.bin", "setup.run", "config.json"
LOAD_BYTES = 240  # of a file, after the arguments of one command
RAILS = ("switch", "wet", "dry", "poor")
RAIL_SWITCH, RAIL_WET, RAIL_DRY, RAIL_POOR = range(4)
READ_BYTES = 1024
RECENT_SAMPLES = 200

# For the cab page, and not recorded: the halt, whether the train turns here, the rail that is selected, the trip, the
# UTC of the day in ms and of the departure in s; and in mm the halt's mark, the next stop and the one that is skipped.
# Then of a test programme: the coast in hand, whether it has begun, the last that ended, whether that counted, and how
# many have.
STATUS_LAYOUT = "<BBBhiiiii"
PROGRESS_LAYOUT = "<hBhBH"
RUNNING, DRAW_UP, WAIT, TURN, ARRIVED = range(5)
NOTHING = -(1 << 30) + 1  # in place of a number

# The board's braking tables: position along the heading in mm, the speed above which it needs braking, the line
# speed before it (both cm/s), its limit in 0.1 km/h, the next slower target, its curve's knots and their offset,
# the next stop, and the last stop whose braking meets this limit anyway (or 0).
TARGET_LAYOUT = "<iHHHHHIHH"
TARGET_BYTES = struct.calcsize(TARGET_LAYOUT)
LIMIT_LAYOUT = "<iH"  # from where a limit holds for the front, in mm along the heading, and the limit in 0.1 km/h
LIMIT_BYTES = struct.calcsize(LIMIT_LAYOUT)
# The line's course: position in mm, latitude and longitude in millionths of a degree, and of the piece that follows:
POINT_LAYOUT = "<iiiB"
POINT_BYTES = struct.calcsize(POINT_LAYOUT)
UNSEEN, AMBIGUOUS = 1, 2  # no fix is believed there; another part of the route lies too near to tell from it
BOX_POINTS = 16  # so many pieces have one box of least and most latitude and longitude, for a quick search
MOST_KNOTS = 192
# A timetable's rows: position along the heading in mm, the highest speed there in cm/s, the slope up to it in
# 0.1 mm/s², arrival and departure in seconds of the UTC day and the least dwell (each -1 for none), and for speeds
# evenly from rest to the highest, the time price below which the train should coast.
PACE_SPEEDS, MOST_TIME_PRICE, PULL_STEP_MS = 13, 255, 2
PACE_LAYOUT = "<iHhiih%ds" % PACE_SPEEDS
PACE_BYTES = struct.calcsize(PACE_LAYOUT)
# A trip: its heading, its ends in mm along that, its first and last time in seconds of the UTC day, and the offset and
# number of its rows and of its stops. A stop is two i32: its place, and its departure or else UNTIMED or PASSED.
TRIP_LAYOUT = "<biiiiIIIH"
TRIP_BYTES = struct.calcsize(TRIP_LAYOUT)
# A coast of a test programme: its pass and heading; in mm along that, the stop before it, its start and its end; and
# its first and last speed in cm/s.
COAST_LAYOUT = "<BbiiiHH"
UNTIMED, PASSED = -1, -2
DAY_MS = 86_400_000
ESTIMATE_S = 1.0  # the stretch of time from which acceleration is measured


def layout_of(first: str, last: str) -> str:
    """For `struct`, of the fields from one to another."""
    names = [field[0] for field in FIELDS]
    return "<" + "".join([field[1] for field in FIELDS[names.index(first) : names.index(last) + 1]])


def seal(body: bytes) -> bytes:
    return body + struct.pack("<I", crc32(body))


def delimit(sealed: bytes) -> bytes:
    """SLIP (RFC 1055). A delimiter on both sides keeps damage to one frame out of its neighbours."""
    escaped = sealed.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc")
    return END.join((b"", escaped, b""))


def frame_body(body: bytes) -> bytes:
    return delimit(seal(body))


def encode(kind: int, stream: int, seq: int, payload: bytes) -> bytes:
    return frame_body(struct.pack(PREFIX, kind, stream, seq) + payload)


def unseal(piece: bytes) -> "bytes | None":
    """The frame that lay between two delimiters, CRC included, or None if it is damaged."""
    sealed = piece.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
    if len(sealed) < PREFIX_BYTES + CRC_BYTES or crc32(sealed) != CRC_RESIDUE:
        return None
    return sealed


def encode_parts(kind: int, stream: int, document: bytes) -> "list[bytes]":
    """A long document as short frames, so that it never holds a sample back. Their seq is the offset."""
    size = struct.pack("<I", len(document))
    return [
        encode(kind, stream, at, size + document[at : at + PART_BYTES]) for at in range(0, len(document), PART_BYTES)
    ]
