"""Turns a logged trace into the readings that the board would have had."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from typing import Any

import numpy as np
from scipy.signal import savgol_filter

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._model.route import Route
from rosseck._model.run import FIRST_NAMED_NOTCH, Run
from rosseck._model.train import Train
from rosseck._model.units import Floats
from rosseck._progress import progress
from rosseck._runs.screening import begin_track
from rosseck._runs.signals import despike, integrate, noise

from .feed import MOST_AHEAD, TICK_S, Feed
from .motors import CurrentInput, motors_of
from .receiver import NOON, Wire, sentences
from .sensors import Sensors, State

_LONGEST_S = 48 * 3600
_SMOOTH_NOISE_MS = 0.005
_SMOOTHING_S = 2.0
_RECEIVER_DELAY_S = 0.12


class Replay:
    def __init__(self, run: Run, train: Train, route: Route, rail: str, warnings: list[str]) -> None:
        if run.time_s[-1] - run.time_s[0] > _LONGEST_S:
            raise RosseckError(
                f"{run.name}: spans more than {_LONGEST_S // 3600} hours. Split it, or check the time's unit."
            )
        if not train.sensors.axle_channels and not run.has_fixes:
            raise RosseckError(
                f"{run.name}: has no coordinates, and with axle_channels = 0 only a receiver gives speed."
            )
        if run.has_effort and run.current_a is None and run.effort_kn is None:
            run = replace(run, effort_kn=np.nan_to_num(begin_track(run, train, warnings).traction.effort_kn))
        self._run, self._motors, self._sensors = run, motors_of(train), Sensors(train, dry=rail == "dry")
        self._current = CurrentInput(train, self._motors)
        self._by_doppler = not train.sensors.axle_channels
        self._full_bar = train.sensors.brake_full_bar
        self._time_s = run.time_s[0] + TICK_S * np.arange(int((run.time_s[-1] - run.time_s[0]) / TICK_S + 1e-6) + 1)
        if len(self._time_s) < 2:
            raise RosseckError(f"{run.name}: is shorter than one tick.")
        known = [] if run.position_m is None else run.position_m[np.isfinite(run.position_m)].tolist()
        by_fixes = run.has_fixes and route.is_mapped
        self.start_m = None if by_fixes else known[0] if known else route.start_m
        self.heading = -1 if known and known[-1] < known[0] else 1
        self._speed_ms = self._wheel_speed(warnings)

    def play(self, feed: Feed) -> None:
        states = self._states()
        first = next(states)
        feed.begin(self._sensors, first, self.start_m, self.heading)
        feed.exchange([self._sensors.read(first)])
        with progress("Replaying", len(self._time_s)) as done:
            while not feed.stop.is_set() and (batch := list(islice(states, MOST_AHEAD))):
                feed.exchange([self._sensors.read(state) for state in batch])
                done(feed.sent)
        feed.finish()

    def _wheel_speed(self, warnings: list[str]) -> Floats:
        """A logger's noise is not the wheel's: fed in as it is, it would read as slip."""
        run = self._run
        logged, spikes = despike(run.time_s, run.speed_ms, 0.5)
        if spikes.any():
            warnings.append(f"{run.name}: {spikes.sum()} speed spikes were bridged.")
        speed = np.interp(self._time_s, run.time_s, logged)
        size = int(max(_SMOOTHING_S, 6 * float(np.median(np.diff(run.time_s)))) / TICK_S) | 1
        bends = np.abs(np.diff(logged, 2))
        rough = len(bends) > 20 and noise(logged) > _SMOOTH_NOISE_MS and (bends > _SMOOTH_NOISE_MS).mean() > 0.1
        if rough and size < len(speed):
            speed = np.where(speed > 0, np.maximum(savgol_filter(speed, size, 2), 0), 0.0)
        return speed

    def _receiver_wire(self) -> Wire:
        """About one fix a second, which is what the line carries."""
        run, wire, last_s = self._run, Wire(), -1.0
        if run.latitude is None or run.longitude is None:
            return wire
        altitude_m = np.full(len(run.time_s), np.nan) if run.altitude_m is None else run.altitude_m
        taken_s = run.time_s - run.time_s[0] - (0 if run.fix_age_s is None else np.nan_to_num(run.fix_age_s))
        speed_ms = run.speed_ms if self._by_doppler else np.full(len(run.time_s), np.nan)
        for at_s, *fix in np.column_stack([taken_s, run.latitude, run.longitude, altitude_m, speed_ms]).tolist():
            if np.isfinite(fix[0]) and at_s > last_s + 0.7:
                wire.send((last_s := at_s) + _RECEIVER_DELAY_S, sentences(NOON + timedelta(seconds=at_s), *fix))
        return wire

    def _states(self) -> Iterator[State]:
        run, motors, time_s = self._run, self._motors, self._time_s
        rows = np.searchsorted(run.time_s, time_s + 1e-6, side="right") - 1

        def between(values: Floats | None, otherwise: float) -> list[float]:
            if values is None:
                return [otherwise] * len(time_s)
            known = np.isfinite(values)
            return list(np.interp(time_s, run.time_s[known], values[known]).tolist())

        notches = np.zeros(len(rows)) if run.notch is None else run.notch[rows]
        notches = np.where(notches >= FIRST_NAMED_NOTCH, 1, notches).astype(int).tolist()
        braked = [False] * len(rows) if run.brake is None else run.brake[rows].tolist()
        motion = np.column_stack(
            [time_s - time_s[0], integrate(time_s, self._speed_ms), self._speed_ms, np.gradient(self._speed_ms, TICK_S)]
        )
        inputs = between(run.current_a, 0), between(run.effort_kn, 0), between(run.voltage_v, motors.line_v)
        wire = self._receiver_wire()
        columns = motion, *inputs, between(run.brake_bar, 0), notches, braked
        for moving, current, effort_kn, volts, bar, notch, brake in zip(*columns, strict=True):
            at_s, travel_m, speed_ms, acceleration = moving.tolist()
            if run.notch is None:
                pulling = effort_kn * 1000 if run.current_a is None else current * (abs(current) > 20)
                notch = motors.notch_for(pulling, 0)
            if run.current_a is None:
                notch = -abs(notch or 1) if effort_kn < 0 else abs(notch)
                current = self._current.signal(notch, effort_kn * 1000, speed_ms, at_s)
            sensed: dict[str, Any] = {"cylinder": bar / self._full_bar, "heard": wire.arrived(at_s, p.MOST_HEARD)}
            yield State(at_s, travel_m, speed_ms, acceleration, current, volts, notch, brake, **sensed)
