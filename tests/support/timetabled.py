"""Seeded lines with timetables, driven by a train that is heavier and draggier than its file."""

import random
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

import rosseck
from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._model.route import Line
from rosseck._model.timetable import clock_text
from rosseck._plan.coasting import steady_top_ms
from rosseck._plan.plan import as_advised
from support import EXAMPLES, edited, route_of, write_route, write_table

TRAIN = EXAMPLES / "locomotive.toml"
DWELL_S, HELD_S = 40, 25
_NEAR_M = 200


def write_timetable(path, names, running_s, start_s=8 * 3600, dwell_s=DWELL_S):
    arrivals_s = start_s + np.cumsum(np.round(running_s) + dwell_s) - dwell_s
    arrivals, departures = list(map(clock_text, arrivals_s)), list(map(clock_text, arrivals_s[:-1] + dwell_s))
    columns = {"stop": names, "arrival": ["", *arrivals], "departure": [clock_text(start_s), *departures, ""]}
    return write_table(path, columns)


def line_of(dice, legs):
    rows, stops, at = [], [0], 0
    for _ in range(legs):
        for _ in range(dice.randrange(3, 8)):
            limit_kmh = dice.choice([60, 80, 100, 100, 110, 110, 110])
            rows.append((at, round(dice.uniform(-8, 8), 1), limit_kmh))
            at += dice.randrange(500, 1500, 10)
        stops.append(at)
    return route_of(*rows, (at, 0, rows[-1][2]), stops=stops)


def running_times_s(train, route):
    runner = as_advised(train, Line(route, train.length_m), "wet")
    return np.array([runner.run(leg).time_s[-1] for leg in runner.survey.legs()])


def steady_kwh(train, route, running_s):
    """Planned for a driver who holds one speed on each leg, and takes these times."""
    runner = as_advised(train, Line(route, train.length_m), "wet")
    legs = zip(runner.survey.legs(), running_s, strict=True)
    return sum(runner.run(leg, (), steady_top_ms(runner, [leg], time_s)).energy_kwh[-1] for leg, time_s in legs)


def timetable_trial(seed, slack, legs=3):
    """The slack is over the file's shortest times. On odd seeds a receiver gives place and time, else the host."""
    dice, gnss = random.Random(f"timetable {seed}"), bool(seed % 2)
    route = line_of(dice, legs)
    names, held = [stop.name for stop in route.stops], dice.randrange(legs)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stated = edited(TRAIN, folder / "stated.toml", sensors={} if gnss else {"wheel_tolerance": 0.0})
        train = Inputs().train(stated)
        draggier = {"a": 1.1 * train.resistance.a, "b": 1.1 * train.resistance.b}
        truth = edited(stated, folder / "true.toml", mass_t=1.05 * train.mass_t, resistance=draggier)
        true, allowed_s = Inputs().train(truth), np.round((1 + slack) * running_times_s(train, route))
        files = {"train": stated, "truth": truth, "route": write_route(folder / "route.csv", route)}
        options = files | {"seed": seed, "gusts": 0.12, "gnss": gnss}
        timetable = write_timetable(folder / "times.csv", names, allowed_s, dice.randrange(86_400))
        paced = rosseck.bench(**options, timetable=timetable, late={names[held]: HELD_S}, out=folder / "x.run")
        stream = read_recording(folder / "x.run").streams[0]
        result = {key: paced[key] for key in ("arrival_errors_s", "stop_errors_m", "overspeed_kmh", "energy_kwh")}
        taken_s = _legs_s(stream, route)
        result["flat_out_kwh"] = rosseck.bench(**options, out=folder / "flat.run")["energy_kwh"]
        spared_s = taken_s - _legs_s(read_recording(folder / "flat.run").streams[0], route)
        result["earliest_s"] = np.array(paced["arrival_errors_s"]) - spared_s
        # A plan is a few seconds quicker than any driver, so the plans are given the same slack, not the same time.
        alike_s = running_times_s(true, route) + np.maximum(spared_s, 0)
        as_driven = write_timetable(folder / "driven.csv", names, alike_s)
        result["best_kwh"] = rosseck.plan(train=truth, route=files["route"], timetable=as_driven)["energy_kwh"]
    return result | {"steady_kwh": steady_kwh(true, route, alike_s), "changes": _changes(stream) / legs}


def _legs_s(stream, route):
    """From leaving each stop to the first halt near the next. The driver may draw up after that."""
    time_s, position_m = stream.column("time_s"), stream.column("position_m")
    starts, halts = np.flatnonzero(np.diff(stream.column("speed_kmh") > 0)).reshape(-1, 2).T
    legs_s = []
    for before, after in pairwise(stop.position_m for stop in route.stops):
        left, arrived = starts[position_m[starts] < before + _NEAR_M][-1], halts[position_m[halts] > after - _NEAR_M][0]
        legs_s.append(time_s[arrived] - time_s[left])
    return np.array(legs_s)


def _changes(stream):
    """Of coasting, and of the advised speed where it is not simply the limit, while the train moves."""
    advice, moving = stream.samples["advice"], stream.column("speed_kmh") > 0
    free = moving & ((advice == p.RUN) | (advice == p.COAST))
    advised = stream.column("advised_kmh")
    holding = moving & (advice == p.RUN) & (advised < stream.column("limit_kmh") - 0.2)
    return np.count_nonzero(np.diff(advice[free])) + np.count_nonzero(np.diff(advised[holding]))
