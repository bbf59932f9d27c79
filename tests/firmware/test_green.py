"""Green only while speed, position and direction are all known to be good."""

from itertools import groupby

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from support import EXAMPLES, changed, desk, read_csv, route_of, write_route, write_table

PULLING = {"current_a": 500, "notch": 4}


def lamps(samples):
    return [p.ADVICE[advice] for advice, _ in groupby(sample["advice"] for sample in samples)]


def replayed(tmp_path, route, **columns):
    files = {"train": EXAMPLES / "locomotive.toml", "route": write_route(tmp_path / "route.csv", route)}
    rosseck.replay(write_table(tmp_path / "trace.csv", columns), **files, out=tmp_path / "x.run")
    rosseck.export(tmp_path / "x.run", out=tmp_path / "x.csv")
    return read_csv(tmp_path / "x.csv")


def test_110_under_a_limit_of_80_is_red_throughout(tmp_path):
    rows = replayed(tmp_path, route_of((0, 0, 80), (20_000, 0)), time_s=[0, 120], speed_kmh=[110, 110])
    assert {(row["advice"], row["flags"], row["limit_kmh"]) for row in rows} == {("brake", "overspeed", "80.0")}


def test_100_carried_into_a_limit_of_60_stays_red(tmp_path):
    route = route_of((0, 0, 100), (1500, 0, 60), (1900, 0, 100), (20_000, 0))
    rows = replayed(tmp_path, route, time_s=[0, 100, 115, 130], speed_kmh=[100, 100, 55, 55])
    missed = [row for row in rows if float(row["position_m"]) > 1501 and float(row["speed_kmh"]) > 60.1]
    assert len(missed) > 1000
    assert all(row["advice"] == "brake" and "overrun" in row["flags"] for row in missed)
    assert (rows[-1]["advice"], rows[-1]["flags"]) == ("run", "")


def test_a_minute_of_power_with_no_pulses_stays_unavailable_after_it(tmp_path):
    trace = {"time_s": [0, 60, 60.1, 120], "speed_kmh": [0] * 4, "current_a": [600, 600, 0, 0]}
    rows = replayed(tmp_path, route_of((0, 0), (20_000, 0)), **trace)
    assert {(row["advice"], row["flags"]) for row in rows[40:]} == {("unavailable", "speed_fault")}


@pytest.mark.parametrize(
    ("speed_kmh", "advice"), [(80, p.RUN), (81, p.RUN), (81.3, p.PREPARE), (84, p.PREPARE), (84.3, p.BRAKE)]
)
def test_the_thresholds_of_overspeed(speed_kmh, advice, example):
    with desk(example, route_of((0, 0, 80), (20_000, 0)), speed_kmh) as bench:
        samples = bench.run(20)
    assert {(sample["advice"], bool(sample["flags"] & p.OVERSPEED)) for sample in samples} == {
        (advice, advice != p.RUN)
    }


def test_a_speed_that_hovers_on_a_threshold_does_not_flicker(example):
    with desk(example, route_of((0, 0, 80), (20_000, 0)), 80.8) as bench:
        samples = [sample for step in range(40) for sample in bench.run(1.5, 0.08 * (-1) ** step)]
    assert lamps(samples) == ["run", "prepare"]


@pytest.mark.parametrize("heading", [1, -1])
def test_a_limit_holds_until_the_rear_has_left_it(heading, locomotive):
    route = route_of((0, 0, 40), (500, 0, 100), (8500, 0, 40), (9000, 0))
    with desk(locomotive, route, 50, heading=heading) as bench:
        samples = bench.run(70)
    last_red = [sample for sample in samples if sample["flags"] & p.OVERSPEED][-1]
    assert last_red["position_m"] == pytest.approx(700 if heading > 0 else 8300, abs=1)
    assert lamps(samples) == ["brake", "run"]


@pytest.mark.parametrize("placed", [True, False])
def test_the_trains_own_top_speed_needs_no_position(placed, example):
    with desk(example, route_of((0, 0, 160), (20_000, 0)), 116, placed) as bench:
        sample = bench.run(1)[-1]
    assert sample["advice"] == p.BRAKE
    assert sample["flags"] & p.OVERSPEED
    assert sample["target_kmh"] == 110


def test_the_end_of_the_line_stays_red_until_the_train_stands(locomotive):
    with desk(locomotive, route_of((0, 0), (1000, 0)), 72) as bench:
        samples = bench.run(100) + bench.run(23, -1.0)
    past = [sample for sample in samples if sample["position_m"] > 1002 and sample["speed_kmh"]]
    assert all(sample["advice"] == p.BRAKE and sample["flags"] & p.OVERRUN for sample in past)
    assert past[-1]["position_m"] > 2190
    assert samples[-1]["advice"] == p.UNAVAILABLE


@pytest.mark.parametrize(("braked", "dropped_m"), [(False, 1050), (True, 1290)])
def test_a_stop_that_is_run_through_is_red_then_flagged_and_dropped(braked, dropped_m, locomotive):
    with desk(locomotive, route_of((0, 0), (20_000, 0), stops=[1000]), 72) as bench:
        samples = bench.run(100, braked=braked)
    overrun = [sample for sample in samples if 1002 < sample["position_m"] < dropped_m - 2]
    assert all(sample["advice"] == p.BRAKE and sample["flags"] & p.OVERRUN for sample in overrun)
    told = [sample["position_m"] for sample in samples if sample["flags"] & p.STOP_PASSED]
    assert (told[0], told[-1]) == pytest.approx((dropped_m, dropped_m + 400), abs=3)
    assert (samples[-1]["advice"], samples[-1]["target_m"]) == (p.RUN, 20_000)


def test_a_limit_that_is_run_through_is_never_dropped(locomotive):
    with desk(locomotive, route_of((0, 0, 100), (1000, 0, 40), (5000, 0, 100), (20_000, 0)), 72) as bench:
        sample = bench.run(150)[-1]
    assert (sample["advice"], sample["target_m"], sample["target_kmh"]) == (p.BRAKE, 1000, 40)


@pytest.mark.parametrize("fault", ["dead-axle", "dead-channel"])
@pytest.mark.parametrize("speed_kmh", [5, 80])
def test_pulses_that_stop_at_speed_lose_the_position_until_it_is_given_again(fault, speed_kmh, example):
    with desk(example, speed_kmh=speed_kmh) as bench:
        bench.run(2)
        bench.sensors.faults = {fault}
        silent = bench.run(60)
        bench.instrument.place(5_000_000, 1)
        assert lamps(silent[20:] + bench.run(3)) == ["unavailable"]
        bench.sensors.faults = set()
        assert lamps(bench.run(30)) == ["unavailable"] or speed_kmh == 5
        bench.instrument.place(6_000_000, 1)
        assert bench.run(2)[-1]["advice"] == p.RUN


@pytest.mark.parametrize("fault", ["", "open-current", "reversed-current"])
def test_a_heavy_train_that_is_slow_to_start_recovers_by_itself(fault, example):
    with desk(example) as bench:
        bench.sensors.faults = {fault}
        samples = bench.run(12, **PULLING) + bench.run(3) + bench.run(6, **PULLING) + bench.run(30, 0.03, **PULLING)
    assert lamps(samples) == ["run", "unavailable", "run"]
    assert samples[-1]["position_m"] == pytest.approx(13.5, abs=0.2)
    assert bool(samples[-1]["flags"] & p.CURRENT_REVERSED) == (fault == "reversed-current")


def test_a_journey_that_went_unseen_is_not_taken_for_a_slow_start(example):
    with desk(example) as bench:
        bench.sensors.faults = {"dead-axle"}
        bench.run(40, 0.3, **PULLING)
        bench.run(20, -0.7, braked=True)
        bench.sensors.faults = set()
        sample = bench.run(20, 0.3, **PULLING)[-1]
    assert sample["advice"] == p.UNAVAILABLE
    assert sample["flags"] & p.POSITION_UNKNOWN


@pytest.mark.parametrize("gradient", [0, 15])
@pytest.mark.parametrize("seconds", [4, 16])
def test_a_rollback_is_not_learnt_as_forward(gradient, seconds, example):
    with desk(example, route_of((0, gradient), (9000, 0))) as bench:
        bench.sign = -1
        back = bench.run(seconds, 0.14) + bench.run(seconds, -0.141, **PULLING)
        bench.sign = 1
        sample = bench.run(30, 0.2, **PULLING)[-1]
    assert all(row["advice"] == p.UNAVAILABLE for row in back if row["true_m"] < -1.1)
    assert sample["advice"] == p.RUN
    assert sample["position_m"] == pytest.approx(sample["true_m"], abs=0.3)


def test_a_train_that_starts_by_gravity_gets_advice(example):
    with desk(example, route_of((0, -12), (9000, 0))) as bench:
        assert lamps(bench.run(30, 0.09)) == ["run"]


def test_one_channel_counts_a_possible_rollback_as_doubt(example):
    with desk(changed(example, sensors={"axle_channels": 1}), route_of((0, 15), (9000, 0))) as bench:
        bench.run(8, 0.14)
        bench.run(9, -0.14)
        sample = bench.run(5, 0.2, **PULLING)[-1]
    assert sample["uncertainty_m"] == pytest.approx(18, abs=1)


def test_the_zero_follows_a_drifting_supply_but_no_real_current(example):
    with desk(example) as bench:
        assert abs(bench.run(20, current_a=20)[-1]["current_a"]) < 1.5
        pulling = bench.run(20, 0.3, current_a=420, notch=4) + bench.run(20, current_a=90, notch=0)
    assert np.mean([sample["current_a"] for sample in pulling]) == pytest.approx(235, abs=0.5)


def test_a_sensor_that_dies_at_a_crawl_under_power_is_known_within_two_seconds(locomotive):
    with desk(locomotive) as bench:
        assert bench.run(2, 0.37, current_a=650, notch=1)[-1]["advice"] == p.RUN
        bench.sensors.faults = {"dead-axle"}
        assert bench.run(1.7, 0.37, current_a=650, notch=1)[-1]["advice"] == p.UNAVAILABLE
