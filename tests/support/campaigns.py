"""Campaigns: loaded trips, a fleet, a fairing and consists. Each run has its own a and wind, on a poor survey."""

import random
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path

import numpy as np
import tomlkit

from _rosseck_hil.track import Track
from _rosseck_hil.train import SimulatedTrain, Truth
from rosseck._model.train import Train
from support import route_of, write_route, write_table
from support.field import as_surveyed, rows_of
from support.modern import Trips, drive_to_a_timetable, main_line, multiple_unit

G = 9.80665
DRAGGING = 0.4  # N/kN
OWN_A = 0.08  # by which a trip in service differs; the runs of one test day differ by a quarter of that


@dataclass
class Campaign(Trips):
    columns: dict = field(default_factory=dict)  # of the table
    options: dict = field(default_factory=dict)

    def write(self, folder: Path) -> dict:
        """The keywords for `fit`."""
        names = [write_table(folder / f"run{number}.csv", log).name for number, log in enumerate(self.logs, 1)]
        (folder / "train.toml").write_text(tomlkit.dumps(self.train))
        return self.options | {
            "campaign": write_table(folder / "campaign.csv", {"run": names} | self.columns),
            "train": folder / "train.toml",
            "route": write_route(folder / "route.csv", self.route),
            "model": "davis" if self.truth.linear else "rosseck",
        }


def short_line(dice):
    rows, at = [], 0
    while at < 11_700:
        radius = dice.randrange(600, 1800, 50) if dice.random() < 0.2 else inf
        rows.append((at, round(dice.triangular(-12, 12), 1) if at else 0, 170, radius))
        at += dice.randrange(250, 1100, 10)
    return route_of(*rows, (12_000, 0, 170), stops=[0, rows[len(rows) // 2][0], 12_000])


def loaded(truth, times):
    """The air's force and the rotating mass stay."""
    load_kg = truth.mass_kg * (times - 1)
    return replace(truth, mass_kg=truth.mass_kg + load_kg, inertia_kg=truth.inertia_kg + load_kg, b=truth.b / times)


def logged_trip(truth, route, length_m, heading, scales, dice):
    """At 1 Hz, with an effort that reads wrongly by these factors in pulling and in braking."""
    noise = np.random.default_rng(dice.randrange(1 << 30))
    windy = replace(truth, a=truth.a + dice.gauss(0, OWN_A), wind_kmh=dice.gauss(0, 3))
    log = drive_to_a_timetable(windy, Track(route, length_m, heading), dice.randrange(1 << 30))
    speed_kmh, effort_kn, count = log["speed_kmh"], log["effort_kn"], len(log["time_s"])
    speed_kmh = np.maximum(speed_kmh + (speed_kmh > 0) * noise.normal(0, 0.08, count), 0)
    effort_kn = effort_kn * np.where(effort_kn > 0, *scales) + (effort_kn != 0) * noise.normal(0, 0.4, count)
    return rows_of(log | {"speed_kmh": speed_kmh.round(2), "effort_kn": effort_kn.round(1)}, slice(None, None, 5))


def _scales(dice):
    return dice.uniform(0.96, 1.04), dice.uniform(0.96, 1.04)


def _surveyed(route, dice):
    return as_surveyed(route, np.random.default_rng(dice.randrange(1 << 30)), 0.05)


def loads(dice, count=12, off=0.13):
    """Each trip is up to so much off the file's mass, and nobody weighed it."""
    stated, truth = multiple_unit(dice, linear=False)
    truth = loaded(truth, 1000 * stated["mass_t"] / truth.mass_kg)
    route, scales = short_line(dice), _scales(dice)
    truths = [loaded(truth, dice.uniform(1 - off, 1 + off)) for _ in range(count)]
    logs = [logged_trip(one, route, stated["length_m"], (1, -1)[n % 2], scales, dice) for n, one in enumerate(truths)]
    hidden = {"masses_t": [one.mass_kg / 1000 for one in truths]}
    return Campaign(logs, _surveyed(route, dice), stated | {"uncertainty": {"load_percent": 15}}, truth, hidden)


def fleet(dice, drags=True, units=10, trips=8):
    """Each unit's effort reads differently, and sound ones differ a little in a. Loads vary by a tenth."""
    stated, truth = multiple_unit(dice, linear=False)
    route, odd, logs, names = short_line(dice), dice.randrange(units), [], []
    for unit in range(units):
        own = replace(truth, a=truth.a + dice.gauss(0, 0.02) + DRAGGING * (drags and unit == odd))
        scales = _scales(dice)
        for trip in range(trips):
            full = loaded(own, dice.uniform(0.9, 1.1))
            logs.append(logged_trip(full, route, stated["length_m"], (1, -1)[trip % 2], scales, dice))
            names.append(f"ET {unit + 1:02}")
    stated |= {"uncertainty": {"load_percent": 10}}
    hidden = {"dragging": [f"ET {odd + 1:02}"] if drags else []}
    return Campaign(logs, _surveyed(route, dice), stated, truth, hidden, {"unit": names}, {"by": "unit"})


def day_of_coast_downs(truth, route, length_m, dice):
    """From four speeds, out and back. Each run's wind is a tenth and 1 km/h off the day's."""
    noise, day_kmh, logs = np.random.default_rng(dice.randrange(1 << 30)), dice.uniform(-15, 15), []
    for from_kmh, heading in ((kmh, way) for kmh in (160, 130, 100, 70) for way in (1, -1)):
        track, wind_kmh = Track(route, length_m, heading), day_kmh * dice.gauss(1, 0.1) + dice.gauss(0, 1)
        own = replace(truth, a=truth.a + dice.gauss(0, OWN_A / 4), wind_kmh=wind_kmh)
        train, rows = SimulatedTrain(own, track, dice.randrange(1 << 30)), []
        train.front_m, train.speed_ms = track.start_m + dice.uniform(7000, 11_000), from_kmh / 3.6
        while 3.6 * train.speed_ms > from_kmh - 45 and train.front_m < track.end_m:
            rows.append((train.time_s, 3.6 * train.speed_ms, heading * train.front_m))
            train.advance(1.0)
        time_s, speed_kmh, position_m = np.array(rows).T
        read_kmh = speed_kmh + noise.normal(0, 0.08, len(rows))
        log = {"time_s": time_s, "speed_kmh": read_kmh.round(2), "position_m": position_m.round(1)}
        logs.append(log | {"brake": 0 * time_s})
    return logs


def fairing(dice):
    """A day before and a day after a change that saves up to 8 % of the air term."""
    stated, truth = multiple_unit(dice)
    route, saved = main_line(dice, steepest=3), dice.uniform(0, 0.08) * truth.b
    days = [
        day_of_coast_downs(one, route, stated["length_m"], dice) for one in (truth, replace(truth, b=truth.b - saved))
    ]
    columns = {"variant": 8 * ["before"] + 8 * ["after"], "day": 8 * [1] + 8 * [2]}
    options = {"by": "variant", "wind": True}
    return Campaign(days[0] + days[1], _surveyed(route, dice), stated, truth, {"saved": saved}, columns, options)


def consists(dice):
    """A day each with 3, 6 and 12 coaches. The file describes 8."""
    engine = {"a": dice.uniform(2, 3), "air_n": dice.uniform(0.25, 0.45)}
    coach = {"a": dice.uniform(1.1, 1.7), "air_n": dice.uniform(0.05, 0.09)}

    def formed(count):
        mass_t = 86 + 48 * count
        stated = {"mass_t": mass_t, "length_m": 19 + 26 * count}
        stated["rotating_mass_factor"] = (1.1 * 86 + 1.04 * 48 * count) / mass_t
        a = (86 * engine["a"] + 48 * count * coach["a"]) / mass_t
        b = (engine["air_n"] + count * coach["air_n"]) / (mass_t * G)
        return stated, replace(Truth.of(Train(**stated)), a=a, b=b, gust_permille=0.12)

    route, logs, counts = main_line(dice, steepest=3), [], (3, 6, 12)
    for stated, truth in map(formed, counts):
        logs += day_of_coast_downs(truth, route, stated["length_m"], dice)
    stated, truth = formed(8)
    stated["locomotive"] = {"mass_t": 86, "adhesive_mass_t": 86, "length_m": 19, "rotating_mass_factor": 1.1}
    stated["wagons"] = {"count": 8}
    columns = {"wagons": np.repeat(counts, 8), "day": np.repeat([1, 2, 3], 8)}
    hidden = {"locomotive": engine, "wagon": coach, "formed": formed}
    return Campaign(logs, _surveyed(route, dice), stated, truth, hidden, columns, {"wind": True})


def campaign_case(kind, seed, **settings):
    make = {"loads": loads, "fleet": fleet, "fairing": fairing, "consists": consists}[kind]
    return make(random.Random(f"{kind} {seed}"), **settings)
