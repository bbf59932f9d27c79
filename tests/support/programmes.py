"""Seeded lines on which the bench drives a test programme, with gusts and a true train that differs from its file."""

import random
import tempfile
import time
from math import inf
from pathlib import Path

import numpy as np

import rosseck
from rosseck._files.formats.programme_table import write_programme
from rosseck._files.inputs import Inputs
from rosseck._model.route import Line
from rosseck._plan.plan import as_advised
from rosseck._programme.passes import drive_pass
from rosseck._programme.promise import half_width_percent
from rosseck._programme.styles import Leg, Style
from support import EXAMPLES, edited, route_of, write_route

GUSTS = 0.12
BOXES = {
    "motor": (EXAMPLES / "locomotive.toml", {"receiver": True}),
    "receiver": (EXAMPLES / "locomotive.toml", {"axle_channels": 0, "current": "none"}),
    "torque": (EXAMPLES / "unit.toml", {"receiver": True}),
    "supply": (EXAMPLES / "unit.toml", {"receiver": True, "current_measures": "supply", "current_a_per_code": 0.5}),
}


def line_of(dice, length_m, stops):
    rows, at = [], 0
    while at < length_m:
        radius = dice.randrange(600, 2500, 50) if dice.random() < 0.3 else inf
        rows.append((at, round(dice.uniform(-6, 6), 1), dice.choice([80, 120, 120, 120, 120, 120]), radius))
        at += dice.randrange(500, 1500, 10)
    return route_of(*rows, (at, 0, 120), stops=[0, *sorted(row[0] for row in dice.sample(rows[2:-1], stops)), at])


def files_of(dice, folder, box, route):
    """The keywords for `fit`, the true train's file, and its resistance."""
    example, sensors = BOXES[box]
    stated = edited(example, folder / "stated.toml", sensors=sensors)
    train = Inputs().train(stated)
    law = {"a": train.resistance.a * dice.uniform(0.85, 1.15), "b": train.resistance.b * dice.uniform(0.85, 1.15)}
    body = {"mass_t": train.mass_t * dice.uniform(0.97, 1.03)}
    body["rotating_mass_factor"] = train.rotating_mass_factor + dice.uniform(-0.015, 0.015)
    truth = edited(stated, folder / "true.toml", resistance=law, **body)
    return {"train": stated, "route": write_route(folder / "route.csv", route)}, truth, law


def judged(fitted, law):
    curve = fitted["curve"]
    true_w = law["a"] + law["b"] * np.square(curve["speed_kmh"])
    return {
        "percent": half_width_percent(curve),
        "holds": float(np.mean((curve["low"] <= true_w) & (true_w <= curve["high"]))),
        "error_percent": float(100 * np.abs(curve["value"] / true_w - 1).max()),
    }


def textbook(files, path):
    """Out and back, coasting from the top speed to a third of it wherever that fits."""
    train, route, coasts = Inputs().train(files["train"]), Inputs().route(files["route"]), []
    for number in range(1, 9):
        runner = as_advised(train, Line.met_by(train, route, (-1, 1)[number % 2]), "wet")
        legs = [Leg(runner, course) for course in runner.survey.legs()]
        coasts += drive_pass(number, legs, [leg.drive(Style(1 / 3, 0.0, True))[1] for leg in legs]).coasts
    write_programme(path, coasts)
    return path


def programme_trial(seed, box, minutes=60, compared=False):
    dice = random.Random(f"programme {seed}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files, truth, law = files_of(dice, folder, box, line_of(dice, 17_500, dice.randrange(3)))
        began = time.perf_counter()
        planned = rosseck.programme(**files, minutes=minutes, gusts=GUSTS, out=folder / "p.csv")
        result = {"planning_s": time.perf_counter() - began, "promised": planned["half_width_percent"]}
        options = files | {"truth": truth, "gusts": GUSTS, "seed": seed, "gnss": True}
        driven = rosseck.bench(**options, programme=folder / "p.csv", out=folder / "p.run")
        result |= judged(rosseck.fit(folder / "p.run", **files), law) | {"bench": driven}
        result |= {"planned_minutes": planned["minutes"], "minutes": driven["samples"] / 1200}
        if compared:
            seconds = 60 * minutes
            rosseck.bench(**options, programme=textbook(files, folder / "t.csv"), seconds=seconds, out=folder / "t.run")
            result["textbook"] = _percent([folder / "t.run"], files)
            result["ordinary"] = _percent(_ordinary(options, seconds, folder), files)
    return result


def _ordinary(options, seconds, folder):
    runs = []
    while seconds > 30:
        runs.append(folder / f"o{len(runs)}.run")
        own = {"reverse": len(runs) % 2 == 0, "seed": 100 * options["seed"] + len(runs), "seconds": seconds}
        seconds -= rosseck.bench(**options | own, out=runs[-1])["samples"] / 20
    return runs


def _percent(runs, files):
    """A refusal is an endless band."""
    try:
        return half_width_percent(rosseck.fit(runs, **files)["curve"])
    except rosseck.RosseckError:
        return inf


def receiver_only_trial(seed):
    """Out and back over 8 km, with losses of signal. Odd seeds follow a programme, and even ones coast to a time."""
    dice = random.Random(f"receiver only {seed}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files, truth, law = files_of(dice, folder, "receiver", line_of(dice, 7500, 1))
        span_s = 1500 if seed % 2 else 600
        faults = [f"gnss-loss@{dice.uniform(20, span_s):.1f}+{dice.choice([1, 3, 10, 40])}" for _ in range(3)]
        options = files | {"truth": truth, "gusts": GUSTS, "seed": seed, "fault": faults}
        if seed % 2:
            rosseck.programme(**files, minutes=25, out=folder / "p.csv")
            driven = [rosseck.bench(**options, programme=folder / "p.csv", out=folder / "0.run")]
        else:
            time_s = 1.35 * rosseck.plan(**files)["time_s"]
            ways = [{"reverse": way, "seed": seed + 1000 * way, "out": folder / f"{way}.run"} for way in (False, True)]
            driven = [rosseck.bench(**options | way, time=time_s) for way in ways]
        try:
            result = judged(rosseck.fit([one["run"] for one in driven], **files), law)
        except rosseck.RosseckError as error:
            result = {"refused": str(error)}
    return result | {
        "stop_errors_m": [error_m for one in driven for error_m in one["stop_errors_m"]],
        "longest_wrong_green_s": max(one["longest_wrong_green_s"] for one in driven),
        "causes": [one["wrong_green_causes_s"] for one in driven],
        "available_percent": min(one["available_percent"] for one in driven),
        "overspeed_kmh": max(one["overspeed_kmh"] for one in driven),
    }
