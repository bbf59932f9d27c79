"""The fit on logs with no effort and no route."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import rosseck
from support import holds, route_of, seconds_of, warned, write_route, write_table
from support.field import coast_down, largest_error, rows_of


@pytest.mark.parametrize(
    ("mass_t", "a", "b", "from_kmh", "to_kmh", "noise_kmh"),
    [(0.07, 6, 0.02, 30, 3, 0.05), (20, 2, 0.001, 60, 5, 0.1), (10_000, 1.1, 0.0001, 90, 15, 0.1)],
)
def test_coast_downs_of_any_size(mass_t, a, b, from_kmh, to_kmh, noise_kmh, tmp_path):
    (tmp_path / "t.toml").write_text(f"mass_t = {mass_t}\nrotating_mass_factor = 1.05\n")
    log = coast_down(mass_t, 1.05, a, b, from_kmh, to_kmh, 0, noise_kmh=noise_kmh)
    result = rosseck.fit(write_table(tmp_path / "x.csv", log), train=tmp_path / "t.toml")
    assert largest_error(result["a"]["value"], result["b"]["value"], a, b, to_kmh, from_kmh) < 0.04
    assert len(result["warnings"]) == 1
    assert warned(result, "any slope goes into a")


@pytest.fixture
def fit_wagon(tmp_path):
    (tmp_path / "t.toml").write_text("mass_t = 20\nrotating_mass_factor = 1.05\n")
    return lambda log, **options: rosseck.fit(
        write_table(tmp_path / "x.csv", log), train=tmp_path / "t.toml", **options
    )


@pytest.mark.parametrize("notched", [False, True])
def test_a_speed_held_before_a_coast_down_is_left_out(notched, fit_wagon):
    coast = coast_down(20, 1.05, 4, 0.0008, 60, 15, 0)["speed_kmh"]
    speed = np.append(np.random.default_rng(1).normal(60, 0.1, 5000), coast)
    log = {"time_s": 0.1 * np.arange(len(speed)), "speed_kmh": speed}
    result = fit_wagon(log | ({"notch": 3 * (np.arange(len(speed)) < 5000)} if notched else {}))
    assert largest_error(result["a"]["value"], result["b"]["value"], 4, 0.0008, 15, 60) < 0.04
    assert seconds_of(result, "power with no effort logged" if notched else "run-up or held speed") > 490


def test_a_noisy_position_is_no_worn_wheel_but_a_steady_difference_is(fit_wagon):
    log = coast_down(20, 1.05, 8, 0.002, 25, 5, 0)
    travel = cumulative_trapezoid(log["speed_kmh"] / 3.6, log["time_s"], initial=0)
    for seed in range(10):
        noisy = travel + np.random.default_rng(seed).normal(0, 3, len(travel))
        assert fit_wagon(log | {"position_m": noisy})["runs"][0]["speed_scale"] == 1
    assert warned(fit_wagon(log | {"position_m": travel / 1.02}), "speed reads +2.0 %")


def test_a_stopwatch_log_of_nine_rows_is_enough(fit_wagon):
    log = coast_down(20, 1.05, 4, 0.0008, 60, 19, 0, noise_kmh=0)
    result = fit_wagon(rows_of(log, np.searchsorted(-log["speed_kmh"], np.arange(-60, -19, 5))))
    assert largest_error(result["a"]["value"], result["b"]["value"], 4, 0.0008, 20, 60) < 0.05


def test_a_negative_coefficient_is_not_written_to_the_train_file(fit_wagon, tmp_path):
    with pytest.raises(rosseck.RosseckError, match="left as it is"):
        fit_wagon(coast_down(20, 1.05, 6, -0.001, 60, 15, 0), update_train=True)
    assert "resistance" not in (tmp_path / "t.toml").read_text()


def test_a_noisy_coast_to_rest_gives_a_result_however_wide(fit_wagon):
    log = coast_down(20, 1.05, 2, 0.004, 22, 0.1, 0, step_s=1, noise_kmh=0)
    wander = np.convolve(np.random.default_rng(0).normal(0, 0.3, len(log["time_s"])), np.ones(4), "same")
    result = fit_wagon(log | {"speed_kmh": np.maximum(log["speed_kmh"] + wander, 0)})
    assert holds(result["a"], 2)
    assert holds(result["b"], 0.004)
    assert np.interp(15, result["curve"]["speed_kmh"], result["curve"]["value"]) == pytest.approx(2.9, rel=0.1)


def timed_at_marks(seed, a=4.0):
    """The time at each 5 km/h, five rows."""
    from_kmh = 60 - 10 * (seed % 3)
    log = coast_down(20, 1.05, a, 0.0008, from_kmh, from_kmh - 21, seed, noise_kmh=0)
    marks = np.arange(from_kmh, from_kmh - 21, -5)
    return {"time_s": np.interp(-marks, -log["speed_kmh"], log["time_s"]).round(1), "speed_kmh": marks}


@pytest.fixture
def fit_many(fit_wagon, tmp_path):
    def fit(logs, **options):
        runs = [write_table(tmp_path / f"{number}.csv", log) for number, log in enumerate(logs)]
        return rosseck.fit(runs, train=tmp_path / "t.toml", **options)

    return fit


def test_runs_of_four_or_five_rows_are_pooled(fit_many):
    result = fit_many([rows_of(timed_at_marks(seed), slice(4 + seed % 2)) for seed in range(6)])
    assert all(run["used_s"] > 0 for run in result["runs"])
    assert largest_error(result["a"]["value"], result["b"]["value"], 4, 0.0008, 20, 60) < 0.04


@pytest.mark.parametrize("useless", ["standing", "braked", "two rows"])
def test_one_useless_leg_among_many_is_named_and_left_out(useless, fit_many):
    odd = {
        "standing": {"time_s": np.arange(20), "speed_kmh": np.zeros(20)},
        "braked": timed_at_marks(0, a=30),
        "two rows": rows_of(timed_at_marks(7), slice(2)),
    }[useless]
    result = fit_many([*map(timed_at_marks, range(6)), odd])
    assert any("6.csv" in warning and "left out" in warning for warning in result["warnings"])
    assert largest_error(result["a"]["value"], result["b"]["value"], 4, 0.0008, 20, 60) < 0.04


def test_opposite_directions_cancel_a_slope(fit_many, tmp_path):
    up, down = (coast_down(20, 1.05, 4 + slope, 0.0008, 60, 10, seed) for seed, slope in enumerate((1.5, -1.5)))
    result = fit_many([up, down], reverse=[tmp_path / "1.csv"])
    assert result["slope_permille"]["value"] == pytest.approx(1.5, abs=0.15)
    assert not result["warnings"]
    assert result["a"]["value"] == pytest.approx(4, rel=0.04)


def test_laps_of_a_ring_are_passes_over_the_same_places(fit_wagon, tmp_path):
    log = coast_down(20, 1.05, 4, 0.0008, 60, 15, 0)
    travel = cumulative_trapezoid(log["speed_kmh"] / 3.6, log["time_s"], initial=0)
    ring = write_route(tmp_path / "ring.csv", route_of((0, 0), (800, 0)))
    result = fit_wagon(log | {"position_m": travel % 800}, route=ring)
    assert len(result["runs"]) == travel[-1] // 800 + 1
    assert result["a"]["value"] == pytest.approx(4, rel=0.05)
