"""The board at a stop, skipping one, and taking a new day sheet."""

import json
import os
import shutil

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.station import load_config
from rosseck._cab.loading import pieces
from rosseck._link.board import Board
from rosseck._model.day_sheet import DaySheet
from rosseck._model.timetable import Call, Timetable
from support import compiled, desk, hop, press, route_of

LINE = route_of((0, 0, 100), (5950, 0, 40), (6000, 0, 100), (9000, 0, 100), stops=[3000, 6000])
SHEET = DaySheet.model_validate({"mass_t": 500, "restriction": [{"from_m": 3300, "to_m": 3600, "speed_kmh": 30}]})


def ask(bench, operation, *arguments, data=b""):
    board = Board(bench.port, "desk")
    ticket = board.command(operation, *arguments, data=data)
    return next(frame.payload[0] for frame in board.poll() if (frame.kind, frame.seq) == (p.REPLY, ticket))


def folder_of(bench):
    return bench.port._folder


def test_a_stop_stays_the_target_and_the_lamp_yellow_until_the_button(example):
    with desk(example, LINE) as bench:
        halted = hop(bench, 2940)
        assert (halted["advice"], halted["target_m"]) == (p.PREPARE, 3000)
        assert halted["brake_in_m"] == pytest.approx(60, abs=1)
        drawing_up = bench.run(7.75, 1.0) + bench.run(10, -1.0)
        assert {(sample["advice"], sample["target_m"]) for sample in drawing_up} == {(p.PREPARE, 3000)}
        pressed = press(bench, 0.3)
        assert (pressed["advice"], pressed["target_m"]) == (p.RUN, 6000)


def test_a_crew_that_never_presses_has_green_again_beyond_the_doubt(example):
    with desk(example, LINE) as bench:
        hop(bench, 2940)
        green = next(sample for sample in bench.run(25, 0.5) if sample["advice"] == p.RUN)
        assert green["position_m"] == pytest.approx(3000 + green["uncertainty_m"] + 5, abs=2)


def test_only_the_next_stop_is_skipped_and_that_can_be_undone(locomotive):
    def target():
        last = bench.run(0.2)[-1]
        return last["target_m"], last["target_kmh"]

    with desk(locomotive, LINE, speed_kmh=90) as bench:
        assert target() == (3000, 0)
        assert ask(bench, p.SKIP, 6_000_000, 1) == p.INVALID
        assert ask(bench, p.SKIP, 3_000_000, 1) == p.DONE
        assert target() == (6000, 0)
        assert ask(bench, p.SKIP, 3_000_000, 0) == p.DONE
        assert target() == (3000, 0)
        ask(bench, p.SKIP, 3_000_000, 1)
        assert {(sample["advice"], sample["flags"]) for sample in bench.run(150)} == {(p.RUN, 0)}
        assert ask(bench, p.SKIP, 3_000_000, 0) == p.INVALID
        assert ask(bench, p.SKIP, 6_000_000, 1) == p.DONE
        assert target() == (5950, 40)  # braking for the stop had hidden it
        bench.instrument.place(7_000_000, 1)
        assert target() == (9000, 0)
        assert ask(bench, p.SKIP, 9_000_000, 1) == p.INVALID


def test_an_order_that_waited_in_a_dead_line_is_void(locomotive):
    with desk(locomotive, LINE) as bench:
        seen = bench.run(1)[-1]["seq"] + 1
        assert ask(bench, p.SET_RAIL, p.RAIL_POOR, 0, seen) == p.DONE
        bench.run(3)
        assert ask(bench, p.SET_RAIL, p.RAIL_DRY, 0, seen) == p.TOO_LATE
        assert ask(bench, p.SET_POSITION, 500_000, 1, seen) == p.TOO_LATE
        last = bench.run(0.1)[-1]
        assert (last["flags"], last["position_m"]) == (p.POOR, 0)


def test_a_new_sheet_keeps_the_position_its_doubt_the_rail_and_the_halt(example):
    with desk(example, LINE) as bench:
        ask(bench, p.SET_RAIL, p.RAIL_POOR)
        before = hop(bench, 2940)
        for arguments, data in pieces(compiled(example, LINE, sheet=SHEET)):
            repeats = 2 if arguments[0] == p.LOAD else 1
            assert [ask(bench, *arguments, data=data) for _ in range(repeats)] == [p.DONE] * repeats
        after = bench.run(0.5)[-1]
        assert after["stream"] != before["stream"]
        for key in ("position_m", "uncertainty_m", "flags", "advice", "target_m"):
            assert after[key] == before[key], key
        assert 30 in {sample["target_kmh"] for sample in bench.run(25, 0.6, notch=3, current_a=300)}


def test_loading_ends_when_the_train_moves_or_a_piece_is_wrong(example):
    first, second, third, *rest, last = pieces(compiled(example, LINE, sheet=SHEET))
    with desk(example, LINE) as bench:
        names = sorted(folder_of(bench).iterdir())
        assert [ask(bench, *arguments, data=data) for arguments, data in (first, third)] == [p.DONE, p.INVALID]
        for arguments, data in (first, (second[0], second[1][::-1]), third, *rest):
            assert ask(bench, *arguments, data=data) == p.DONE
        assert ask(bench, *last[0]) == p.INVALID
        ask(bench, *first[0], data=first[1])
        bench.run(1, 0.5)
        assert ask(bench, *second[0], data=second[1]) == p.MOVING
        assert sorted(folder_of(bench).iterdir()) == names
        assert bench.run(0.1)[-1]["advice"] == p.RUN


def test_a_power_cut_at_any_step_leaves_the_old_sheet_or_the_new(example, tmp_path, monkeypatch):

    old, new, cuts = compiled(example, LINE), compiled(example, LINE, sheet=SHEET), []

    def cut():
        cuts.append(shutil.copytree(folder_of(bench), tmp_path / str(len(cuts))))

    def cutting(act):
        return lambda *paths: (cut(), act(*paths), cut())

    with desk(example, LINE) as bench, monkeypatch.context() as patched:
        for name in ("rename", "remove"):
            patched.setattr(os, name, cutting(getattr(os, name)))
        for number, (arguments, data) in enumerate(pieces(new)):
            ask(bench, *arguments, data=data)
            if number % 10 == 0:
                cut()
    found = []
    for folder in cuts:
        config = load_config(str(folder))
        found.append({path.name: path.read_bytes() for path in folder.iterdir()})
        assert config == json.loads(found[-1]["config.json"])
    assert all(files in (old, new) for files in found)
    assert found.count(old) > 3
    assert found.count(new) > 6


def test_the_speed_is_right_as_soon_as_a_dead_sensor_is_back(locomotive):
    with desk(locomotive, speed_kmh=90) as bench:
        bench.sensors.faults = {"dead-axle"}
        assert all(sample["flags"] & p.SPEED_FAULT for sample in bench.run(25)[30:])
        bench.sensors.faults = set()
        shown = [sample["speed_kmh"] for sample in bench.run(3) if not sample["flags"] & p.SPEED_FAULT]
        assert len(shown) > 50
        assert shown == pytest.approx([90] * len(shown), abs=1)


WORKING = Timetable(
    "three trips",
    [
        *(Call("", 0, None, 0), Call("", 3000, 200, 230), Call("", 9000, 600, 900)),
        *(Call("", 6000, 1100, 1130), Call("", 0, 1500, 1800)),
        *(Call("", 3000, 2000, 2000, passes=True), Call("", 9000, 2400, None)),
    ],
    utc_offset_s=0,
)


def at_the_time(bench, seconds, position_m=0, heading=1):
    bench.instrument.set_clock(1000 * seconds)
    bench.instrument.place(1000 * position_m, heading)
    return bench.run(1.2)[-1]


def test_a_trip_that_only_the_clock_suggests_passes_no_stop(locomotive):
    with desk(locomotive, LINE, placed=False, timetable=WORKING) as bench:
        assert at_the_time(bench, 1700)["target_m"] == 3000  # it may be the first trip, and very late
        assert bench.instrument.working.number == 2


def test_running_round_or_a_wrong_direction_uses_up_no_trip(locomotive):
    with desk(locomotive, LINE, placed=False, timetable=WORKING) as bench:
        numbers = []
        for position_m, heading in ((0, 1), (0, -1), (0, 1), (9000, 1), (8900, -1), (8700, 1), (8550, -1)):
            last = at_the_time(bench, 60 if not position_m else 700, position_m, heading)
            numbers.append(bench.instrument.working.number)
        assert numbers == [0, 1, 0, 0, 1, 0, 1]
        assert last["advice"] == p.PREPARE  # shunted beyond the mark, it still waits for its departure
        assert at_the_time(bench, 1810)["target_m"] == 6000  # the third trip, reached in order


def test_a_sheet_that_is_loaded_at_the_turn_keeps_the_turn_and_poor_rail(locomotive):
    wet = DaySheet.model_validate({"length_m": 250, "rail": "wet"})
    with desk(locomotive, LINE, placed=False, timetable=WORKING) as bench:
        at_the_time(bench, 60)
        at_the_time(bench, 620, 9000)
        ask(bench, p.SET_RAIL, p.RAIL_POOR)
        bench.run(0.1, 1.0, notch=2, current_a=300)
        bench.run(3, 0.5, notch=2, current_a=300)
        bench.run(5, -1.0)
        bench.sign = -1
        hop(bench, 420)
        for arguments, data in pieces(compiled(locomotive, LINE, timetable=WORKING, sheet=wet)):
            ask(bench, *arguments, data=data)
        bench.run(0.5)
        turned = press(bench, 3.5)
        assert (turned["position_m"], turned["flags"] & (p.REVERSE | p.POOR)) == (8750, p.REVERSE | p.POOR)
