"""The closed loop: train, sensors, firmware, driver, and the train again."""

from rosseck._model.route import Line, Route
from rosseck._model.targets import top_speed_ms
from rosseck._model.train import Train
from rosseck._progress import progress

from .driver import Driver
from .feed import MOST_AHEAD, TICK_S, Feed
from .motors import Motors
from .sensors import Sensors, State
from .track import Track
from .train import SimulatedTrain, Truth

_LINGER_S = 3.0  # at the end, so that the recording shows the standstill


class Scene:
    """Everything outside the board."""

    def __init__(
        self,
        train: Train,
        route: Route,
        heading: int = 1,
        rail: str = "wet",
        seed: int = 0,
        truth: Truth | None = None,
        speed_ms: float = 0.0,
    ) -> None:
        brake = train.need(train.brake, "[brake]", "simulate the train")
        train.need(train.traction, "[traction]", "simulate the train")
        self.track = Track(route, train.length_m, heading)
        self.train = SimulatedTrain(truth or Truth.of(train, rail), self.track, seed)
        self.train.speed_ms = speed_ms
        self.motors = Motors(train)
        self.sensors = Sensors(train, seed, dry=rail == "dry")
        self.top_ms = top_speed_ms(train, Line(route))
        self.driver = Driver(self.train, self.motors, self.top_ms, brake.reaction_s, brake.margin_m)

    def line_speed_ms(self) -> float:
        return min(self.track.limit_ms(self.train.front_m), self.top_ms) - 0.05

    def state(self) -> State:
        train, notch = self.train, self.driver.notch
        return State(
            train.time_s,
            train.front_m - self.track.start_m,
            train.speed_ms,
            train.acceleration_ms2,
            self.motors.current_a(notch, train.effort_n),
            self.motors.line_v,
            notch,
            train.braked,
        )

    def step(self) -> None:
        self.driver.drive(TICK_S)
        self.train.advance(TICK_S)


def drive(scene: Scene, feed: Feed, seconds: float | None = None) -> None:
    """To the end of the route, or for so many simulated seconds."""
    train, track, driver = scene.train, scene.track, scene.driver
    # Readings go in batches no longer than the driver's reaction, so he never acts on advice late.
    batch = max(1, min(MOST_AHEAD, int(driver.reaction_s / TICK_S), round(feed.speed_up or MOST_AHEAD)))
    until_s = float("inf") if seconds is None else seconds
    feed.begin(scene.sensors, scene.state(), train.front_m * track.heading, track.heading)
    with progress("Driving", track.end_m - track.start_m) as done:
        while train.time_s < until_s and not feed.stop.is_set():
            readings = []
            for index in range(batch):
                if index:
                    scene.step()
                readings.append(scene.sensors.read(scene.state()))
            for sample in feed.exchange(readings):
                driver.see(sample["seq"] * TICK_S, sample)
            scene.step()
            if driver.finished:
                until_s = min(until_s, train.time_s + _LINGER_S)
            done(train.front_m - track.start_m)
    feed.finish()
