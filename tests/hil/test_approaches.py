"""Seeded approaches to a stop or a restriction, in a closed loop with the firmware on MicroPython."""

import random
from dataclasses import replace

import numpy as np
import pytest

from _rosseck_fw import protocol as p
from _rosseck_hil.loop import Scene
from _rosseck_hil.sensors import Slip
from _rosseck_hil.train import Truth
from rosseck._model.braking import Brakes
from support import advice_changes, changed, route_of, run_scene

pytestmark = pytest.mark.usefixtures("micropython")
FAULTS = p.SLIP | p.SLIDE | p.SPEED_FAULT | p.CURRENT_FAULT | p.CROSS_CHECK | p.BEYOND_CURVE


def approach(seed, locomotive, rough):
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


def campaign(seeds, locomotive, rough, tmp_path):
    errors, entries, gaining = [], [], 0
    for seed in seeds:
        train, route, scene = approach(seed, locomotive, rough)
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


@pytest.mark.parametrize("seeds", [range(0, 100), range(100, 200)], ids=str)
def test_stops_at_the_mark_and_enters_restrictions_slowly_enough(seeds, locomotive, tmp_path, figure):
    errors, entries, gaining = campaign(seeds, locomotive, False, tmp_path)
    figure(
        f"approaches {seeds}: stops {errors.min():+.2f} to {errors.max():+.2f} m; {len(entries)} restrictions entered "
        f"at most {entries.max():+.2f} km/h; {gaining} still accelerating"
    )
    assert errors.max() <= 0.5 and errors.min() >= -5
    assert entries.max() <= 0
    assert gaining >= 15


def test_never_passes_the_mark_where_the_gradient_changes_at_the_brake_point(locomotive, tmp_path, figure):
    errors, entries, _ = campaign(range(200, 260), locomotive, True, tmp_path)
    figure(f"rough approaches: stops {errors.min():+.2f} to {errors.max():+.2f} m, {(errors < -5).sum()} beyond 5 m")
    assert errors.max() <= 0.5
    assert entries.max() <= 0


def stop_error(train, tmp_path, truth=None, slips=(), rail="wet"):
    route = route_of((0, 0, 90), (2500, 0))
    scene = Scene(train, route, rail=rail, truth=truth, speed_ms=24.9)
    scene.sensors.slips += slips
    stream = run_scene(scene, train, route, tmp_path / "x.run")
    return scene.driver.stop_errors_m[0], stream


def test_the_bench_shows_brakes_that_are_weaker_than_configured(locomotive, tmp_path):
    truth = Truth.of(locomotive)
    assert stop_error(locomotive, tmp_path, replace(truth, block_force_n=0.9 * truth.block_force_n))[0] > 40


def test_the_margin_moves_the_stop_back(locomotive, tmp_path):
    assert stop_error(changed(locomotive, brake={"margin_m": 40}), tmp_path)[0] == pytest.approx(-41, abs=1.5)


def test_a_constant_deceleration_brake(locomotive, tmp_path):
    train = changed(locomotive, brake={"block_force_ratio": None, "deceleration_ms2": 0.6, "reaction_s": 0.0})
    assert -3 < stop_error(train, tmp_path)[0] <= 0.5


@pytest.mark.parametrize("peak_ms", [2, 5, -2, -10])
@pytest.mark.parametrize("at_s", [30, 66, 71.5, 80])
def test_slip_and_slide_never_carry_the_train_past_the_mark(at_s, peak_ms, locomotive, tmp_path):
    error, stream = stop_error(locomotive, tmp_path, slips=[Slip(at_s, 2.5, peak_ms)])
    assert (stream.samples["flags"] & (p.SLIP if peak_ms > 0 else p.SLIDE)).any()
    assert not (stream.samples["advice"] == p.UNAVAILABLE).any()
    assert stream.column("uncertainty_m")[-1] > 1
    assert -60 < error <= 0.5
