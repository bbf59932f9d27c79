"""Logs of today's trains: a multiple unit whose inverters hold the speed and regenerate, and coast-downs in a wind."""

import random
from dataclasses import dataclass, field, replace
from math import atan2, cos, degrees, exp, hypot, inf, pi, sin, sqrt
from pathlib import Path

import numpy as np
import tomlkit

from _rosseck_hil.track import Track
from _rosseck_hil.train import SimulatedTrain, Truth, look_up
from rosseck._files.inputs import Inputs
from rosseck._model.route import Route
from rosseck._model.train import Train
from support import changed, route_of, write_route, write_table
from support.field import TRAIN, drive_in_service, rolling_route, rows_of, unlike_its_data_sheet, with_noise, without

MODERN_KINDS = ("inverter", "meter", "shape", "curves", "crosswind")
STEP_S = 0.2
_PULL_MS2, _BRAKE_MS2, _JERK_MS3 = 0.8, 0.6, 0.5
_KW_PER_T = 14
_FADING_MS = 3.0  # below this, the friction brake takes over from the motors


@dataclass
class Trips:
    logs: list[dict[str, np.ndarray]]
    route: Route
    train: dict  # the crew's file
    truth: Truth
    hidden: dict = field(default_factory=dict)  # the true values of what the fit should calibrate

    def write(self, folder: Path, logs=None) -> dict:
        """The keywords for `fit`."""
        runs = [write_table(folder / f"run{number}.csv", log) for number, log in enumerate(logs or self.logs, 1)]
        (folder / "train.toml").write_text(tomlkit.dumps(self.train))
        files = {"runs": runs, "train": folder / "train.toml", "route": write_route(folder / "route.csv", self.route)}
        return files | {"model": "davis" if self.truth.linear else "rosseck"}

    def true_w(self, speed_kmh):
        return self.truth.a + self.truth.linear * speed_kmh + self.truth.b * speed_kmh**2

    def error_of(self, result):
        """The largest in w from 40 to 140 km/h."""
        speed_kmh = np.linspace(40, 140, 51)
        terms = [result[name]["value"] if name in result else 0 for name in ("b", "linear", "a")]
        return float(np.abs(np.polyval(terms, speed_kmh) / self.true_w(speed_kmh) - 1).max())

    def is_covered(self, result):
        """Within one and a half half-widths: of many bands at 95 %, one may just miss. The benchmark counts them."""
        curve = {key: np.array(column) for key, column in result["curve"].items()}
        errors = np.abs(curve["value"] - self.true_w(curve["speed_kmh"]))
        return bool((errors <= 1.5 * (curve["high"] - curve["value"])).all())

    def share_held(self, curve):
        true_w = self.true_w(np.array(curve["speed_kmh"]))
        return float(np.mean((curve["low"] <= true_w) & (true_w <= curve["high"])))


def multiple_unit(dice, linear=True):
    """Its file, and the truth: up to 3 % heavier or lighter, and with a rotating factor up to 0.015 off."""
    mass_t = dice.randrange(150, 400, 10)
    stated = {"mass_t": mass_t, "length_m": round(0.45 * mass_t), "rotating_mass_factor": 1.08}
    true = {"mass_t": mass_t * dice.uniform(0.97, 1.03), "rotating_mass_factor": 1.08 + dice.uniform(-0.015, 0.015)}
    terms = {
        "a": dice.uniform(0.8, 1.9),
        "linear": linear * dice.uniform(0.003, 0.011),
        "b": dice.uniform(1.6e-4, 3e-4),
    }
    return stated, replace(Truth.of(Train(**stated | true)), **terms, gust_permille=0.12)


def main_line(dice, winding=False, steepest=12):
    rows, at = [], 0
    while at < 29_700:
        radius = dice.randrange(450, 1800, 50) if dice.random() < (0.7 if winding else 0.2) else inf
        rows.append((at, round(dice.triangular(-steepest, steepest), 1) if at else 0, 170, radius))
        at += dice.randrange(250, 1100, 10)
    stops = [rows[len(rows) * quarter // 4 + dice.randrange(-2, 3)][0] for quarter in (1, 2, 3)]
    return route_of(*rows, (30_000, 0, 170), stops=[0, *stops, 30_000])


def drive_to_a_timetable(truth, track, seed, coasts=True, sloppy=False):
    """From each stop it pulls up to a speed, holds that, coasts, and brakes with its motors. The columns are true.

    A `sloppy` driver holds the speed by hand, with a setting that he changes now and then.
    """
    dice, train, rows = random.Random(f"timetable {seed}"), SimulatedTrain(truth, track, seed), []
    most_w, most_n = _KW_PER_T * truth.mass_kg, _PULL_MS2 * truth.inertia_kg

    def step(wanted_n, friction=False):
        """The motors follow with a limited jerk, and the friction brake gives what they cannot."""
        limit_n = min(most_n, most_w / max(train.speed_ms, 1))
        braking_limit_n = 0.85 * limit_n * min(train.speed_ms / _FADING_MS, 1) if friction else limit_n
        change_n = _JERK_MS3 * STEP_S * truth.inertia_kg
        motors_n = min(max(wanted_n, -braking_limit_n), limit_n)
        train.effort_n += min(max(motors_n - train.effort_n, -change_n), change_n)
        effort_n, friction_n = train.effort_n, max(-wanted_n - braking_limit_n, 0) if friction else 0
        rows.append((train.time_s, 3.6 * train.speed_ms, track.heading * train.front_m, friction_n > 0, effort_n))
        train.effort_n -= friction_n
        train.advance(STEP_S)
        train.effort_n = effort_n

    def to_brake_m(stop_m):
        return stop_m - train.front_m - train.speed_ms**2 / (2 * _BRAKE_MS2)

    for stop_m in track.stops_m:
        for _ in range(round(dice.uniform(20, 40) / STEP_S)):
            step(-most_n, friction=True)
        top_ms, coast_m = dice.randrange(70, 161, 10) / 3.6, dice.uniform(0.15, 0.5) * (stop_m - train.front_m)
        coasting, wanted_n, looks_at_s = False, 0.0, 0.0
        while to_brake_m(stop_m) > 0:
            coasting = coasts and to_brake_m(stop_m) < coast_m and train.speed_ms > (10 if coasting else 17)
            if train.time_s >= looks_at_s:
                to_gain_n = truth.inertia_kg * (top_ms - train.speed_ms) / (30 if sloppy else 6)
                needed_n = train.retarding_n(train.front_m, train.speed_ms)
                wanted_n = to_gain_n + needed_n + sloppy * dice.gauss(0, 0.02) * truth.inertia_kg
                looks_at_s = train.time_s + sloppy * dice.uniform(5, 25)
            step(0 if coasting else wanted_n)
        while train.speed_ms:
            slowing_ms2 = min(train.speed_ms**2 / (2 * max(stop_m - train.front_m, 0.01)), 1.0)
            step(train.retarding_n(train.front_m, train.speed_ms) - max(slowing_ms2, 0.3) * truth.inertia_kg, True)
    time_s, speed_kmh, position_m, brake, effort_n = np.array(rows, dtype=float).T
    columns = {"time_s": time_s.round(1), "speed_kmh": speed_kmh, "position_m": position_m.round(1), "brake": brake}
    return columns | {"effort_kn": effort_n / 1000}


def service_trips(dice, winding=False, count=4, **driving):
    """Out and back, with a noisy speed and the true effort."""
    stated, truth = multiple_unit(dice, linear=not winding)
    route, noise = main_line(dice, winding), np.random.default_rng(dice.randrange(1 << 30))
    curve_factor, logs = dice.uniform(0.3, 1.3) if winding else 1.0, []
    for trip in range(count):
        track = Track(route, stated["length_m"], (1, -1)[trip % 2], curve_factor)
        log = drive_to_a_timetable(truth, track, dice.randrange(1 << 30), **driving)
        read_kmh = log["speed_kmh"] + (log["speed_kmh"] > 0) * noise.normal(0, 0.08, len(log["time_s"]))
        logs.append(log | {"speed_kmh": np.maximum(read_kmh, 0).round(2)})
    return Trips(logs, route, stated, truth, {"curve_factor": curve_factor})


def as_the_drive_reports(trips, dice, off=0.05):
    """Wrong by one amount in pulling and by another in regenerating, at 2.5 Hz."""
    pulling, braking = (dice.uniform(1 - off, 1 + off) for _ in range(2))
    noise, logs = np.random.default_rng(dice.randrange(1 << 30)), []
    for log in trips.logs:
        true_kn = log["effort_kn"]
        read_kn = true_kn * np.where(true_kn < 0, braking, pulling) + (true_kn != 0) * noise.normal(
            0, 0.4, len(true_kn)
        )
        logs.append(rows_of(log | {"effort_kn": read_kn.round(1)}, slice(None, None, 2)))
    lightness = 1000 * trips.train["mass_t"] / trips.truth.mass_kg
    scales = {"effort_scale": lightness / pulling, "braking_scale": lightness / braking}
    return replace(trips, logs=logs, hidden=trips.hidden | scales)


def as_the_meter_reads(trips, dice, diesel=False):
    """Only the supply's power, as the mean of each second. A diesel's generator sees nothing of the braking."""
    rated_kw, noise = _KW_PER_T * trips.train["mass_t"], np.random.default_rng(dice.randrange(1 << 30))
    most_kn = _PULL_MS2 * trips.truth.inertia_kg / 1000
    base_kw, switched_kw = dice.uniform(0.01, 0.03) * rated_kw, dice.uniform(0.001, 0.004) * rated_kw
    no_load, copper, by_power = dice.uniform(0.003, 0.012), dice.uniform(0.02, 0.05), dice.uniform(0.05, 0.1)
    logs, drawn_kw, rim_kw = [], 0.0, 0.0
    for log in trips.logs:
        effort_kn, count = log["effort_kn"], len(log["time_s"])
        power_kw = effort_kn * log["speed_kmh"] / 3.6
        losses_kw = rated_kw * (no_load * (effort_kn != 0) + copper * (effort_kn / most_kn) ** 2)
        drive_kw = power_kw + losses_kw + by_power * np.abs(power_kw)
        switches = np.cumsum(noise.random(count) < STEP_S / 150)
        auxiliary_kw = base_kw + switched_kw * noise.uniform(-1.5, 1.5, switches[-1] + 1)[switches]
        supply_kw = auxiliary_kw + (drive_kw * (effort_kn > 0) if diesel else drive_kw)
        read_kw = np.convolve(supply_kw, np.ones(5) / 5)[:count] + noise.normal(0, 2, count)
        logs.append(rows_of(without(log, "effort_kn") | {"supply_kw": read_kw.round()}, slice(5, None, 5)))
        pulling = (effort_kn > 0) & (log["speed_kmh"] > 40)
        drawn_kw, rim_kw = drawn_kw + drive_kw[pulling].sum(), rim_kw + power_kw[pulling].sum()
    return replace(trips, logs=logs, hidden={"auxiliary_kw": base_kw, "efficiency": rim_kw / drawn_kw})


def with_tilted_curves(dice):
    """The DC locomotive out and back. Besides a data sheet's errors, each curve is 2 to 4 % off at either end."""
    stated, noise = changed(Inputs().train(TRAIN), mass_t=360), np.random.default_rng(dice.randrange(1 << 30))
    true, curves, tilts = unlike_its_data_sheet(stated, dice), [], []
    for curve in true.drive.curve:
        across = 2 * np.array(curve.current_a) / curve.current_a[-1] - 1
        tilt = dice.choice([-1, 1]) * dice.uniform(0.02, 0.04)
        tilts.append(tilt)
        curves.append(curve.model_dump() | {"torque_nm": (curve.torque_nm * (1 + tilt * across)).tolist()})
    true, route = changed(true, drive={"curve": curves}), rolling_route(dice)
    truth = replace(Truth.of(true), a=dice.uniform(1.5, 2.7), b=dice.uniform(2.4e-4, 4.8e-4), gust_permille=0.12)
    logs = [drive_in_service(true, route, truth, dice.randrange(1 << 30), way, long_coasts=True) for way in (1, -1)]
    logs = [rows_of(with_noise(log, noise), slice(None, None, 2)) for log in logs]
    return Trips(logs, route, stated.model_dump(exclude_unset=True), truth, {"torque_tilt": tilts})


class _InAWind(SimulatedTrain):
    """The line turns under the wind, with a bearing for each kilometre, and yaw raises the drag."""

    def __init__(self, truth, track, seed, wind_kmh, bearings, per_yaw):
        super().__init__(replace(truth, b=0.0), track, seed)
        self._b, self._per_yaw, self._bearings = truth.b, per_yaw, bearings.tolist()
        self.wind_kmh = wind_kmh

    def airflow(self, front_m, speed_ms):
        angle = look_up(self.track.heading * front_m / 1000, range(len(self._bearings)), self._bearings)
        along_kmh = 3.6 * speed_ms + self.track.heading * self.wind_kmh * cos(angle)
        across_kmh = self.track.heading * self.wind_kmh * sin(angle)
        return hypot(along_kmh, across_kmh), degrees(atan2(across_kmh, along_kmh))

    def retarding_n(self, front_m, speed_ms):
        air_kmh, yaw_deg = self.airflow(front_m, speed_ms)
        drag = self._b * air_kmh**2 * (1 + self._per_yaw * abs(yaw_deg))
        return super().retarding_n(front_m, speed_ms) + drag * self.truth.mass_kg * 9.80665 / 1000


def coast_downs_in_a_wind(dice):
    """Two days of four speeds, out and back. Each run's wind is a tenth off the day's, and the gain is within 4 %."""
    stated, truth = multiple_unit(dice)
    route, noise = main_line(dice, steepest=3), np.random.default_rng(dice.randrange(1 << 30))
    gain, per_yaw, logs = dice.uniform(0.96, 1.04), dice.uniform(0.01, 0.03), []
    turns = np.cumsum(noise.normal(0, 0.15, 31))
    for day in range(2):
        day_kmh, bearings = dice.uniform(5, 25), dice.uniform(0, 2 * pi) + turns
        for number, (from_kmh, heading) in enumerate((kmh, way) for kmh in (70, 100, 130, 160) for way in (1, -1)):
            track, mean_kmh = Track(route, stated["length_m"], heading), day_kmh * dice.gauss(1, 0.1)
            train = _InAWind(truth, track, dice.randrange(1 << 30), mean_kmh, bearings, per_yaw)
            train.front_m, train.speed_ms = track.start_m + dice.uniform(7000, 11_000), from_kmh / 3.6
            rows, kept = [], exp(-1 / 20)
            while 3.6 * train.speed_ms > from_kmh - 45 and train.front_m < track.end_m:
                flow = train.airflow(train.front_m, train.speed_ms)
                rows.append((train.time_s, 3.6 * train.speed_ms, heading * train.front_m, *flow))
                gust_kmh = dice.gauss(0, 0.1 * mean_kmh * sqrt(1 - kept**2))
                train.wind_kmh = mean_kmh + kept * (train.wind_kmh - mean_kmh) + gust_kmh
                train.advance(1.0)
            time_s, speed_kmh, position_m, air_kmh, yaw_deg = np.array(rows).T
            errors = noise.normal(0, [[0.08], [1], [1]], (3, len(rows)))
            log = {"time_s": time_s + 86_400 * day + 1200 * number, "speed_kmh": (speed_kmh + errors[0]).round(2)}
            log |= {"position_m": position_m.round(1), "brake": 0 * time_s}
            logs.append(log | {"air_speed_kmh": (gain * air_kmh + errors[1]).round(1), "yaw_deg": yaw_deg + errors[2]})
    return Trips(logs, route, stated, truth, {"air_speed_gain": gain, "drag_per_yaw_deg": per_yaw})


def modern_case(kind, seed):
    dice = random.Random(f"{kind} {seed}")
    if kind == "shape":
        return with_tilted_curves(dice)
    if kind == "crosswind":
        return coast_downs_in_a_wind(dice)
    if kind in ("meter", "diesel"):
        return as_the_meter_reads(service_trips(dice), dice, diesel=kind == "diesel")
    if kind in ("speed", "speed-by-hand"):
        trips = service_trips(dice, sloppy=kind == "speed-by-hand")
        return replace(
            trips, logs=[rows_of(without(log, "effort_kn", "brake"), slice(None, None, 5)) for log in trips.logs]
        )
    return as_the_drive_reports(service_trips(dice, winding=kind == "curves"), dice, 0.05 * (kind == "inverter"))
