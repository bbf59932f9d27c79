"""Advice for slow brakes, direct release, the electric brake and poor rail, on the bench and on logged runs."""

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.judge import Judge
from _rosseck_hil.loop import Scene
from _rosseck_hil.orders import OrderJudge
from _rosseck_hil.sensors import Slip
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from support import DATA, changed, route_of, run_scene
from support.trials import TRAIN, descent_trial, on_the_bench, wheel_trial

pytestmark = pytest.mark.usefixtures("micropython")
DAY = DATA / "day"
FREIGHT = DAY / "freight.toml"


def replayed(tmp_path, log, route="three-stops.csv", train=TRAIN):
    rosseck.replay(DAY / log, train=train, route=DAY / route, out=tmp_path / "x.run")
    return read_recording(tmp_path / "x.run").streams[0]


def orders_of(stream, rows=slice(None)):
    """Each order in eighths, with its time."""
    orders, time_s = 8 * np.nan_to_num(stream.column("brake_order"))[rows], stream.column("time_s")[rows]
    changes = np.flatnonzero(np.diff(orders, prepend=0))
    return orders[changes], time_s[changes]


@pytest.mark.parametrize("log", ["runs-through.csv", "halts-short.csv"])
def test_after_a_stop_that_was_run_through_the_next_gets_its_brake_point(log, tmp_path):
    stream = replayed(tmp_path, log)
    position_m, red = stream.column("position_m"), stream.samples["advice"] == p.BRAKE
    assert 3000 < position_m[stream.samples["flags"] & p.STOP_PASSED != 0][0] < 3300
    assert not red[(position_m > 3300) & (position_m < 5000)].any()
    assert (stream.column("target_m")[red & (position_m > 5000)] == 6000).all()
    assert red[position_m > 5000].any()


def test_a_freight_train_that_rolls_away_is_warned_long_before_its_limit(tmp_path):
    stream = replayed(tmp_path, "rolls-away.csv", "descent.csv", FREIGHT)
    rolling = (stream.column("time_s") > 216.5) & (stream.column("time_s") < 250)
    assert stream.column("speed_kmh")[rolling & (stream.samples["advice"] == p.RUN)].max() < 50.5
    assert 0 < orders_of(stream, rolling)[0][0] < 8


def test_a_limit_on_a_descent_is_met_and_held_with_one_application(tmp_path):
    result = rosseck.bench(train=FREIGHT, route=DAY / "descent-with-limit.csv", gnss=True, out=tmp_path / "x.run")
    assert (result["wrong_green_s"], result["alarm_s"], result["impossible_orders"]) == (0, 0, [])
    stream = read_recording(tmp_path / "x.run").streams[0]
    orders, times_s = orders_of(stream, stream.column("position_m") < 3800)
    assert orders.min() > 0
    assert orders.max() < 8
    assert np.diff(times_s).min() > 18


def test_a_good_stop_on_the_electric_brake_gets_no_air_until_the_motors_fade(tmp_path):
    stream = replayed(tmp_path, "electric-stop.csv")
    speed_kmh = stream.column("speed_kmh")
    electric = (stream.column("effort_kn") < -100) & (speed_kmh > 16) & (speed_kmh < 75)
    assert electric.sum() > 700
    assert not np.nan_to_num(stream.column("brake_order"))[electric].any()
    assert len(orders_of(stream)[0]) <= 6


@pytest.mark.parametrize(
    ("release", "seed"), [(release, seed) for release in ("graduated", "direct") for seed in (0, 3, 6)]
)
def test_down_steep_gradients_the_brake_gets_only_orders_that_it_can_carry_out(release, seed):
    result = descent_trial(seed, release)
    assert result["error_m"] <= 10
    assert result["over_kmh"] <= 4
    assert (result["impossible"], result["wrong_green_s"]) == ([], 0)


def test_direct_release_lets_go_where_there_is_time_to_recharge_and_says_so(example, tmp_path):
    train = changed(example, brake={"release": "direct", "recharge_s": 40.0})
    route = route_of((0, 0, 80), (1200, 0, 50), (3500, 0, 50))
    stream = run_scene(Scene(train, route, speed_ms=22), train, route, tmp_path / "x.run")
    moving = stream.column("speed_kmh") > 0
    orders, _ = orders_of(stream, moving)
    assert ((np.diff(orders) > 0) | (orders[1:] == 0)).all()
    assert (orders == 0).sum() == 1
    assert (moving & (stream.samples["flags"] & p.RECHARGING != 0)).sum() / p.RATE_HZ == pytest.approx(41, abs=1)


@pytest.mark.parametrize("brake", [{}, {"block_force_ratio": None, "deceleration_ms2": 0.9}])
def test_on_poor_rail_the_train_stops_at_the_mark_without_asking_more_than_the_rail_gives(brake, example, tmp_path):
    train = changed(example, brake=brake, sensors={"wheel_tolerance": 0.0, "brake_pressure": True})
    route = route_of((0, -5, 90), (2500, 0, 90))
    scene = Scene(train, route, rail="poor", speed_ms=24.9)
    stream = run_scene(scene, train, route, tmp_path / "x.run", rail="poor")
    assert (stream.samples["flags"] & p.POOR).all()
    assert -2 <= scene.driver.stop_errors_m[0] <= 0.5
    assert np.nanmax(stream.column("brake_order")[stream.column("speed_kmh") > 0]) <= (5 / 8 if brake else 1)


def test_a_brake_in_bands_of_speed_stops_at_the_mark_from_250(tmp_path):
    bands = {"speed_kmh": [0, 170], "deceleration_ms2": [1.1, 0.6]}
    stated = {"brake": bands, "sensors": {"wheel_tolerance": 0.0, "brake_pressure": True}}
    result = on_the_bench(route_of((0, -5, 250), (20_000, 0, 250)), stated, train=DAY / "high-speed.toml")
    assert -2 <= result["stop_errors_m"][0] <= 0.5
    assert result["wrong_green_s"] == 0


@pytest.mark.parametrize(("at_s", "rail", "told"), [(80, "wet", True), (20, "wet", False), (80, "poor", False)])
def test_a_slide_in_a_braking_tells_the_crew_to_select_poor(at_s, rail, told, example, tmp_path):
    route = route_of((0, 0, 90), (2500, 0))
    scene = Scene(example, route, rail=rail, speed_ms=24.9)
    scene.sensors.slips.append(Slip(at_s, 2.5, -5))
    flags = run_scene(scene, example, route, tmp_path / "x.run", rail=rail).samples["flags"]
    assert (flags & p.SLIDE).any()
    assert (flags & p.SELECT_POOR).any() == told


@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_wheel_or_count_of_teeth_withdraws_the_advice(seed):
    result = wheel_trial(seed)
    assert result["longest_wrong_green_s"] <= 10
    assert result["available_percent"] < 30


@pytest.mark.parametrize(("speed_kmh", "causes"), [(45, {}), (55, {"warned too late": 1.0})])
def test_the_judge_counts_a_warning_that_comes_too_late(speed_kmh, causes):
    train, route = Inputs().train(FREIGHT), Inputs().route(DAY / "descent.csv")
    scene = Scene(train, route, speed_ms=speed_kmh / 3.6, start_m=2000)
    judge = Judge(scene.train, train, scene.top_ms)
    green = {"advice": p.RUN, "flags": 0, "speed_kmh": speed_kmh, "position_m": 2000, "uncertainty_m": 0}
    judge.see(scene.moment(), 1.0, green)
    assert judge.wrong_s == causes


def test_the_judge_of_orders_finds_each_kind_that_cannot_be_carried_out(example):
    scene = Scene(changed(example, brake={"release": "direct"}), route_of((0, 0), (900, 0)), speed_ms=10)
    judge = OrderJudge(scene.train, 2)
    for time_s, order in ((0, 0.5), (10, 0.25), (11, 0), (30, 0.5), (40, 0), (110, 0.5)):
        judge.see(scene.moment()._replace(time_s=time_s), {"advice": p.BRAKE, "speed_kmh": 36, "brake_order": order})
    assert judge.impossible == [
        "eased with direct release at 10 s",
        "eased before the brake had answered at 11 s",
        "applied before the brake had recharged at 30 s",
    ]
