import struct
import subprocess

import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.rigs import FIRMWARE_PATH
from rosseck._files.inputs import Inputs
from rosseck._model.braking import Brakes
from support import AS_RELEASED, DATA, changed, desk, edited, read_csv, route_of


def first(samples, advice):
    return next(sample for sample in samples if sample["advice"] == advice)


def test_rossecks_braking_distances_from_the_firmware_on_micropython(micropython, tmp_path, figure):
    worst = 0
    route = tmp_path / "route.csv"
    route.write_text("position_m,gradient_permille\n0,0\n1000,0\n")
    for number, row in enumerate(read_csv(DATA / "braking.csv")):
        speed, paper = float(row["speed_kmh"]), float(row["paper_distance_m"])
        start = 1000 - paper - 4 * speed / 3.6
        trace = tmp_path / "trace.csv"
        trace.write_text(f"time_s,speed_kmh,position_m\n0,{speed},{start}\n5,{speed},{start + 5 * speed / 3.6}\n")
        train = edited(DATA / row["train"], tmp_path / "train.toml", **AS_RELEASED)
        done = rosseck.replay(trace, train=train, route=route, out=tmp_path / f"{number}.run", rail=row["rail"])
        assert done["interpreter"] == "micropython"
        rosseck.export(done["run"], out=tmp_path / "out.csv")
        lit = next(sample for sample in read_csv(tmp_path / "out.csv") if sample["advice"] == "brake")
        ahead_m, reaction_m = float(lit["brake_in_m"]), speed / 3.6
        assert 0 <= ahead_m <= 0.075 * speed / 3.6  # raised on the last tick before the point
        distance = 1000 - float(lit["position_m"]) - ahead_m - reaction_m
        worst = max(worst, abs(distance - paper) / max(0.015 * paper, 0.5))
    figure(f"Rosseck's braking distances from the firmware: at most {worst:.0%} of the tolerance")
    assert worst <= 1


def test_no_advice_until_the_position_is_known(locomotive):
    with desk(locomotive, placed=False) as bench:
        sample = bench.run(1)[-1]
    assert sample["advice"] == p.UNAVAILABLE
    assert sample["flags"] & p.POSITION_UNKNOWN


def test_a_later_and_tighter_target_comes_first(locomotive):
    route = route_of((0, 0, 100), (1500, 0, 80), (1560, 0, 20), (4000, 0))
    with desk(locomotive, route, speed_kmh=99) as bench:
        lit = first(bench.run(40), p.BRAKE)
    assert (lit["target_m"], lit["target_kmh"]) == (1560, 20)
    needed_m = Brakes(locomotive, "wet").slow(27.5, 20 / 3.6, 0)[0] + 27.5
    assert lit["position_m"] == pytest.approx(1560 - needed_m, abs=3)


def test_a_limit_that_the_train_is_under_needs_no_braking(locomotive):
    with desk(locomotive, route_of((0, 0, 100), (300, 0, 60), (9000, 0)), speed_kmh=59.9) as bench:
        assert {sample["advice"] for sample in bench.run(30)} == {p.RUN}


def test_the_countdown_counts_on_the_train_still_accelerating(locomotive):
    with desk(locomotive, route_of((0, 0, 110), (1000, 0)), speed_kmh=40) as bench:
        samples = bench.run(40, 0.35)
    lit, earlier = first(samples, p.BRAKE), first(samples, p.PREPARE)
    assert earlier["position_m"] + earlier["brake_in_m"] == pytest.approx(lit["position_m"], abs=4)
    assert earlier["time_s"] + earlier["brake_in_s"] == pytest.approx(lit["time_s"], abs=0.25)


def test_dry_rail_moves_the_brake_point_later_and_a_descent_earlier(locomotive):
    def brake_point(gradient, inputs=0):
        with desk(locomotive, route_of((0, gradient), (3000, 0)), speed_kmh=80) as bench:
            bench.sensors.inputs = inputs
            sample = bench.run(1)[-1]
        return 3000 - sample["position_m"] - sample["brake_in_m"] - 80 / 3.6

    for gradient, rail in ((0, "wet"), (0, "dry"), (-20, "wet"), (20, "wet")):
        expected = Brakes(locomotive, rail).slow(80 / 3.6, 0, gradient)[0]
        assert brake_point(gradient, p.IN_DRY * (rail == "dry")) == pytest.approx(expected, abs=0.7)


def test_wheel_tolerance_grows_the_uncertainty_and_the_advice_allows_for_it(locomotive):
    lit = []
    for tolerance in (0, 0.02):
        train = changed(locomotive, sensors={"wheel_tolerance": tolerance})
        with desk(train, route_of((0, 0), (1500, 0)), speed_kmh=72) as bench:
            lit.append(first(bench.run(60), p.BRAKE))
    assert lit[1]["uncertainty_m"] == pytest.approx(0.02 * lit[1]["position_m"], rel=0.01)
    for_the_speed_m = 0.05 * (1500 - lit[0]["position_m"])
    earlier_m = lit[0]["position_m"] - lit[1]["position_m"]
    assert earlier_m == pytest.approx(lit[1]["uncertainty_m"] + for_the_speed_m, abs=1.2)


def test_a_speed_beyond_the_tables_is_red():
    train = changed(Inputs().train(DATA / "timetable-brake.toml"), sensors={"wheel_diameter_m": 1.25})
    with desk(train, speed_kmh=150) as bench:
        sample = bench.run(1)[-1]
    assert sample["advice"] == p.BRAKE
    assert sample["flags"] & p.BEYOND_TABLES


def test_a_value_just_under_a_power_of_two_is_not_halved_on_micropython(micropython):
    code = "from _rosseck_fw.sample import _half; import struct; print(struct.pack('<e', _half(31.999)).hex())"
    said = subprocess.run([*micropython, "-c", code], cwd=FIRMWARE_PATH, capture_output=True, text=True).stdout
    assert struct.unpack("<e", bytes.fromhex(said)) == (pytest.approx(32, abs=0.02),)


def test_a_jump_of_the_doubt_is_not_counted_down_as_time(locomotive):
    with desk(locomotive, route_of((0, 0), (1000, 0))) as bench:
        before = bench.run(1.7, 0.5)[-1]
        bench.instrument.locator.uncertainty_m += 45
        after = bench.run(0.25, 0.5)
    assert all(sample["advice"] == p.RUN and sample["brake_in_s"] > before["brake_in_s"] - 3 for sample in after)


@pytest.mark.parametrize("ticks", range(10))
def test_a_little_more_gain_just_under_a_limit_brings_the_brake_point_within_a_tick(ticks, locomotive):
    with desk(locomotive, route_of((0, 0, 100), (300, 0, 60), (3000, 0))) as bench:
        ahead = bench.instrument.advisor._lookahead
        bench.run(0.05)
        for tick in range(ticks + 3):
            ahead.look(0, 275_000 + 830 * tick, 16.6, 0.025 if tick <= ticks else 0.07, 0.0)
    assert ahead.brake_in_s < 0.05
