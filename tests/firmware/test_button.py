import json

import pytest

from _rosseck_fw import protocol as p
from support import desk, hop, press, route_of

LINE = route_of((0, 0), (12_000, 0), stops=[3000, 6000, 9000])


def refusals(bench):
    events = [json.loads(frame.payload) for frame in bench.frames if frame.kind == p.EVENT]
    return [event["refused"] for event in events if "refused" in event]


def test_the_button_corrects_position_and_refines_the_wheel(locomotive):
    with desk(locomotive, route_of((0, 0), (9000, 0), stops=[3000, 6000]), placed=False) as bench:
        bench.sensors.pitch_m *= 0.98  # worn, so the board overcounts
        assert not press(bench, 3.2)["flags"] & p.POSITION_UNKNOWN
        assert hop(bench, 3000)["position_m"] == pytest.approx(3061, abs=1)
        assert press(bench, 0.3)["position_m"] == 3000
        assert hop(bench, 3000)["position_m"] == pytest.approx(6000, abs=1)
    assert sum(frame.kind == p.EVENT and b'"stop"' in frame.payload for frame in bench.frames) == 2


def test_the_button_only_marks_the_log_when_moving_or_far_from_a_stop(locomotive):
    with desk(locomotive, route_of((0, 0), (9000, 0), stops=[3000])) as bench:
        here = hop(bench, 1500)["position_m"]
        assert press(bench, 0.3)["position_m"] == here
        bench.run(5, 1.0)
        assert press(bench, 4)["position_m"] > here
    assert sum(frame.kind == p.EVENT and b'"mark"' in frame.payload for frame in bench.frames) == 2


def test_a_long_hold_turns_the_route_round(locomotive):
    with desk(locomotive, route_of((0, 0), (9000, 0)), placed=False) as bench:
        press(bench, 6.2)
        sample = hop(bench, 500)
    assert (round(sample["position_m"]), sample["target_m"]) == (8500, 0)
    assert sample["flags"] & p.REVERSE


def test_a_press_on_a_fresh_board_is_refused(example):
    with desk(example, LINE, placed=False) as bench:
        assert press(bench, 0.3)["advice"] == press(bench, 0.3)["advice"] == p.UNAVAILABLE
    assert len(refusals(bench)) == 2
    assert "which stop" in refusals(bench)[0]


@pytest.mark.parametrize(("seconds", "position_m"), [(3.2, 0), (6.2, 12_000)])
def test_a_hold_against_a_known_position_counts_only_when_repeated(seconds, position_m, example):
    with desk(example, LINE) as bench:
        hop(bench, 3000)
        doubted = press(bench, seconds)
        assert doubted["advice"] == p.UNAVAILABLE
        assert doubted["position_m"] == pytest.approx(3000, abs=1)
        assert press(bench, seconds)["position_m"] == position_m
        assert bench.run(2)[-1]["advice"] == p.RUN
    assert len(refusals(bench)) == 1


def test_a_hold_by_mistake_is_mended_by_a_press_at_the_stop(example):
    with desk(example, LINE) as bench:
        hop(bench, 3000)
        press(bench, 3.2)
        assert press(bench, 0.3)["position_m"] == 3000
        assert bench.run(2)[-1]["advice"] == p.RUN


def test_a_press_at_a_signal_before_the_stop_moves_nothing(example):
    with desk(example, LINE) as bench:
        hop(bench, 2800)
        sample = press(bench, 0.3)
    assert sample["advice"] == p.UNAVAILABLE
    assert sample["position_m"] == pytest.approx(2800, abs=1)
    assert "further off than the wheel allows" in refusals(bench)[0]


def test_a_button_that_was_stuck_says_nothing(example):
    with desk(example, LINE) as bench:
        sample = press(bench, 40)
    assert (sample["position_m"], sample["advice"], refusals(bench)) == (0, p.RUN, ["the button was stuck"])


@pytest.mark.parametrize("true_per_stated", [0.99, 1.01])
def test_the_tolerance_shrinks_as_fixes_measure_the_wheel(true_per_stated, example):
    doubts_m = []
    with desk(example, LINE) as bench:
        bench.sensors.pitch_m *= true_per_stated
        for stop_m in (3000, 6000, 9000):
            sample = hop(bench, 3000)
            assert abs(sample["position_m"] - stop_m) <= sample["uncertainty_m"]
            doubts_m.append(sample["uncertainty_m"])
            press(bench, 0.3)
    assert doubts_m == pytest.approx([60, 11.5, 6.5], abs=0.8)
