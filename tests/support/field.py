"""Logs as crews bring them home, made by the bench's train, with the faults of real loggers."""

import random
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np

from _rosseck_hil.motors import Motors
from _rosseck_hil.receiver import Receiver, with_a_course
from _rosseck_hil.track import Track
from _rosseck_hil.train import SimulatedTrain, Truth
from rosseck._files.inputs import Inputs
from rosseck._model.route import Route
from rosseck._model.train import Train, Uncertainty
from support import EXAMPLES, changed, edited, route_of, write_route, write_table

KINDS = ("service", "recorder", "faulty", "worn", "wind", "narrow")
ROUGH_KINDS = ("datasheet", "survey", "campaign", "places", "unmapped", "unmapped-datasheet", "unmapped-hurried")
TRAIN = EXAMPLES / "locomotive.toml"
EXACT = "\n[uncertainty]\n" + "".join(f"{key} = 0\n" for key in Uncertainty.model_fields)
STEP_S = 0.1
_BRAKING_MS2 = 0.5
# The reference runs of the unmapped kind: a train that pulls 54 N/kN, up to a speed drawn for each leg, and coasts.
_LIGHT_T, _TOPS_MS, _SWING_MS = 300, (95 / 3.6, 130 / 3.6), 45 / 3.6


@dataclass
class Case:
    logs: list[dict[str, np.ndarray]]
    route: Route  # as the crew's file has it
    truth: Truth
    true_train: Train | None = None
    shift_m: float = 0.0  # to add to the logged position
    winds_kmh: tuple[float, ...] = ()
    mapped: bool = True  # False: the crew has no route file
    stated_t: float | None = None  # a mass other than the example's

    def write(self, folder: Path, exact=False) -> dict:
        """The keywords for `fit`."""
        runs = [write_table(folder / f"run{number}.csv", log) for number, log in enumerate(self.logs, 1)]
        route = write_route(folder / "route.csv", self.route) if self.mapped else None
        train = edited(TRAIN, folder / "stated.toml", **{"mass_t": self.stated_t} if self.stated_t else {})
        train.write_text(train.read_text() + EXACT * exact)
        return {"runs": runs, "train": train, "route": route, "wind": bool(self.truth.wind_kmh or self.winds_kmh)}


def largest_error(a, b, true_a, true_b, low_kmh=30, high_kmh=110):
    speeds = np.linspace(low_kmh, high_kmh, 81)
    return float(np.abs((a + b * speeds**2) / (true_a + true_b * speeds**2) - 1).max())


def rolling_route(dice, length_m=30_000, stops_at=(1 / 3, 2 / 3)):
    rows, at = [], 0
    while at < length_m - 300:
        radius = dice.randrange(600, 2500, 50) if dice.random() < 0.3 else inf
        rows.append((at, round(dice.uniform(-8, 8), 1) if at else 0, 140, radius))
        at += dice.randrange(250, 1100, 10)
    stops = [round(length_m * share + dice.uniform(-1500, 1500), -1) for share in stops_at]
    stops = [min((row[0] for row in rows), key=lambda at: abs(at - stop)) for stop in stops]
    return route_of(*rows, (length_m, 0, 140), stops=[0, *stops, length_m])


def drive_in_service(train, route, truth, seed, heading=1, steady_kmh=None, long_coasts=False):
    """Powers up and coasts down between the stops, or holds one speed for ten minutes. The columns are true.

    With `long_coasts` it always pulls fully and always coasts off 45 km/h; otherwise both vary.
    """
    dice, motors = random.Random(f"driver {seed}"), Motors(train)
    track = Track(route, train.length_m, heading)
    simulated = SimulatedTrain(replace(truth, deceleration_ms2=_BRAKING_MS2, delay_s=0), track, seed)
    simulated.speed_ms = (steady_kmh or 0) / 3.6
    stops, rows = [] if steady_kmh else list(track.stops_m), []
    leave_s, share, until_ms = 0 if steady_kmh else 10.0, 1.0, 25.0
    if long_coasts:
        until_ms = top_ms = dice.uniform(*_TOPS_MS)
    while (simulated.time_s < 600) if steady_kmh else (stops or simulated.time_s < leave_s):
        speed = simulated.speed_ms
        if simulated.valve and not speed and simulated.time_s > leave_s + 1:
            stops.pop(0)
            leave_s, share, until_ms = simulated.time_s + dice.uniform(20, 45), 1.0, dice.uniform(20, 33)
            if long_coasts:
                until_ms = top_ms = dice.uniform(*_TOPS_MS)
        if simulated.time_s < leave_s:
            simulated.set_valve(1)
        elif not speed:
            simulated.set_valve(0)
        elif stops and not simulated.valve:
            spare_s = (stops[0] - simulated.front_m - speed**2 / (2 * _BRAKING_MS2)) / speed
            if spare_s < STEP_S:
                simulated.set_valve(1, simulated.time_s + spare_s)
        if share and speed > until_ms:
            share, until_ms = 0.0, top_ms - _SWING_MS if long_coasts else dice.uniform(14, speed - 3)
        elif not share and speed < until_ms:
            share, until_ms = (1.0, top_ms) if long_coasts else (dice.uniform(0.6, 1), dice.uniform(speed + 4, 35))
        wanted_n = share * simulated.most_effort_n()
        if steady_kmh:
            wanted_n = (
                simulated.retarding_n(simulated.front_m, speed) + truth.inertia_kg * (steady_kmh / 3.6 - speed) / 5
            )
        simulated.effort_n = 0.0 if simulated.valve else max(wanted_n, 0.0)
        notch = motors.notch_for(simulated.effort_n, speed)
        current = motors.current_a(notch, simulated.effort_n)
        braked = simulated.braked or wanted_n < 0
        rows.append((simulated.time_s, speed * 3.6, current, notch, braked, heading * simulated.front_m))
        simulated.effort_n += min(wanted_n, 0.0)  # a light friction brake
        simulated.advance(STEP_S)
    names = "time_s", "speed_kmh", "current_a", "notch", "brake", "position_m"
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def with_noise(log, dice):
    count, moving = len(log["time_s"]), log["speed_kmh"] > 0
    return log | {
        "time_s": log["time_s"].round(1),
        "speed_kmh": np.maximum(log["speed_kmh"] + moving * dice.normal(0, 0.1, count), 0).round(2),
        "current_a": (log["current_a"] + dice.normal(0, 4, count)).round(1),
        "position_m": log["position_m"].round(1),
    }


def without(log, *names):
    return {name: column for name, column in log.items() if name not in names}


def rows_of(log, rows):
    return {name: column[rows] for name, column in log.items()}


def _as_recorder(log, dice):
    log = rows_of(without(log, "position_m"), slice(None, None, 10))
    return log | {"speed_kmh": log["speed_kmh"].round(), "current_a": log["current_a"].round(-1)}


def _as_faulty(log, dice):
    speed, count = log["speed_kmh"].copy(), len(log["time_s"])
    for first in dice.choice(np.flatnonzero(log["current_a"][:-30] > 300), 6):
        speed[first : first + 30] += dice.uniform(5, 10) * np.sin(np.linspace(0, np.pi, 30))
    speed[dice.integers(count, size=20)] = dice.choice([0, 255], 20)
    gap = dice.integers(1000, count - 1000)
    log = log | {"speed_kmh": speed.round(2), "current_a": log["current_a"] + 9}
    return rows_of(log, np.r_[:gap, gap + 150 : count])


def _as_worn(log, dice):
    return without(log, "position_m") | {"speed_kmh": (1.02 * log["speed_kmh"]).round(2)}


def unlike_its_data_sheet(train, dice):
    """The mass within 5 %, the rotating factor within 0.02, and each torque curve within 4 %."""
    curves = []
    for curve in train.drive.curve:
        scale = dice.uniform(0.96, 1.04)
        curves.append(curve.model_dump() | {"torque_nm": [scale * torque for torque in curve.torque_nm]})
    return changed(
        train,
        mass_t=train.mass_t * dice.uniform(0.95, 1.05),
        rotating_mass_factor=train.rotating_mass_factor + dice.uniform(-0.02, 0.02),
        drive={"curve": curves},
    )


def as_surveyed(route, noise, sigma_m=0.15):
    """With each row's height off by that standard deviation."""
    errors_m = noise.normal(0, sigma_m, len(route.position_m))
    off_permille = np.append(1000 * np.diff(errors_m) / np.diff(route.position_m), 0)
    return replace(route, gradient_permille=(route.gradient_permille + off_permille).round(3))


def rough_case(kind, seed, **true):
    """The true train or line is not that of the files."""
    dice, noise = random.Random(f"{kind} {seed}"), np.random.default_rng([10 + ROUGH_KINDS.index(kind), seed])
    train, route = Inputs().train(TRAIN), rolling_route(dice, 15_000 if kind == "campaign" else 30_000)
    train = train if kind == "survey" else unlike_its_data_sheet(train, dice)
    drawn = {"a": dice.uniform(1.5, 2.7), "b": dice.uniform(2.4e-4, 4.8e-4), "gust_permille": 0.12}
    case = Case([], route, replace(Truth.of(train), **drawn | true), train)
    if kind != "datasheet":
        case.route, case.shift_m = as_surveyed(route, noise), dice.uniform(-40, 40)
    if kind == "campaign":
        case.winds_kmh = tuple(dice.uniform(-20, 20) for _ in range(5))
    for day, wind_kmh in enumerate(case.winds_kmh or [0.0]):
        celsius, hpa = round(dice.uniform(-5, 32), 1), round(dice.uniform(975, 1035))
        weather = {"wind_kmh": wind_kmh, "air_kgm3": 100 * hpa / (287.05 * (celsius + 273.15))}
        truth = replace(case.truth, **weather) if case.winds_kmh else case.truth
        for leg, heading in enumerate((1, -1) if case.winds_kmh else (1,)):
            log = drive_in_service(train, route, truth, dice.randrange(1 << 30), heading)
            log["time_s"] += 86_400 * day + 3600 * leg
            log["position_m"] -= case.shift_m
            if case.winds_kmh:
                log |= {"air_temperature_c": 0 * log["brake"] + celsius, "air_pressure_hpa": 0 * log["brake"] + hpa}
            case.logs.append(with_noise(log, noise))
    return case


def places_case(seed):
    """Eight passes one way, over track whose drag varies with its state. The route's file knows nothing of that."""
    dice, noise = random.Random(f"places {seed}"), np.random.default_rng([20, seed])
    train, route = Inputs().train(TRAIN), rolling_route(dice, 15_000)
    drawn = {"a": dice.uniform(1.5, 2.7), "b": dice.uniform(2.4e-4, 4.8e-4), "gust_permille": 0.12}
    truth = replace(Truth.of(train), **drawn)
    true_route = replace(route, gradient_permille=route.gradient_permille + noise.normal(0, 0.3, len(route.position_m)))
    logs = [with_noise(drive_in_service(train, true_route, truth, dice.randrange(1 << 30)), noise) for _ in range(8)]
    return Case(logs, route, truth)


def with_fixes(log, route, heading, dice):
    """One a second, from a consumer receiver that drops out twice."""
    receiver = Receiver(route, heading, 0, dice.randrange(1 << 30))
    fixes = np.full((len(log["time_s"]), 3), np.nan)
    fixes[::10] = [receiver.fix(at_m) for at_m in log["position_m"][::10].tolist()]
    for _ in range(2):
        first = dice.randrange(len(fixes))
        fixes[first : first + dice.randrange(150, 600)] = np.nan
    return without(log, "position_m") | dict(zip(("latitude", "longitude", "altitude_m"), fixes.T, strict=True))


def unmapped_case(seed, headings=(1, -1, 1, -1), length_m=20_000, exact=False, hurried=True):
    """Passes over a line of which there is no file, by a train that differs from its data sheet unless `exact`.

    They are driven like the reference runs, or if `hurried`, with a heavier train, one more stop and less coasting.
    """
    dice, noise = random.Random(f"unmapped {seed}"), np.random.default_rng([30, seed])
    stated = Inputs().train(TRAIN) if hurried else changed(Inputs().train(TRAIN), mass_t=_LIGHT_T)
    train = stated if exact else unlike_its_data_sheet(stated, dice)
    route = rolling_route(dice, length_m) if hurried else rolling_route(dice, length_m, stops_at=(1 / 2,))
    drawn = {"a": dice.uniform(1.5, 2.7), "b": dice.uniform(2.4e-4, 4.8e-4), "gust_permille": 0.12}
    case = Case([], with_a_course(route, seed), replace(Truth.of(train), **drawn), train, mapped=False)
    case.stated_t = stated.mass_t
    for heading in headings:
        log = drive_in_service(train, route, case.truth, dice.randrange(1 << 30), heading, long_coasts=not hurried)
        case.logs.append(with_fixes(with_noise(log, noise), case.route, heading, dice))
    return case


def field_case(kind, seed, **true):
    if kind.startswith("unmapped"):
        return unmapped_case(seed, exact=kind != "unmapped-datasheet", hurried=kind == "unmapped-hurried")
    if kind == "places":
        return places_case(seed)
    if kind in ROUGH_KINDS:
        return rough_case(kind, seed, **true)
    dice, noise = random.Random(f"{kind} {seed}"), np.random.default_rng([KINDS.index(kind), seed])
    train, route = Inputs().train(TRAIN), rolling_route(dice)
    drawn = {"a": dice.uniform(1.5, 2.7), "b": dice.uniform(2.4e-4, 4.8e-4), "gust_permille": 0.12}
    drawn["wind_kmh"] = dice.choice([-1, 1]) * dice.uniform(8, 25) if kind == "wind" else 0.0
    truth = replace(Truth.of(train), **drawn | true)
    spoil = {"recorder": _as_recorder, "faulty": _as_faulty, "worn": _as_worn}.get(kind, lambda log, dice: log)
    logs = [
        drive_in_service(train, route, truth, dice.randrange(1 << 30), heading, 80 if kind == "narrow" else None)
        for heading in ((1, -1) if kind == "wind" else (1,))
    ]
    return Case([spoil(with_noise(log, noise), noise) for log in logs], route, truth)


def coast_down(mass_t, factor, a, b, from_kmh, to_kmh, seed, step_s=STEP_S, noise_kmh=0.1):
    truth = Truth(1000 * mass_t, 1000 * mass_t * factor, a, 0, b, [0, 1], [0, 0], 0, 0, 0, 0, gust_permille=0.02 * a)
    simulated, speeds = SimulatedTrain(truth, Track(route_of((0, 0), (1e6, 0)), 0), seed), []
    simulated.speed_ms = from_kmh / 3.6
    while simulated.speed_ms > to_kmh / 3.6:
        speeds.append(simulated.speed_ms * 3.6)
        simulated.advance(step_s)
    noisy = speeds + np.random.default_rng(seed).normal(0, noise_kmh, len(speeds))
    return {"time_s": (step_s * np.arange(len(speeds))).round(3), "speed_kmh": noisy.round(3)}
