"""How a driver who knows the line and the train brakes without advice."""

from collections import deque
from math import inf, sqrt

from .controller import Controller
from .train import SimulatedTrain

_SHARE = 0.5  # of the full brake
_GENTLE_S = 4.0
_EASING_FROM = 0.7  # of that share: he goes over from pulling to braking smoothly, as no hand works in jerks
_AT_THE_MARK_M = 0.3
_STEPS = 8  # of the valve
_LOOKS = 6  # at the time until the brake would act


class Sight:
    def __init__(self, train: SimulatedTrain, controller: Controller) -> None:
        self._train, self._controller = train, controller
        self._settings = deque([(-inf, 0.0)])  # of the valve, each with its time

    def note_valve(self) -> None:
        train, settings = self._train, self._settings
        if train.valve != settings[-1][1]:
            settings.append((train.time_s, train.valve))
        while len(settings) > 1 and settings[1][0] < train.time_s - train.truth.delay_s:
            settings.popleft()

    def choose(self, stop_m: float, limit_ms: float) -> tuple[float, float]:
        """The most that the train should gain, and the valve's setting for what the motors cannot give of that."""
        train = self._train
        front_m, speed_ms = self._when_the_brake_would_act()
        gain_ms2 = self._most_gain_ms2(front_m, speed_ms, stop_m)
        if not speed_ms or not train.speed_ms:  # a train that stands must first be let go
            return gain_ms2, train.valve if train.speed_ms else 0.0
        holding_ms2 = (limit_ms - speed_ms) / max(_GENTLE_S, train.truth.delay_s)
        braking_n = -train.truth.inertia_kg * min(gain_ms2, holding_ms2) - train.retarding_n(front_m, speed_ms)
        electric_n = self._controller.most_braking_n(0.7 * speed_ms)
        if train.valve:
            electric_n = min(electric_n, -self._controller.set_n)
        steps = _STEPS * (braking_n - electric_n) / (train.charge * train.full_brake_n(front_m, 0.7 * speed_ms))
        rested = train.time_s > self._settings[-1][0] + train.truth.delay_s / 3
        if abs(steps - _STEPS * train.valve) < (0.6 if rested else 2) and (train.valve or steps < 0.3):
            return gain_ms2, train.valve
        return gain_ms2, min(max(round(steps + 0.2), 0), _STEPS) / _STEPS

    def _when_the_brake_would_act(self) -> tuple[float, float]:
        """The place and the speed."""
        train, delay_s = self._train, self._train.truth.delay_s
        front_m, speed_ms, step_s = train.front_m, train.speed_ms, delay_s / _LOOKS
        for look in range(_LOOKS):
            set_at_s = train.time_s - delay_s + (look + 0.5) * step_s
            share = next((share for at_s, share in reversed(self._settings) if at_s <= set_at_s), 0.0)
            electric_n = min(max(-train.effort_n, 0.0), self._controller.most_braking_n(speed_ms))
            force_n = train.braking_n(share, front_m, speed_ms) + train.retarding_n(front_m, speed_ms) + electric_n
            if train.effort_n > 0:
                force_n = min(force_n, 0.0)
            after_ms = max(speed_ms - force_n / train.truth.inertia_kg * step_s, 0.0)
            front_m, speed_ms = front_m + (speed_ms + after_ms) / 2 * step_s, after_ms
        return front_m, speed_ms

    def _most_gain_ms2(self, front_m: float, speed_ms: float, stop_m: float) -> float:
        """The acceleration that still meets the next stop and every limit before it."""
        train, track = self._train, self._train.track
        braking_ms2 = _SHARE * train.braking_n(1.0, front_m, speed_ms) / train.truth.inertia_kg
        reach_m = 200 + front_m - train.front_m + speed_ms**2 / max(braking_ms2, 0.05)
        descent_permille = min(track.steepest_descent_permille(train.front_m, reach_m), 0.0)
        braking_ms2 = max(braking_ms2 + 0.0098 * descent_permille, 0.05)
        most_ms2 = inf
        for at_m, limit_ms in [*track.restrictions(train.front_m, reach_m), (stop_m, 0.0)]:
            room_m = at_m - front_m - _AT_THE_MARK_M
            if room_m <= 0:
                most_ms2 = min(most_ms2, (0.995 * limit_ms - speed_ms) / _GENTLE_S if limit_ms else -3.0)
                continue
            allowed_ms = sqrt(limit_ms**2 + 2 * braking_ms2 * room_m)
            needed_ms2 = ((0.995 * limit_ms) ** 2 - speed_ms**2) / (2 * room_m)
            urgency = min(max((-needed_ms2 / braking_ms2 - _EASING_FROM) / (1 - _EASING_FROM), 0.0), 1.0)
            free_ms2 = max(allowed_ms - speed_ms, 0.0) / max(_GENTLE_S, train.truth.delay_s)
            most_ms2 = min(most_ms2, free_ms2 + urgency * (needed_ms2 - free_ms2))
        return most_ms2
