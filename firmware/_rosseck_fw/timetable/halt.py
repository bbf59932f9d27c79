"""What the crew must do at a stop before the lamp may be green: draw up to the mark, wait, or turn the train."""

from .. import const
from ..braking.itinerary import Itinerary
from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import ARRIVED, DRAW_UP, PASSED, RUNNING, TURN, UNTIMED, WAIT
from .clock import seconds_until
from .working import HEADING, LAST_MM, Working

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WORTH_A_PRESS_M = const(5.0)  # of uncertainty
_AT_THE_MARK_MM = const(5000)
_STILL_THERE_MM = const(200_000)  # past the mark
_SHUNTED_MM = const(1_000_000)  # at an end of a trip, a train or its locomotive is moved no further


class Halt:
    """Places are along the heading."""

    def __init__(
        self,
        config: "dict[str, Any]",
        itinerary: Itinerary,
        motion: Motion,
        locator: Locator,
        working: "Working | None",
    ) -> None:
        self.state = RUNNING
        self.mark_mm = 0
        self.drawing_up = False
        self.departure_s = UNTIMED  # of the UTC day
        self.wait_s = 0.0
        self.ends_trip = False  # and another follows
        self.stood_mm = 0  # where the front came to rest at the end of the trip,
        self.stood_doubt_m = 0.0  # and the uncertainty of that
        self._itinerary = itinerary
        self._motion = motion
        self._locator = locator
        self._working = working
        self._window_mm = int(1000 * (config["stop_window_m"] + config["margin_m"]))
        self._length_mm: int = config["length_mm"]
        self._found = False  # the timetable has been searched for this standstill

    @property
    def turns(self) -> bool:
        working = self._working
        return self.ends_trip and working is not None and working.following[HEADING] != self._locator.heading

    def relocate(self) -> None:
        self.drawing_up = self.ends_trip = self._found = False
        self.departure_s = UNTIMED
        self.state = RUNNING

    def draw_up_to(self, mark_mm: int) -> None:
        self.mark_mm, self.drawing_up = mark_mm, True

    def state_to_keep(self) -> "tuple[Any, ...]":
        return self.drawing_up, self.mark_mm, self.ends_trip, self.stood_mm, self.stood_doubt_m

    def restore(self, state: "tuple[Any, ...]") -> None:
        self.drawing_up, self.mark_mm, ends_trip, self.stood_mm, self.stood_doubt_m = state
        self.ends_trip = ends_trip and self._working is not None and bool(self._working.following)

    def update(self, now_ms: "int | None") -> None:
        """Call on each tick on which the train stands, or the state is not RUNNING."""
        locator = self._locator
        along_mm = locator.position_mm * locator.heading
        standing = locator.known and not (self._motion.speed_ms or self._motion.flags)
        self._watch_the_mark(along_mm, standing)
        if standing and self._working and (self.drawing_up or not self._found or along_mm != self.stood_mm):
            self._find_stop(self._working, along_mm)
        past_mm = along_mm - max(self.mark_mm, self.stood_mm)
        if past_mm > (_SHUNTED_MM if self.ends_trip else _STILL_THERE_MM):
            self.departure_s, self.ends_trip = UNTIMED, False
        self.wait_s = 0.0 if now_ms is None or self.departure_s < 0 else max(seconds_until(self.departure_s, now_ms), 0)
        if self.drawing_up:
            self.state = DRAW_UP
        elif self.turns:
            self.state = TURN
        elif self.wait_s:
            self.state = WAIT
        elif standing and (self._itinerary.arrived or self._is_at_the_last_stop(along_mm)):
            self.state = ARRIVED
        else:
            self.state = RUNNING

    def _watch_the_mark(self, along_mm: int, standing: bool) -> None:
        """The advice halts short by the uncertainty of position, which the button then ends."""
        locator, served_mm = self._locator, self._itinerary.served_mm
        if served_mm is not None:
            self._itinerary.served_mm = None
            self.draw_up_to(served_mm)
        short_mm = self.mark_mm - along_mm
        wants_press = locator.uncertainty_m > _WORTH_A_PRESS_M and not locator.nudged
        is_there = standing and not wants_press and short_mm <= self._window_mm
        has_left = -short_mm > 1000 * locator.uncertainty_m + _AT_THE_MARK_MM
        if is_there or has_left or not locator.known:
            self.drawing_up = False
        self._itinerary.by_sight = self.drawing_up and self._itinerary.arrived

    def _find_stop(self, working: Working, along_mm: int) -> None:
        if self.ends_trip and not self.drawing_up:  # from here on, only the locomotive may move
            return
        stops, here_mm = working.stops, self.mark_mm if self.drawing_up else along_mm
        self._found, self.stood_mm, self.stood_doubt_m = True, along_mm, self._locator.uncertainty_m
        at = len(stops) - 2
        while at > 0 and (stops[at] - self._window_mm > here_mm or stops[at + 1] == PASSED):
            at -= 2
        # A train that has turned begins its trip with its front a length beyond the mark.
        if at < 0 or here_mm - stops[at] > (_STILL_THERE_MM if at else _SHUNTED_MM + self._length_mm):
            self.departure_s = UNTIMED
            return
        self.mark_mm = stops[at]
        self.departure_s = UNTIMED if working.guessed else stops[at + 1]
        self.ends_trip = at == len(stops) - 2 and bool(working.following)

    def _is_at_the_last_stop(self, along_mm: int) -> bool:
        trip = self._working.trip if self._working else ()
        return bool(trip) and -self._window_mm <= along_mm - trip[LAST_MM] <= _STILL_THERE_MM
