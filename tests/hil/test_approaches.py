"""Seeded approaches to a stop or a restriction, in a closed loop with the firmware on MicroPython."""

from dataclasses import replace

import pytest

from _rosseck_fw import protocol as p
from _rosseck_hil.loop import Scene
from _rosseck_hil.sensors import Slip
from _rosseck_hil.train import Truth
from support import changed, route_of, run_scene
from support.approaches import exact_campaign

pytestmark = pytest.mark.usefixtures("micropython")


def test_stops_at_the_mark_and_enters_restrictions_slowly_enough(locomotive, tmp_path, figure):
    seeds = range(48)
    errors, entries, gaining = exact_campaign(seeds, locomotive, False, tmp_path)
    figure(
        f"approaches {seeds}: stops {errors.min():+.2f} to {errors.max():+.2f} m; {len(entries)} restrictions entered "
        f"at most {entries.max():+.2f} km/h; {gaining} still accelerating"
    )
    assert errors.max() <= 0.5
    assert errors.min() >= -5
    assert entries.max() <= 0
    assert gaining >= 7


def test_never_passes_the_mark_where_the_gradient_changes_at_the_brake_point(locomotive, tmp_path, figure):
    errors, entries, _ = exact_campaign(range(200, 216), locomotive, True, tmp_path)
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
