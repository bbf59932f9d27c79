"""Seeded runs on the bench with a true train that differs from its file, for the tests and the benchmarks."""

import random
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import rosseck
from _rosseck_hil.faults import LASTING_S, parse_fault
from _rosseck_hil.loop import Scene
from _rosseck_hil.receiver import Receiver, with_a_course
from _rosseck_hil.train import Truth
from rosseck._files.inputs import Inputs
from rosseck._model.braking import Brakes
from support import DATA, EXAMPLES, changed, edited, route_of, run_scene, write_route

TRAIN = EXAMPLES / "locomotive.toml"
WHEEL_M = 1.25
WITHOUT_A_RECEIVER = [name for name in LASTING_S if not name.startswith("gnss") and name != "runs-through"]


def short_line(dice, legs=2, steepest=12):
    rows, stops, at = [], [], 0
    for _ in range(legs):
        for _ in range(dice.randrange(2, 5)):
            rows.append((at, round(dice.uniform(-steepest, 12), 1), dice.choice([40, 60, 80, 100, 120])))
            at += dice.randrange(400, 1200, 10)
        stops.append(at)
    return route_of(*rows, (at, 0, rows[-1][2]), stops=stops)


def on_the_bench(route, stated=None, true=None, train=TRAIN, **options):
    """`stated` and `true` are changes to the example train."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        train = edited(train, folder / "stated.toml", **stated or {})
        truth = edited(train, folder / "true.toml", **true or {})
        line = write_route(folder / "route.csv", route)
        return rosseck.bench(train=train, truth=truth, route=line, out=folder / "x.run", **options)


def random_faults(dice):
    faults = []
    for name in dice.choices(WITHOUT_A_RECEIVER, k=dice.choice([1, 1, 2, 3])):
        lasting = f"+{dice.choice([0.3, 0.7, 3.5, 7, 25, 90])}" if dice.random() < 0.6 and name != "restart" else ""
        faults.append(f"{name}@{dice.uniform(0, 300):.2f}{lasting}")
    return faults


def _drawn(seed):
    """In turn: two ordinary runs, steep descents, a freight train on them, and a driver who runs through a stop."""
    dice, kind = random.Random(f"green {seed}"), ("ordinary", "ordinary", "descent", "freight", "through")[seed % 5]
    steep = kind in ("descent", "freight")
    route, wheel_m = short_line(dice, steepest=25 if steep else 12), WHEEL_M * dice.uniform(0.981, 1.02)
    options = {"rail": dice.choice(["wet", "dry"]), "reverse": dice.random() < 0.5, "seed": seed, "gusts": 0.12}
    faults = random_faults(dice)
    true = {"sensors": {"wheel_diameter_m": wheel_m}, "mass_t": 420 * dice.uniform(0.95, 1.05)}
    if steep:  # it could not climb them
        options["reverse"] = False
    if kind == "freight":
        route = replace(route, gradient_permille=np.minimum(route.gradient_permille, 5))
        options["train"], true["mass_t"] = DATA / "day" / "freight.toml", true["mass_t"] * 1200 / 420
    if kind == "through":
        faults = [*faults[1:], "runs-through@0"]
    return route, options | {"true": true}, faults


def drawn_faults(seed):
    return _drawn(seed)[2]


def faulty_trial(seed, faults=None):
    """With a wheel anywhere within the default tolerance. By default the faults are drawn too."""
    route, options, drawn = _drawn(seed)
    return on_the_bench(route, fault=drawn if faults is None else faults, **options)


def wheel_trial(seed, wrong=True):
    """With a receiver, and a wrong count of teeth or a wheel 4 to 12 % off. The run is cut short at 200 s."""
    route, options, _ = _drawn(seed)
    dice = random.Random(f"wheel {seed}")
    size = {"wheel_diameter_m": WHEEL_M * (1 + dice.choice([-1, 1]) * dice.uniform(0.04, 0.12))}
    if wrong:
        options["true"]["sensors"] |= dice.choice([size, {"pulses_per_turn": dice.choice([50, 80, 90, 110, 128, 200])}])
    return on_the_bench(with_a_course(route, seed), gnss=True, seconds=200 if wrong else None, **options)


FREIGHT = {
    "mass_t": 1200,
    "length_m": 700,
    "max_speed_kmh": 100,
    "brake": {"block_force_ratio": None, "percentage": 70.0, "regime": "freight-G", "delay_s": 22.4},
}
FREIGHT_P = FREIGHT | {"length_m": 300, "brake": FREIGHT["brake"] | {"regime": "freight-P", "delay_s": 11.3}}


def _unlike_its_file(stated, rail, dice, strength=None):
    truth, drawn = Truth.of(stated, rail), dice.uniform(0.85, 1.15)
    strength = strength or drawn
    truth = replace(
        truth,
        block_force_n=strength * truth.block_force_n,
        deceleration_ms2=strength * truth.deceleration_ms2,
        level_steps=[(kmh, strength * ms2) for kmh, ms2 in truth.level_steps],
        bands=[(kmh, strength * ms2) for kmh, ms2 in truth.bands],
        delay_s=truth.delay_s + dice.uniform(-0.5, 0.5),
        gust_permille=0.12,
    )
    return truth, strength


def descent_trial(seed, release="graduated", rail=None):
    """From line speed on the level, over gradients down to −25 ‰ to a stop; for every third seed by a restriction.

    The train is freight in G. With direct release, it is in turn that, freight in P and the example train.
    """
    dice = random.Random(f"descent {seed}")
    kinds = [FREIGHT, FREIGHT_P, {"brake": {"block_force_ratio": 0.8}}]
    kind = kinds[seed // 3 % 3] if release == "direct" else FREIGHT
    sensors = {"wheel_tolerance": 0.0, "brake_pressure": True}
    stated = changed(changed(Inputs().train(TRAIN), **kind, sensors=sensors), brake={"release": release})
    speed_kmh, rail = dice.uniform(40, 100), rail or dice.choice(["wet", "dry"])
    truth, _ = _unlike_its_file(stated, rail, dice)
    first, second = (-25 if dice.random() < 0.25 else dice.uniform(-25, 10) for _ in range(2))
    planned = Brakes(stated, rail, 0.75)

    def room_m(kmh):
        return 1.5 * planned.slow(kmh / 3.6, 0, min(first, second, 0))[0]

    level_m = 40 * speed_kmh / 3.6
    mark_m = level_m + dice.uniform(0, 2000) + room_m(speed_kmh)
    rows = [(0, 0, speed_kmh), (level_m, first, speed_kmh), (dice.uniform(level_m + 1, mark_m), second, speed_kmh)]
    if seed % 3 == 0:
        limit_kmh = dice.uniform(20, 0.7 * speed_kmh)
        rows.append((mark_m, second, limit_kmh))
        mark_m += dice.uniform(0.5, 3) * room_m(limit_kmh)
    route = route_of(*rows, (mark_m, 0, speed_kmh))
    scene = Scene(stated, route, 1, rail, seed, truth, speed_kmh / 3.6 - 0.05)
    with tempfile.TemporaryDirectory() as folder:
        stream = run_scene(scene, stated, route, Path(folder) / "x.run")
    moving, orders = stream.column("speed_kmh") > 0, np.nan_to_num(stream.column("brake_order"))
    halts = np.flatnonzero(moving[:-1] & ~moving[1:])
    braked_for_it = np.argmax((orders > 0) & (stream.column("target_kmh") == 0))
    return scene.judge.result() | {
        "error_m": scene.driver.stop_errors_m[0],
        "over_kmh": 3.6 * scene.driver.overspeed_ms,
        "movements": np.count_nonzero(np.diff(orders) * moving[1:]),
        "halts": len(halts),
        "first_error_m": stream.column("position_m")[next(iter(halts[halts > braked_for_it]), -1)] - mark_m,
        "impossible": scene.orders.impossible,
        "stream": stream,
    }


def approach_trial(seed, transducer=True, share=0.75, strength=None):
    """From line speed to a stop, on changing gradients, and for every third seed by way of a restriction."""
    dice = random.Random(f"approach {seed}")
    speed_kmh, rail = dice.uniform(40, 140), dice.choice(["wet", "dry"])
    kind = dice.choice([{"block_force_ratio": 0.7}, {"block_force_ratio": None, "deceleration_ms2": 0.8}])
    stated = changed(
        Inputs().train(TRAIN),
        brake=kind,
        max_speed_kmh=140,
        length_m=dice.choice([0, 80, 200, 400]),
        sensors={"wheel_tolerance": 0.0, "brake_pressure": transducer},
        traction={"speed_kmh": [0, 140], "effort_kn": [300, 300]},
        locomotive=None,
    )
    stated = changed(stated, brake={"service_share": share})
    truth, strength = _unlike_its_file(stated, rail, dice, strength)
    gradient, heading = dice.uniform(-15, 15), dice.choice([1, -1])
    planned = Brakes(stated, rail, 0.75)
    mark_m = planned.slow(speed_kmh / 3.6, 0, -15)[0] + 8 * speed_kmh / 3.6
    rows = [(0, gradient, speed_kmh), (dice.uniform(0.3, 0.95) * mark_m, dice.uniform(-15, 15), speed_kmh)]
    if seed % 3 == 0:
        limit_kmh = dice.uniform(20, 0.7 * speed_kmh)
        rows.append((mark_m, rows[-1][1], limit_kmh))
        mark_m += dice.uniform(0.5, 2) * planned.slow(limit_kmh / 3.6, 0, -15)[0]
    rows.append((mark_m, 0, speed_kmh))
    if heading < 0:
        backward = [(mark_m - after[0], -row[1], row[2]) for row, after in pairwise(rows)][::-1]
        rows = [*backward, (mark_m, 0, speed_kmh)]
    route = route_of(*rows)
    scene = Scene(stated, route, heading, rail, seed, truth, speed_kmh / 3.6 - 0.05)
    with tempfile.TemporaryDirectory() as folder:
        stream = run_scene(scene, stated, route, Path(folder) / "x.run")
    along_m = stream.column("position_m") * heading
    entry_kmh = np.interp(heading * route.position_m[-2 if heading > 0 else 1], along_m, stream.column("speed_kmh"))
    return {
        "error_m": scene.driver.stop_errors_m[0],
        "over_kmh": entry_kmh - limit_kmh if seed % 3 == 0 else np.nan,
        "movements": scene.driver.movements[0],
        "time_s": scene.driver.running_s,
        "true_delay_s": truth.delay_s,
        "strength": strength,
        "stream": stream,
    }


def receiver_trial(seed, drift=False):
    """A wheel 1 % off, a tunnel of 2 km, two jumps of 300 m, a restart at speed, and nobody at the button."""
    dice = random.Random(f"receiver {seed}")
    rows, at, stops = [], 0, []
    for kind in dice.choice(["ootoSooS", "oooSotoS", "ooSotooS"]):
        if kind == "S":
            stops.append(at)
            continue
        rows.append((at, round(dice.uniform(-8, 8), 1), 110, dice.choice([np.inf, 600, 1500]), kind == "t"))
        at += 2000 if kind == "t" else dice.randrange(500, 1000, 10)
    route = route_of(*(row[:4] for row in rows), (at, 0, 110), stops=stops)
    route = with_a_course(replace(route, tunnel=np.array([*(row[4] for row in rows), False])), seed)
    heading, stated = dice.choice([1, -1]), changed(Inputs().train(TRAIN), sensors={"brake_pressure": True})
    true = changed(stated, sensors={"wheel_diameter_m": WHEEL_M * dice.choice([0.99, 1.01])})
    times_s = dice.sample([30, 90, 150, 210, 270, 330], 3)
    faults = [
        f"gnss-jump@{times_s[0]}+{dice.uniform(1, 40):.1f}",
        f"gnss-jump@{times_s[1]}+3",
        *([f"gnss-drift@{times_s[2]}+40"] if drift else []),
    ]
    scene = Scene(true, route, heading, seed=seed, stated=stated, faults=list(map(parse_fault, faults)))
    scene.fit_receiver(Receiver(route, heading, 0, seed))
    watched = _Watched(scene, dice.uniform(40, 120))
    with tempfile.TemporaryDirectory() as folder:
        run_scene(scene, stated, route, Path(folder) / "x.run")
    result = scene.judge.result() | {"stop_errors_m": scene.driver.stop_errors_m, "faults": faults}
    return result | {"errors_m": np.array(watched.errors_m), "back_s": watched.back_s, "held": watched.held}


class _Watched:
    """Restarts the board once at speed in the open, and notes how far its position is from the truth."""

    def __init__(self, scene, restart_from_s):
        self.errors_m, self.back_s, self.held = [], 0.0, True
        self._scene, self._restart_from_s, self._waiting = scene, restart_from_s, False
        self._judge, scene.judge.see = scene.judge.see, self._see

    def _see(self, true, seconds, lit, fresh=True):
        self._judge(true, seconds, lit, fresh)
        scene = self._scene
        in_the_open = not scene.track.tunnel_share(true.front_m)
        near_a_stop = scene.driver.halts.next_stop_m - true.front_m < 1300
        if true.time_s > self._restart_from_s and true.speed_ms > 15 and in_the_open and not near_a_stop:
            scene.faults.append(parse_fault(f"restart@{scene.train.time_s:.2f}"))
            self._restart_from_s = np.inf
        self._waiting = (self._waiting or not fresh) and lit["advice"] == 0
        self.back_s += seconds * (self._waiting and in_the_open and not scene.active)
        if lit["advice"]:
            error_m = abs(scene.track.heading * lit["position_m"] - true.front_m)
            self.held &= error_m <= lit["uncertainty_m"]
            if in_the_open and true.speed_ms:
                self.errors_m.append(error_m)
