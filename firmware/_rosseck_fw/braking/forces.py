"""What slows the train, as its file states it, in m/s²."""

from array import array
from math import sqrt

from .. import const
from ..position.profile import Profile
from ..protocol import RAIL_DRY, RAIL_POOR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

FADES_MS = 15 / 3.6  # an electric brake is not counted on below this
_ANY_GRIP_MS2 = const(99.0)
_SHORTEST_MM = const(2000)  # over less, a difference of heights is all rounding
_WEAKEST_MS2 = const(0.01)
_GAUSS_LOW = const(0.2113)
_GAUSS_HIGH = const(0.7887)


class Forces:
    def __init__(self, file: "BinaryIO", config: "dict[str, Any]", profile: Profile) -> None:
        self.dry = self.poor = False
        self.grip_ms2 = _ANY_GRIP_MS2  # the most that the rail allows, on the level
        self.electric_ms2 = 0.0  # what the motors brake with now
        self._poor_ms2: float = config["poor_ms2"]
        self._profile = profile
        self._resistance: list[float] = config["resistance_ms2"]  # constant, per m/s, and per (m/s)²
        self._gravity_ms2: float = config["gravity_ms2"]  # less the rotating masses
        self._regulated: bool = config["brake_regulated"]  # its full deceleration is the same on any gradient
        offset, self._count = config["brakes"]
        self._brakes_ms2 = array("f", bytes(8 * self._count))  # at each whole m/s: on wet rail, then on dry
        file.seek(offset)
        file.readinto(self._brakes_ms2)  # type: ignore[attr-defined]

    def select(self, rail: int) -> None:
        self.dry, self.poor = rail == RAIL_DRY, rail == RAIL_POOR
        self.grip_ms2 = self._poor_ms2 if self.poor else _ANY_GRIP_MS2

    def slope_ms2(self, heading: int, from_mm: int, to_mm: int) -> float:
        """The mean of gradient and curves."""
        profile = self._profile
        if to_mm - from_mm < _SHORTEST_MM:
            return profile.drag_permille(heading, from_mm) * 0.001 * self._gravity_ms2
        low_m = profile.height_m(heading, from_mm)
        return (profile.height_m(heading, to_mm) - low_m) * 1000 * self._gravity_ms2 / (to_mm - from_mm)

    def resistance_ms2(self, speed_ms: float) -> float:
        constant, linear, square = self._resistance
        return constant + (linear + square * speed_ms) * speed_ms

    def brake_ms2(self, speed_ms: float, slope_ms2: float) -> float:
        """What the full brake adds to resistance and slope."""
        whole = min(int(speed_ms), self._count - 2)
        at = whole + self._count if self.dry else whole
        low = self._brakes_ms2[at]
        brake = low + (self._brakes_ms2[at + 1] - low) * (speed_ms - whole)
        if self._regulated:
            brake -= slope_ms2
        return max(brake, _WEAKEST_MS2)


class Slowing:
    """From one speed to another on an even slope, by Gauss's rule with two points in the square of the speed."""

    def __init__(self, forces: Forces, from_ms: float, to_ms: float, slope_ms2: float, factor: float) -> None:
        low_sq = to_ms * to_ms
        span_sq = from_ms * from_ms - low_sq
        slow_ms = sqrt(low_sq + _GAUSS_LOW * span_sq)
        fast_ms = sqrt(low_sq + _GAUSS_HIGH * span_sq)
        self._energy = span_sq / 2
        self._slow_brake = factor * forces.brake_ms2(slow_ms, slope_ms2)
        self._fast_brake = factor * forces.brake_ms2(fast_ms, slope_ms2)
        self._most_ms2 = forces.grip_ms2 + slope_ms2
        drag_ms2 = slope_ms2
        if forces.electric_ms2 and from_ms > FADES_MS:  # spread over the whole braking
            drag_ms2 += forces.electric_ms2 * min((from_ms * from_ms - FADES_MS * FADES_MS) / span_sq, 1.0)
        self._slow_drag = forces.resistance_ms2(slow_ms) + drag_ms2
        self._fast_drag = forces.resistance_ms2(fast_ms) + drag_ms2

    def distance_m(self, share: float) -> float:
        slow = max(min(share * self._slow_brake + self._slow_drag, self._most_ms2), _WEAKEST_MS2)
        fast = max(min(share * self._fast_brake + self._fast_drag, self._most_ms2), _WEAKEST_MS2)
        return self._energy * (slow + fast) / (2 * slow * fast)

    def share_for(self, room_m: float) -> float:
        """The inverse of `distance_m`, which is a quadratic until the rail caps the slower point."""
        needed = self._energy / room_m
        slow_brake, fast_brake = self._slow_brake, self._fast_brake
        slow_drag, fast_drag = self._slow_drag, self._fast_drag
        square = 2 * slow_brake * fast_brake
        linear = 2 * (slow_brake * fast_drag + fast_brake * slow_drag) - needed * (slow_brake + fast_brake)
        constant = 2 * slow_drag * fast_drag - needed * (slow_drag + fast_drag)
        share = (sqrt(max(linear * linear - 4 * square * constant, 0.0)) - linear) / (2 * square)
        if share * slow_brake + slow_drag <= self._most_ms2:
            return share
        fast = needed * self._most_ms2 / max(2 * self._most_ms2 - needed, _WEAKEST_MS2)
        return max((fast - fast_drag) / fast_brake, share)
