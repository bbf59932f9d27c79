"""Plans to a timetable, the board's advice by the clock, and runs judged by it."""

import time

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._model.timetable import Point
from rosseck._plan.hindsight import Visit, possible_kwh
from support import desk, edited, route_of, warned, write_route
from support.stand_in import StandIn
from support.timetabled import TRAIN, running_times_s, timetable_trial, write_timetable

ROWS = (0, 2, 90), (1500, -3, 100), (4000, 0, 100), (5500, 4, 80), (7500, 0, 80)
LINE = route_of(*ROWS, stops=[0, 4000, 7500])
NAMES = [stop.name for stop in LINE.stops]
BEFORE_MIDNIGHT_S = 86_400 - 200


@pytest.fixture
def files(exact_file, locomotive, tmp_path):
    running_s = 1.2 * running_times_s(locomotive, LINE)
    timetable = write_timetable(tmp_path / "times.csv", NAMES, running_s, BEFORE_MIDNIGHT_S)
    return {"train": exact_file, "route": write_route(tmp_path / "route.csv", LINE), "timetable": timetable}


def test_the_plan_is_on_time_across_midnight_and_beats_coasting_alone(files):
    planned = rosseck.plan(**files)
    assert [point["due"][:2] for point in planned["timetable"]] == ["00", "00"]
    assert not planned["warnings"]
    assert all(abs(point["late_s"]) < 0.5 for point in planned["timetable"])
    by_place = rosseck.plan(train=files["train"], route=files["route"], time=planned["time_s"])
    assert planned["energy_kwh"] < 0.8 * planned["shortest"]["energy_kwh"]
    assert planned["energy_kwh"] < by_place["steady"]["energy_kwh"]


def test_a_time_that_cannot_be_kept_is_reported_and_run_flat_out_with_the_reserve(files, example):
    shortest_s = running_times_s(example, LINE)
    write_timetable(files["timetable"], NAMES, shortest_s * [1, 1.3] - [20, 0])
    planned = rosseck.plan(**files | {"train": TRAIN})
    first, second = planned["timetable"]
    assert first["shortfall_s"] == pytest.approx(20, abs=0.6)
    assert warned(planned, "cannot be kept")
    assert first["time_s"] == pytest.approx(shortest_s[0])
    assert abs(second["late_s"]) < 0.5
    assert first["time_s"] > rosseck.plan(train=TRAIN, route=files["route"])["stops"][0]["time_s"] + 2


@pytest.mark.parametrize("seed", [0, 1], ids=["the host's clock", "the receiver's"])
def test_a_heavier_train_that_leaves_late_is_on_time(seed):
    result = timetable_trial(seed, 0.25, legs=2)
    assert all(-10 <= late_s <= 3 for late_s in result["arrival_errors_s"])
    assert result["energy_kwh"] < 0.85 * result["flat_out_kwh"]
    assert result["changes"] <= 8
    assert max(result["stop_errors_m"]) <= 0.5
    assert result["overspeed_kmh"] < 1


def test_a_short_pull_before_a_long_coast_ends_in_time(micropython):
    """On this line, each second of the last pull gains three."""
    assert all(-10 <= late_s <= 3 for late_s in timetable_trial(119, 0.25, 2)["arrival_errors_s"])


def test_compare_finds_the_lateness_that_the_bench_made(files, tmp_path):
    driven = rosseck.bench(**files, late={NAMES[1]: 70}, out=tmp_path / "x.run")
    legs = rosseck.compare(tmp_path / "x.run", **files)["timetable"]
    assert [leg["late_s"] for leg in legs] == pytest.approx(driven["arrival_errors_s"], abs=2)
    assert legs[1]["left_late_s"] == pytest.approx(70, abs=5)
    assert legs[1]["late_s"] > 15
    assert sum(leg["energy_kwh"] for leg in legs) == pytest.approx(driven["energy_kwh"], rel=0.02)
    assert all(leg["possible_energy_kwh"] <= leg["energy_kwh"] for leg in legs)
    assert 0.9 < sum(leg["possible_energy_kwh"] for leg in legs) / driven["energy_kwh"] < 1
    stream = read_recording(tmp_path / "x.run").streams[0]
    foreseen_s = stream.column("late_s")[stream.column("position_m") > 4500]
    assert np.nanmedian(foreseen_s) == pytest.approx(legs[1]["late_s"], abs=5)
    assert np.isnan(stream.column("advised_kmh")[stream.samples["advice"] == p.BRAKE]).mean() > 0.95


@pytest.mark.parametrize("reverse", [False, True])
def test_the_possible_energy_is_for_the_way_that_the_train_really_went(reverse, files, locomotive, tmp_path):
    """With a doubtful wheel it halts far short, and draws up to the mark."""
    files["train"] = edited(TRAIN, tmp_path / "doubtful.toml", sensors={"wheel_tolerance": 0.04})
    way = -1 if reverse else 1
    allowed_s = 1.2 * running_times_s(locomotive, LINE)[::way]
    write_timetable(files["timetable"], NAMES[::way], allowed_s)
    error_m = rosseck.bench(**files, out=tmp_path / "x.run")["stop_errors_m"][0]
    compared = rosseck.compare(tmp_path / "x.run", **files)
    leg = compared["timetable"][0]
    assert error_m < -100
    assert not warned(compared, "more easily")

    stood_m = round(4000 + way * error_m)
    rows = [*ROWS, (stood_m, *max(row for row in ROWS if row[0] < stood_m)[1:])]
    write_route(files["route"], route_of(*sorted(rows), stops=[0, stood_m, 7500]))
    taken_s = round(allowed_s[0]) + leg["late_s"] - leg["left_late_s"]
    write_timetable(files["timetable"], [NAMES[::way][0], f"stop at {stood_m}"], [taken_s])
    assert leg["possible_energy_kwh"] == pytest.approx(rosseck.plan(**files)["energy_kwh"], rel=0.02)


def test_a_run_that_beats_the_best_plan_is_not_called_perfect(files, locomotive, tmp_path):
    lighter = edited(files["train"], tmp_path / "true.toml", mass_t=0.85 * locomotive.mass_t)
    rosseck.bench(**files, truth=lighter, out=tmp_path / "x.run")
    assert warned(rosseck.compare(tmp_path / "x.run", **files), "ran more easily than its files say")


def test_energy_that_is_carried_through_a_passing_point_is_not_waste():
    halts = [True, False, False, True, True]
    visits = [Visit(Point(index, "", halt, 0, 0, 0), 0, 0, index, index) for index, halt in enumerate(halts)]
    used_kwh, planned_kwh = np.array([40.0, 10, 20, 30]), np.array([28.0, 20, 16, 31])
    assert possible_kwh(visits, planned_kwh, used_kwh) == pytest.approx([35.5, 10, 18.5, 30])
    assert possible_kwh(visits, planned_kwh, used_kwh * np.nan) == pytest.approx(planned_kwh)


def test_the_speed_to_hold_does_not_outlast_a_jump_of_the_position(files, locomotive):
    timetable = Inputs().timetable(files["timetable"])
    with desk(locomotive, LINE, speed_kmh=50, timetable=timetable) as bench:
        bench.instrument.set_clock(1000 * (BEFORE_MIDNIGHT_S + 5))
        before = bench.run(30)[-1]
        bench.instrument.place(4_500_000, 1)
        after = bench.run(10)
    assert before["advised_kmh"] > 0
    assert np.isnan(after[0]["advised_kmh"])
    assert after[-1]["advised_kmh"] > 0


def test_a_board_with_no_clock_says_so_until_the_recorder_gives_it_one(files, locomotive, tmp_path):
    timetable = Inputs().timetable(files["timetable"])
    board = StandIn(tmp_path, locomotive, LINE, timetable)
    assert (board.run(2).streams[0].samples["flags"] & p.NO_CLOCK).all()
    with board.plugged_in(pace=1, seconds=1e9) as port:
        began_s = time.time()
        rosseck.record(port, out=tmp_path / "x.run", seconds=2)
    stream = read_recording(tmp_path / "x.run").streams[-1]
    assert not stream.samples["flags"][-1] & p.NO_CLOCK
    assert (stream.clock_s + stream.column("time_s")[-1] - began_s) % 86_400 < 30
