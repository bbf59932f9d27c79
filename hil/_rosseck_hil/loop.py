"""The closed loop: train, sensors, firmware, driver, and the train again."""

from collections.abc import Callable, Sequence
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._model.route import Line, Route
from rosseck._model.targets import top_speed_ms
from rosseck._model.train import Train
from rosseck._progress import progress

from .driver import DARK, Driver
from .duty import Duty
from .faults import Fault, active
from .feed import MOST_AHEAD, TICK_S, Feed
from .judge import Judge, Moment
from .motors import CurrentInput, motors_of
from .orders import OrderJudge
from .receiver import Receiver
from .roster import Roster
from .sensors import Sensors, State
from .track import Track
from .train import SimulatedTrain, Truth

_LINGER_S = 3.0  # at the end, so that the recording shows the standstill
_UNEVENNESS = 0.3  # of the reaction, either way
_FIRST_FIXES_S = 10.0
_CARD_STALL_TICKS = 5


class Scene:
    """Everything outside the board. `train` is the true one, and `stated` the one in the firmware's file."""

    def __init__(
        self,
        train: Train,
        route: Route,
        heading: int = 1,
        rail: str = "wet",
        seed: int = 0,
        truth: Truth | None = None,
        speed_ms: float = 0.0,
        stated: Train | None = None,
        faults: Sequence[Fault] = (),
        start_m: float | None = None,
    ) -> None:
        stated = stated or train
        brake = train.need(train.brake, "[brake]", "simulate the train")
        train.need(train.traction, "[traction]", "simulate the train")
        track = Track(route, train.length_m, heading, train.curve_factor)
        self.train = SimulatedTrain(truth or Truth.of(train, rail), track, seed)
        self.train.speed_ms = speed_ms
        self.train.front_m = self.track.start_m if start_m is None else heading * start_m
        self.counting = 1  # the way in which the axle turns while the train runs forward
        self._travel_zero_m = -track.start_m
        self.roster: Roster | None = None
        train = _fitted_as(train, stated)
        self.motors = motors_of(train)
        self._current = CurrentInput(train, self.motors)
        self.sensors = Sensors(train, seed, dry=rail == "dry")
        self.top_ms = top_speed_ms(train, Line(route))
        planned = stated.need(stated.brake, "[brake]", "advise the simulated driver")
        self.driver = Driver(self.train, self.motors, self.top_ms, brake.reaction_s, stated.brake_margin_m, seed)
        # A file with no reserve counts on a driver who is never late, and does just what the tables assume.
        self.driver.as_in_the_tables = planned.service_share == 1
        self.driver.unevenness = 0.0 if self.driver.as_in_the_tables else _UNEVENNESS
        self.judge = Judge(self.train, stated, self.top_ms)
        self.orders = OrderJudge(self.train, stated.brake_delay_s())
        self.receiver: Receiver | None = None
        self.as_on_the_true_line: Callable[[dict[str, Any]], dict[str, Any]] | None = None  # for another chainage
        self.faults = faults
        self.active: set[str] = set()
        self._note_faults()

    @property
    def track(self) -> Track:
        return self.train.track

    def count_travel_from(self, travel_m: float) -> None:
        """The axle has come so far, wherever the front is now said to be."""
        self._travel_zero_m = travel_m - self.counting * self.train.front_m

    def fit_receiver(self, receiver: Receiver) -> None:
        self.receiver, self.driver.halts.gives_position = receiver, False
        if not self.train.speed_ms:
            self.driver.halts.leave_at_s = max(self.driver.halts.leave_at_s, _FIRST_FIXES_S)

    def work_to(self, duty: Duty) -> None:
        self.driver.halts.duty, self.driver.halts.leave_at_s = duty, duty.leaves_s(self.track.start_m)

    def host_clock_ms(self) -> int | None:
        """What a host tells a board that has a timetable and no receiver."""
        duty = self.driver.halts.duty
        return duty.utc_ms(self.train.time_s) if duty and not self.receiver else None

    def hear(self) -> bytes:
        """What the receiver has sent since the last call."""
        if not self.receiver:
            return b""
        self.receiver.follow(self.train.time_s, self.train.front_m, self.train.speed_ms, self.active)
        return self.receiver.wire.arrived(self.train.time_s, p.MOST_HEARD)

    def line_speed_ms(self) -> float:
        return min(self.track.limit_ms(self.train.front_m), self.top_ms) - 0.05

    def moment(self) -> Moment:
        return Moment(self.train.time_s, self.train.front_m, self.train.speed_ms)

    def state(self, heard: bytes = b"") -> State:
        train, notch = self.train, self.driver.controller.notch
        return State(
            train.time_s,
            self._travel_zero_m + self.counting * train.front_m,
            self.counting * train.speed_ms,
            self.counting * train.acceleration_ms2,
            self._current.signal(notch, train.effort_n, train.speed_ms, train.time_s),
            self.motors.line_v,
            notch,
            train.braked,
            self.driver.halts.pressing,
            train.cylinder,
            heard,
        )

    def step(self) -> None:
        self.driver.drive(TICK_S)
        self.train.advance(TICK_S)
        if self.faults:
            self._note_faults()

    def _note_faults(self) -> None:
        self.active = self.sensors.faults = active(self.faults, self.train.time_s)
        self.driver.ignoring = "driver-ignores" in self.active
        self.driver.running_through = "runs-through" in self.active


def _fitted_as(train: Train, stated: Train) -> Train:
    """A true train's file need not repeat which sensors are fitted."""
    said = train.sensors.model_fields_set
    keys = [key for key in ("axle_channels", "current", "current_measures") if key not in said]
    if "brake_pressure" not in said:
        keys += ["brake_pressure", "brake_zero_code", "brake_bar_per_code", "brake_full_bar"]
    if "current_measures" not in said and stated.sensors.measures != "motor":
        keys += ["current_zero_code", "current_a_per_code", "voltage_v_per_code"]
    sensors = train.sensors.model_copy(update={key: getattr(stated.sensors, key) for key in keys})
    return train.model_copy(update={"sensors": sensors})


def drive(scene: Scene, feed: Feed, seconds: float | None = None) -> None:
    """To the end of the last trip, or for so many simulated seconds."""
    train, track, driver = scene.train, scene.track, scene.driver
    # Readings go in batches no longer than the driver's reaction, so he never acts on advice late.
    quickest_s = driver.reaction_s * (1 - driver.unevenness)
    batch = max(1, min(feed.most_ahead, int(quickest_s / TICK_S), round(feed.speed_up or MOST_AHEAD)))
    until_s = float("inf") if seconds is None else seconds
    given_m = train.front_m * track.heading if driver.halts.gives_position else None
    feed.begin(scene.sensors, scene.state(), given_m, track.heading)
    feed.set_clock(scene.host_clock_ms())
    with progress("Driving", track.end_m - track.start_m) as done:
        while train.time_s < until_s and not feed.stop.is_set():
            if "restart" in scene.active:
                _restart(scene, feed)
            feed.set_faults(scene.active)
            if scene.roster:
                scene.roster.follow_timetable()
            _exchange(scene, feed, 1 if "card-stall" in scene.active else batch)
            if feed.reloaded and scene.roster:
                scene.roster.change_sheet(feed.header["setup"].get("day_sheet", "{}"))
            if feed.reloaded:
                feed.go_on(scene.sensors, scene.state())
            track = scene.track
            while driver.halts.places:
                feed.place(driver.halts.places.pop() * track.heading, track.heading)
            if driver.finished:
                until_s = min(until_s, train.time_s + _LINGER_S)
            done(train.front_m - track.start_m)
    feed.set_faults(set())
    feed.finish()


def _exchange(scene: Scene, feed: Feed, count: int) -> None:
    readings, moments, first = [], [], feed.sent
    for index in range(count):
        if index:
            scene.step()
        readings.append(scene.sensors.read(scene.state(scene.hear())))
        moments.append(scene.moment())
    stalling = "card-stall" in scene.active
    logged = feed.logged_bytes() if stalling else 0
    sample = DARK
    samples = feed.exchange(readings)
    if scene.roster:
        scene.roster.follow_skip(feed.skipped_m())
    for sample in samples:
        true = moments[max(sample["seq"] - first, 0)]
        if scene.as_on_the_true_line:
            sample = scene.as_on_the_true_line(sample)
        if scene.roster:
            sample = scene.roster.on_this_lap(sample)
        scene.driver.see(true.time_s, sample, true.speed_ms)
        scene.judge.see(true, TICK_S, sample)
        scene.orders.see(true, sample)
    scene.step()
    for _ in range(_CARD_STALL_TICKS if stalling and feed.logged_bytes() > logged else 0):
        scene.judge.see(scene.moment(), TICK_S, sample, fresh=False)
        scene.step()


def _restart(scene: Scene, feed: Feed) -> None:
    """The lamps are dark meanwhile."""
    scene.driver.see(scene.train.time_s, DARK, 0.0)
    while "restart" in scene.active:
        scene.judge.see(scene.moment(), TICK_S, DARK, fresh=False)
        scene.step()
        scene.hear()
    feed.restart(scene.sensors, scene.state())
    feed.set_clock(scene.host_clock_ms())
