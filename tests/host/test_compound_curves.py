"""Strippen's 26 problems: curves are built forward, step by step, and solved backward."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rosseck import RosseckError, study
from support import rosseck_command, rosseck_json

LENGTHS = "first_radius_m", "second_radius_m", "entry_m", "exit_m", "straight_m"
ANGLES = "first_deg", "second_deg", "total_deg"
PROBLEMS = [names for names in combinations(LENGTHS + ANGLES, 5) if not set(ANGLES) <= set(names)]


def built(big_m, small_m, straight_m, first_deg, second_deg):
    """By chords, and then by where the last tangent cuts the first."""
    first, second = np.radians([first_deg, second_deg])
    chords = [2 * big_m * np.sin(first / 2), straight_m, 2 * small_m * np.sin(second / 2)]
    bearings = np.array([first / 2, first, first + second / 2])
    exit_m = chords @ np.sin(bearings) / np.sin(first + second)
    entry_m = chords @ np.cos(bearings) - exit_m * np.cos(first + second)
    values = big_m, small_m, entry_m, exit_m, straight_m, first_deg, second_deg, first_deg + second_deg
    return dict(zip(LENGTHS + ANGLES, values, strict=True))


def test_these_are_his_26_problems():
    two_angles_as_one = {tuple(name for name in names if name in LENGTHS) for names in PROBLEMS if names[3] in ANGLES}
    assert len(two_angles_as_one) + sum(names[3] in LENGTHS for names in PROBLEMS) == 26


@settings(max_examples=40)
@given(st.floats(50, 5000), st.floats(50, 5000), st.floats(1, 500), st.floats(1, 85), st.floats(1, 85))
def test_every_problem_finds_the_curve_and_only_curves_that_close(big_m, small_m, straight_m, first_deg, second_deg):
    curve = built(big_m, small_m, straight_m, first_deg, second_deg)
    for names in PROBLEMS:
        solutions = study.compound(**{name: curve[name] for name in names})["solutions"]
        assert any(found == pytest.approx(curve, rel=1e-4) for found in solutions), names
        for found in solutions:
            again = built(*(found[name] for name in (*LENGTHS[:2], "straight_m", *ANGLES[:2])))
            assert again == pytest.approx(found, rel=1e-5), names
            assert min(found.values()) >= 0, names


def test_a_curve_with_no_straight():
    curve = built(800, 300, 0, 20, 35)
    for names in PROBLEMS:
        solutions = study.compound(**{name: curve[name] for name in names})["solutions"]
        assert any(found == pytest.approx(curve, abs=0.001) for found in solutions), names


def test_the_command_draws_it_and_takes_more_than_five_that_agree(tmp_path):
    curve = built(600, 300, 50, 25, 40)
    options = [part for name, value in curve.items() for part in ("--" + name.replace("_", "-"), round(value, 3))]
    (found,) = rosseck_json("study", "compound", *options, "--plot", tmp_path / "x.png")["solutions"]
    assert found == pytest.approx(curve, abs=0.01)
    assert (tmp_path / "x.png").stat().st_size > 10_000
    assert "under-determined" in rosseck_command("study", "compound", *options[:8]).stderr


RADII = {"first_radius_m": 500, "second_radius_m": 300}


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (RADII | {"first_deg": 10, "second_deg": 20, "total_deg": 30}, "under-determined.*two angles fix the third"),
        ({name: built(300, 300, 0, 20, 20)[name] for name in LENGTHS}, "under-determined.*equal radii"),
        (RADII | {"first_deg": 10, "second_deg": 20, "total_deg": 40}, "impossible.*do not add up"),
        (RADII | {"straight_m": 5, "first_deg": 50, "total_deg": 40}, "impossible.*as much as the whole"),
        (RADII | {"entry_m": 20, "first_deg": 30, "second_deg": 30}, "impossible.*straight_m would be -"),
        (RADII | {"entry_m": 10, "exit_m": 10, "straight_m": 5000}, "impossible.*no angles"),
        (built(500, 300, 40, 20, 20) | {"exit_m": 90}, "impossible.*contradict"),
    ],
)
def test_it_says_whether_a_curve_is_impossible_or_under_determined(values, cause):
    with pytest.raises(RosseckError, match=cause):
        study.compound(**values)
