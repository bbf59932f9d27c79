"""A consumer satellite receiver on the simulated train, and a course for a line that has none."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import reduce
from math import ceil, exp, nan, sqrt
from operator import xor

import numpy as np

from rosseck._model.earth import Plane, Polyline, between
from rosseck._model.route import Route
from rosseck._model.working import is_ring

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
_SIDEWAYS_M, _UPWARD_M, _WANDER_S = 1.5, 3.0, 60.0
_SCATTER = 0.2  # of the wander, from fix to fix
_DOPPLER_MS = 0.05
_BYTES_PER_S = 960
_JUMP_M, _DRIFT_MS = 300.0, 0.7
_REACQUIRES_S = 3.0
_COURSE_STEP_M = 25.0
_OTHERS = (
    "GPGSV,3,1,11,03,41,112,38,07,62,290,42,09,18,044,31,16,33,201,36",
    "GNGSA,A,3,03,07,09,16,,,,,,,,,1.7,0.9,1.4",
)


def with_a_course(route: Route, seed: int = 0) -> Route:
    """Invents coordinates that agree with the route's curves. A ring becomes a circle."""
    dice = random.Random(f"course {seed}")
    at_m = np.union1d(route.position_m, np.arange(route.start_m, route.end_m, _COURSE_STEP_M))
    rows = np.searchsorted(route.position_m, at_m, side="right") - 1
    turns, bearing = np.diff(at_m) / route.curve_radius_m[rows[:-1]], 0.0
    for row in np.unique(rows[:-1]):  # it turns back towards its first bearing, so that it never meets itself
        own = rows[:-1] == row
        turns[own] *= -1 if bearing > 0 else 1
        bearing += turns[own].sum()
    if is_ring(route):
        turns = 2 * np.pi * np.diff(at_m) / (route.end_m - route.start_m)
    bearings = dice.uniform(0, 2 * np.pi) + np.cumsum(turns) - turns / 2
    points = np.append(0, np.cumsum(np.diff(at_m) * np.exp(1j * bearings)))
    latitude, longitude = Plane(np.array([51.7]), np.array([11.5])).places(points)
    columns = {key: getattr(route, key)[rows] for key in ("gradient_permille", "speed_limit_kmh", "curve_radius_m")}
    if route.speed_limit_reverse_kmh is not None:
        columns["speed_limit_reverse_kmh"] = route.speed_limit_reverse_kmh[rows]
    tunnel = None if route.tunnel is None else route.tunnel[rows]
    return replace(
        route, position_m=at_m, tunnel=tunnel, latitude=latitude, longitude=longitude, height_m=None, **columns
    )


def sentences(when: datetime, latitude: float, longitude: float, altitude_m: float, speed_ms: float = nan) -> bytes:
    """One second's output."""
    clock = f"{when:%H%M%S}.{when.microsecond // 10_000:02d}"
    place = f"{_angle(latitude, 2)},{'NS'[latitude < 0]},{_angle(longitude, 3)},{'EW'[longitude < 0]}"
    height = f"{altitude_m:.1f}" if np.isfinite(altitude_m) else ""
    knots = f"{speed_ms * 3600 / 1852:.3f}" if np.isfinite(speed_ms) else ""
    bodies = (
        f"GNRMC,{clock},A,{place},{knots},,{when:%d%m%y},,,A",
        f"GNGGA,{clock},{place},1,09,0.9,{height},M,45.0,M,,",
    )
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in (*bodies, *_OTHERS)).encode()


def _angle(degrees: float, digits: int) -> str:
    whole, minutes = divmod(round(abs(degrees) * 6_000_000), 6_000_000)
    return f"{whole:0{digits}d}{minutes / 100_000:08.5f}"


class Wire:
    """Its serial line."""

    def __init__(self) -> None:
        self._queue: list[tuple[float, bytes]] = []

    def send(self, at_s: float, data: bytes) -> None:
        self._queue.append((at_s, data))

    def arrived(self, time_s: float, most: int) -> bytes:
        if not self._queue:
            return b""
        at_s, data = self._queue[0]
        count = min(max(int((time_s - at_s) * _BYTES_PER_S), 0), most)
        self._queue[0] = at_s + count / _BYTES_PER_S, data[count:]
        if count >= len(data):
            self._queue.pop(0)
        return data[:count]

    def clear(self) -> None:
        self._queue.clear()


class Receiver:
    def __init__(self, route: Route, heading: int, antenna_m: float, seed: int, start: datetime = NOON) -> None:
        self.wire = Wire()
        self.heading, self.antenna_m = heading, antenna_m
        self._route, self._start = route, start
        self._line, self._plane = Polyline.of(route)
        self._heights_m = 120 + np.append(0, np.cumsum(route.gradient_permille[:-1] * np.diff(route.position_m))) / 1000
        self._random = dice = random.Random(f"receiver {seed}")
        self._delay_s, self._datum_m = dice.uniform(0.08, 0.3), dice.uniform(-8, 8)
        self._wander = [dice.gauss(0, 1) for _ in range(3)]
        self._doppler = random.Random(f"doppler {seed}")
        self._astray = complex(0)
        self._way = complex(1)
        self._next_s = 0.0
        self._blind_until_s = -1.0

    def fix(self, position_m: float) -> tuple[float, float, float]:
        """Latitude, longitude and altitude, a second after the last."""
        dice, memory = self._random, exp(-1 / _WANDER_S)
        self._wander = [memory * part + dice.gauss(0, sqrt(1 - memory**2)) for part in self._wander]
        east, north, up = (part + dice.gauss(0, _SCATTER) for part in self._wander)
        line, at_m = self._line, np.array([position_m])
        point = between(at_m, line.along_m, line.points) + _SIDEWAYS_M * complex(east, north) + self._astray
        if beyond_m := position_m - min(max(position_m, line.along_m[0]), line.along_m[-1]):
            chord = np.diff(line.points[:2] if beyond_m < 0 else line.points[-2:])
            point += beyond_m * chord / np.abs(chord)
        latitude, longitude = self._plane.places(point)
        height_m = float(np.interp(position_m, self._route.position_m, self._heights_m))
        return float(latitude[0]), float(longitude[0]), height_m + self._datum_m + _UPWARD_M * up

    def follow(self, time_s: float, front_m: float, speed_ms: float, faults: set[str]) -> None:
        if time_s < self._next_s:
            return
        whole_s = float(int(time_s))
        self._next_s = ceil(time_s + 1e-6)
        position_m = self.heading * (front_m - speed_ms * (time_s - whole_s) - self.antenna_m)
        if not faults & {"gnss-jump", "gnss-drift"}:
            self._astray, self._way = 0j, complex(np.exp(2j * np.pi * self._random.random()))
        else:
            self._astray = _JUMP_M * self._way if "gnss-jump" in faults else self._astray + _DRIFT_MS * self._way
        fix, route = self.fix(position_m), self._route
        row = max(int(np.searchsorted(route.position_m, position_m, side="right")) - 1, 0)
        if "gnss-loss" in faults or (route.tunnel is not None and route.tunnel[row]):
            self._blind_until_s = time_s + _REACQUIRES_S
        if time_s > self._blind_until_s:
            sent_s = whole_s + self._delay_s + self._random.uniform(0, 0.03)
            shown_ms = abs(speed_ms + self._doppler.gauss(0, _DOPPLER_MS))
            self.wire.send(sent_s, sentences(self._start + timedelta(seconds=whole_s), *fix, shown_ms))
