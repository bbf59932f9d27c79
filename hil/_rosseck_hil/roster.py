"""Takes the simulated train through its day: trip after trip, and what the crew changes on the cab page."""

from bisect import insort
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rosseck._model.day_sheet import DaySheet

from .track import Track
from .train import Truth
from .world import World

if TYPE_CHECKING:
    from .loop import Scene

_SAME_STOP_M = 500.0  # on the firmware's route and on the true line


class Roster:
    def __init__(self, scene: "Scene", world: World) -> None:
        self._scene, self._world = scene, world
        self._day = world.true_day()
        self._trip = 0
        self._skipped_m: float | None = None
        self._lay_track()
        scene.train.front_m = scene.track.start_m
        scene.count_travel_from(0.0)
        self._halt_at(scene.track.stops_m)

    def follow_timetable(self) -> None:
        if self._scene.train.time_s >= self._scene.driver.halts.next_trip_at_s:
            self._begin_next_trip()

    def follow_skip(self, skipped_m: float | None) -> None:
        """`skipped_m` is the stop that the board has been told to run through."""
        scene, track = self._scene, self._scene.track
        if skipped_m is not None and self._skipped_m is None:
            stop_m = min(track.stops_m, key=lambda stop_m: abs(stop_m - track.heading * skipped_m))
            if abs(stop_m - track.heading * skipped_m) < _SAME_STOP_M and stop_m < track.end_m:
                self._skipped_m = stop_m
                self._halt_at([other_m for other_m in scene.driver.halts.stops_m if other_m != stop_m])
        elif skipped_m is None and self._skipped_m is not None:
            self._end_the_skip(self._skipped_m)

    def change_sheet(self, text: str) -> None:
        """The train stands."""
        scene, before = self._scene, self._scene.track.stops_m
        left_m = scene.driver.halts.stops_m
        self._world = self._world.under(DaySheet.model_validate_json(text))
        self._day = self._world.true_day()
        self._skipped_m = None
        scene.train.truth = replace(
            Truth.of(self._day.train, self._day.rail), gust_permille=scene.train.truth.gust_permille
        )
        scene.orders.stated_delay_s = self._world.stated.train.brake_delay_s()
        self._lay_track()
        ahead_m = scene.train.front_m + _SAME_STOP_M
        served = [stop_m for stop_m in before if stop_m not in left_m and stop_m < ahead_m]
        new = [stop_m for stop_m in scene.track.stops_m if stop_m > scene.train.front_m and stop_m not in served]
        self._halt_at(sorted({*new, *(stop_m for stop_m in left_m if stop_m in scene.track.stops_m)}))

    def on_this_lap(self, sample: dict[str, Any]) -> dict[str, Any]:
        """On a ring the board begins the next lap at the first halt, and the crew only after drawing up."""
        track, halts = self._scene.track, self._scene.driver.halts
        assert self._day.route
        lap_m = track.heading * (self._day.route.end_m - self._day.route.start_m)
        begins_a_lap = halts.goes_on and self._day.headings[self._trip + 1] == track.heading
        if begins_a_lap and self._scene.train.front_m - track.heading * sample["position_m"] > abs(lap_m) / 2:
            return sample | {key: sample[key] + lap_m for key in ("position_m", "target_m")}
        return sample

    def _end_the_skip(self, stop_m: float) -> None:
        """It was undone, or the stop is behind the train."""
        halts, self._skipped_m = self._scene.driver.halts, None
        stops_m = list(halts.stops_m)
        if stop_m - self._scene.train.front_m > self._scene.driver.doubt_m + self._scene.train.speed_ms:
            insort(stops_m, stop_m)
        elif halts.duty:
            halts.duty.errors_s.append(None)
        self._halt_at(stops_m)

    def _begin_next_trip(self) -> None:
        scene, before = self._scene, self._scene.track
        travel_m = scene.state().travel_m
        self._trip += 1
        self._lay_track()
        turned = scene.track.heading != before.heading
        if turned:  # the driver changes ends, so the rear becomes the front and the axle counts the other way
            scene.train.front_m = before.length_m - scene.train.front_m
            scene.counting *= -1
        else:
            scene.train.front_m += scene.track.start_m - before.end_m
        scene.count_travel_from(travel_m)
        if scene.receiver:
            scene.receiver.heading = scene.track.heading
            scene.receiver.antenna_m = self._day.train.sensors.antenna_behind_m(scene.track.heading)
        scene.driver.begin_trip(turned)
        self._halt_at(scene.track.stops_m)

    def _lay_track(self) -> None:
        day, halts = self._day, self._scene.driver.halts
        assert day.route
        trip = day.trips[self._trip] if day.trips else None
        track = Track(day.route, day.train.length_m, day.headings[self._trip], day.train.curve_factor)
        if trip:
            track.work_only([stop.position_m for stop in trip.route.halts])
        if trip and halts.duty:
            halts.duty.work(trip)
        halts.goes_on = self._trip + 1 < len(day.headings)
        self._scene.train.track = track

    def _halt_at(self, stops_m: list[float]) -> None:
        scene = self._scene
        scene.driver.halts.stops_m, scene.judge.stops_m = list(stops_m), list(stops_m)
        scene.judge.look_again()
