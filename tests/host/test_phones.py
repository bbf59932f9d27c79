import random

import numpy as np
import pytest

import rosseck
from _rosseck_hil.receiver import with_a_course
from rosseck._files.inputs import Inputs
from rosseck._model.route import Line
from support import route_of
from support.field import rolling_route
from support.phones import plain_median_m, ride


@pytest.fixture(scope="module")
def line():
    return with_a_course(rolling_route(random.Random(0), 40_000))


def test_frozen_fixes_and_slips_of_the_clock_cost_no_length_and_make_no_stop(line, tmp_path):
    path, _ = ride(line, 0, tmp_path / "ride.gpx", every_s=1, tops_ms=(60, 70))
    result = rosseck.survey(path, out=tmp_path / "x.csv")
    assert result["length_m"] == pytest.approx(40_000, rel=0.01)
    assert len(result["passes"]) == 1
    assert len(result["stops"]) == len(line.stops)
    assert len(result["tunnels"]) <= 6


def test_the_sparse_log_of_a_fast_train_shows_no_tunnels(line, tmp_path):
    path, _ = ride(line, 0, tmp_path / "ride.gpx", every_s=5, tops_ms=(60, 70), losses=0)
    result = rosseck.survey(path, out=tmp_path / "x.csv")
    assert result["length_m"] == pytest.approx(40_000, rel=0.0005)
    assert not result["tunnels"]


def test_heights_from_phones_beat_their_median_and_are_as_sure_as_stated(line, tmp_path):
    paths, rides = zip(*(ride(line, seed, tmp_path / f"{seed}.gpx") for seed in range(4)), strict=True)
    result = rosseck.survey(paths, out=tmp_path / "x.csv")
    route, true = Inputs().route(tmp_path / "x.csv"), Line(line)
    true_m = true.integral(true.gradient_permille, route.position_m) / 1000
    error_m = np.std(route.height_m - true_m)
    assert error_m < np.std(plain_median_m(rides, route.position_m) - true_m)
    assert 0.6 < 1.96 * error_m / result["heights"]["half_width_m"] < 1.4


def test_a_single_fast_ride_keeps_the_height_of_a_long_climb(tmp_path):
    line = with_a_course(route_of((0, 0, 250), (5000, 12, 250), (25_000, 0, 250), (30_000, 0, 250), stops=[0, 30_000]))
    path, _ = ride(line, 0, tmp_path / "ride.gpx", tops_ms=(60, 70))
    rosseck.survey(path, out=tmp_path / "x.csv")
    route = Inputs().route(tmp_path / "x.csv")
    assert np.diff(np.interp([5000, 25_000], route.position_m, route.height_m))[0] == pytest.approx(240, abs=15)
