"""The fit, where the true train, line and weather are not those of the files."""

from dataclasses import replace

import numpy as np
import pytest

import rosseck
from _rosseck_hil.train import Truth
from rosseck._model.effort import effort_from_current
from support import changed, holds, rosseck_command, route_of, seconds_of, warned, width, write_route, write_table
from support.field import TRAIN, Case, as_surveyed, drive_in_service, field_case, largest_error, with_noise, without


def error_of(result, truth):
    return largest_error(result["a"]["value"], result["b"]["value"], truth.a, truth.b)


def driven(train, route, truth, seed=0, heading=1):
    return with_noise(drive_in_service(train, route, truth, seed, heading), np.random.default_rng(seed))


@pytest.fixture(scope="module")
def service():
    return field_case("service", 0)


def test_a_data_sheets_errors_are_measured(locomotive, tmp_path):
    case = field_case("datasheet", 0)
    result, true = rosseck.fit(**case.write(tmp_path)), case.true_train
    pairs = zip(true.drive.curve, locomotive.drive.curve, strict=True)
    scales = [one.torque_nm[-1] / stated.torque_nm[-1] * locomotive.mass_t / true.mass_t for one, stated in pairs]
    assert [scale["value"] for scale in result["calibration"]["effort_scale"]] == pytest.approx(scales, abs=0.015)
    assert holds(result["calibration"]["rotating_mass_factor"], true.rotating_mass_factor)
    assert error_of(result, case.truth) < 0.08
    assert warned(rosseck.fit(**case.write(tmp_path, exact=True)), "which [uncertainty] states as exact")
    curve = result["curve"]
    assert [curve["speed_kmh"][0], curve["speed_kmh"][-1]] == result["speed_range_kmh"]
    assert not warned(result, "outside what [uncertainty] allows")


def test_a_campaign_has_a_wind_for_each_day_and_b_in_standard_air(tmp_path):
    case = field_case("campaign", 0)
    result = rosseck.fit(**case.write(tmp_path))
    assert [run["day"] for run in result["runs"]] == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]
    assert [run["wind_kmh"]["value"] for run in result["runs"][::2]] == pytest.approx(case.winds_kmh, abs=1.5)
    assert result["calibration"]["position_shift_m"]["value"] == pytest.approx(case.shift_m, abs=2)
    assert error_of(result, case.truth) < 0.05
    assert not result["warnings"]


def test_the_air_may_be_given_for_all_runs(service, tmp_path):
    files = service.write(tmp_path)
    plain, cold = rosseck.fit(**files), rosseck.fit(**files, air_temperature=-10, air_pressure=1030)
    assert cold["b"]["value"] == pytest.approx(plain["b"]["value"] * 1.225 / 1.3636, rel=0.002)
    with pytest.raises(rosseck.RosseckError, match="--air-pressure"):
        rosseck.fit(**files, air_pressure=101_325)


@pytest.mark.parametrize(
    ("true", "shift_m", "sigma_m", "words"),
    [
        ({"mass_t": 520}, 0, 0, "times as hard for its weight"),
        ({"rotating_mass_factor": 1.18}, 0, 0, "rotating mass factor comes out at 1.1"),
        ({}, 160, 0, "The gradients lie +1"),
        ({}, 0, 0.6, "heights seem to be off"),
    ],
)
def test_an_error_beyond_what_the_file_allows_is_named(true, shift_m, sigma_m, words, service, locomotive, tmp_path):
    train = changed(locomotive, **true)
    truth = replace(Truth.of(train), gust_permille=0.12)
    log = driven(train, service.route, truth)
    log["position_m"] -= shift_m
    route = as_surveyed(service.route, np.random.default_rng(0), sigma_m)
    result = rosseck.fit(**Case([log], route, truth).write(tmp_path))
    assert warned(result, words)
    assert warned(result, "outside what [uncertainty] allows")
    assert abs(result["a"]["value"] - truth.a) < width(result["a"])


def test_errors_that_repeat_by_place_stay_in_the_interval(locomotive, tmp_path):
    uneven = field_case("places", 0)
    even = replace(uneven, logs=[driven(locomotive, uneven.route, uneven.truth, seed) for seed in range(8)])
    doubtful, sure = (rosseck.fit(**case.write(tmp_path, exact=True))["a"] for case in (uneven, even))
    assert width(doubtful) > 2 * width(sure)
    assert holds(doubtful, uneven.truth.a)


def test_the_heights_are_corrected(service, locomotive, tmp_path):
    calm = replace(service.truth, gust_permille=0.02)
    logs = [driven(locomotive, service.route, calm, seed) for seed in range(2)]
    route = as_surveyed(service.route, np.random.default_rng(0))
    heights = rosseck.fit(**Case(logs, route, calm).write(tmp_path))["calibration"]["heights"]
    wrong_m = np.cumsum((route.gradient_permille - service.route.gradient_permille)[:-1] * np.diff(route.position_m))
    found_m = np.interp(route.position_m[1:], heights["position_m"], heights["correction_m"])
    assert np.corrcoef(found_m, wrong_m)[0, 1] < -0.8


def test_a_tunnels_factor_is_fitted_where_there_is_enough_of_it(service, locomotive, tmp_path):
    truth, places = replace(service.truth, tunnel_factor=1.8), service.route.position_m
    long = replace(service.route, tunnel=(places > 2000) & (places < 7000))
    files = Case([driven(locomotive, long, truth)], long, truth).write(tmp_path)
    result = rosseck.fit(**files, update_train=True)
    assert holds(result["tunnel_factor"], 1.8)
    assert width(result["tunnel_factor"]) < 0.5
    assert error_of(result, truth) < 0.08
    assert not seconds_of(result, "unexplained drag")
    assert "tunnel_factor = 1." in files["train"].read_text()
    short = replace(service.route, tunnel=np.arange(len(places)) == 6)
    result = rosseck.fit(**Case([driven(locomotive, short, truth)], short, truth).write(tmp_path))
    assert warned(result, "too few to fit their factor")
    assert seconds_of(result, "tunnel") > 5


def test_plans_and_brake_curves_use_the_tunnel(tmp_path):
    route = replace(route_of((0, 0, 100), (3000, 0, 100), (9000, 0, 100)), tunnel=np.array([False, True, False]))
    files = {"train": tmp_path / "t.toml", "route": write_route(tmp_path / "r.csv", route)}
    plans = []
    for factor in (1, 3):
        files["train"].write_text(TRAIN.read_text().replace("a = 2.1", f"a = 2.1\ntunnel_factor = {factor}"))
        plans.append(rosseck.plan(**files))
    starts_m = [plan["brake_points"][0]["position_m"] for plan in plans]
    more_kwh = 2 * 0.00038 * 100**2 * 420 * 9.81 * (starts_m[1] - 3100) / 3.6e6
    assert plans[1]["energy_kwh"] - plans[0]["energy_kwh"] == pytest.approx(more_kwh, rel=0.05)
    assert 30 < starts_m[1] - starts_m[0] < 80


def test_power_a_drawbar_and_a_cylinder_pressure_serve_too(service, locomotive, tmp_path):
    files, log = service.write(tmp_path), service.logs[0]
    effort_kn = effort_from_current(locomotive, log["current_a"], log["notch"])[0] * (log["notch"] > 0)
    bare, usual = without(log, "current_a", "notch"), rosseck.fit(**files)
    pressure = 0.05 + 3.5 * log["brake"] + np.random.default_rng(0).normal(0, 0.01, len(effort_kn))
    for source, columns in {
        "power": bare | {"power_kw": effort_kn * log["speed_kmh"] / 3.6},
        "drawbar": bare | {"drawbar_kn": effort_kn * 340 / 420},
        "current": without(log, "brake") | {"brake_bar": pressure},
    }.items():
        result = rosseck.fit(**files | {"runs": write_table(tmp_path / "x.csv", columns)})
        assert result["runs"][0]["effort_from"] == source
        assert not result["warnings"]
        assert error_of(result, service.truth) < 0.08
        assert seconds_of(result, "braking") == seconds_of(usual, "braking")
        mass_t = result["newton_ms"]["A"]["value"] / result["a"]["value"] / 9.80665
        assert mass_t == pytest.approx(340 if source == "drawbar" else 420)


def test_the_words_lead_with_w_and_the_advice_comes_true(service, locomotive, tmp_path):
    files = service.write(tmp_path)
    words = rosseck_command("fit", *files["runs"], "--train", files["train"], "--route", files["route"]).stdout
    assert words.index("w, N/kN") < words.index("Calibrated") < words.index("What would narrow") < words.index("a = ")
    steps = {step["step"]: step["w_percent"] for step in rosseck.fit(**files)["narrowing"]}
    assert steps.keys() == {"coasting", "other direction", "weighing"}
    both = replace(service, logs=[*service.logs, driven(locomotive, service.route, service.truth, 1, -1)])
    curve = rosseck.fit(**both.write(tmp_path))["curve"]
    percent = 100 * np.mean(np.subtract(curve["high"], curve["value"])) / np.mean(curve["value"])
    assert percent == pytest.approx(steps["other direction"], rel=0.3)
