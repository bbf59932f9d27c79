"""Seeded approaches by a train that is exactly as its file says, for the tests and the benchmarks."""

import random

import numpy as np

from _rosseck_fw import protocol as p
from _rosseck_hil.loop import Scene
from rosseck._model.braking import Brakes
from support import advice_changes, changed, route_of, run_scene

FAULTS = p.SLIP | p.SLIDE | p.SPEED_FAULT | p.CURRENT_FAULT | p.CROSS_CHECK | p.BEYOND_CURVE


def exact_approach(seed, locomotive, rough):
    """On a rough line the gradient may change anywhere; otherwise only beyond the brake point."""
    dice = random.Random(seed)
    speed, rail = dice.uniform(30, 160), dice.choice(["wet", "dry"])
    train = changed(
        locomotive,
        mass_t=dice.uniform(150, 400),
        length_m=dice.choice([0, 60, 200, 400]),
        max_speed_kmh=160,
        brake={"block_force_ratio": dice.uniform(0.6, 0.9), "delay_s": dice.uniform(0, 4)},
        traction={"speed_kmh": [0, 60, 100, 160], "effort_kn": [160, 160, 100, 62]},
    )
    gradient = dice.uniform(-25, 25)
    gaining = seed % 3 == 0
    limit = 160 if gaining else speed
    run_in = dice.uniform(8, 20) * speed / 3.6
    mark = run_in + Brakes(train, rail).slow(speed / 3.6, 0, gradient)[0] + speed / 3.6
    restriction = dice.uniform(10, 0.7 * speed) if seed % 4 == 0 else None
    rows = [(0, gradient, limit)]
    if rough:
        rows += [(at, dice.uniform(-25, 25), limit) for at in sorted(dice.uniform(run_in / 2, mark) for _ in range(4))]
        rows = [(0, gradient, limit), *((at + 1500, *rest) for at, *rest in rows[1:])]
        mark += 1500
    elif not gaining and not restriction and dice.random() < 0.5:
        rows.append((mark - 0.25 * (mark - run_in), dice.uniform(gradient, 25), limit))
    if restriction:
        rows.append((mark, rows[-1][1], restriction))
        mark += 100 + Brakes(train, rail).slow(restriction / 3.6 + 2, 0, rows[-1][1])[0] + 5 * restriction
    route = route_of(*rows, (mark, 0))
    return train, route, Scene(train, route, rail=rail, seed=seed, speed_ms=speed / 3.6 - 0.02)


def exact_campaign(seeds, locomotive, rough, tmp_path):
    errors, entries, gaining = [], [], 0
    for seed in seeds:
        train, route, scene = exact_approach(seed, locomotive, rough)
        stream = run_scene(scene, train, route, tmp_path / f"{seed}.run")
        assert not (stream.samples["flags"] & FAULTS).any(), seed
        assert scene.driver.finished, seed
        errors += scene.driver.stop_errors_m
        speed, position = stream.column("speed_kmh"), stream.column("position_m")
        first = int((stream.samples["advice"] == p.BRAKE).argmax())
        gaining += speed[first] - speed[first - 20] > 0.2
        if seed % 4 == 0:
            entries.append(np.interp(route.position_m[-2], position, speed) - route.speed_limit_kmh[-2])
        elif not rough:
            assert advice_changes(stream, speed > 0) in (["run", "prepare", "brake"], ["prepare", "brake"]), seed
    return np.array(errors), np.array(entries), gaining
