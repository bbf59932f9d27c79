"""The fit on inverter drives, supply meters, tilted torque curves and curves that are not Röckl's."""

import json
import random
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import rosseck
from rosseck._files.inputs import Inputs
from rosseck._model.train import Uncertainty
from support import changed, compiled, edited, holds, rosseck_command, route_of, seconds_of, warned, write_route
from support.field import TRAIN, without
from support.modern import MODERN_KINDS, as_the_meter_reads, modern_case, service_trips


@pytest.fixture(scope="module")
def trips():
    """Out and back, with the true effort."""
    return service_trips(random.Random("drives"), count=2)


@pytest.fixture(scope="module")
def by_true_effort(trips, tmp_path_factory):
    return rosseck.fit(**trips.write(tmp_path_factory.mktemp("true")))


def w_at(curve, speed_kmh):
    return {key: np.interp(speed_kmh, curve["speed_kmh"], curve[key]) for key in ("value", "low", "high")}


def same_curve(one, other, within):
    speed_kmh = np.linspace(60, 120, 7)
    return w_at(one["curve"], speed_kmh)["value"] == pytest.approx(w_at(other["curve"], speed_kmh)["value"], rel=within)


@pytest.mark.parametrize("kind", MODERN_KINDS)
def test_the_reference_cases(kind, reference, figure):
    folder = reference / "modern" / kind
    truth, model = json.loads((folder / "truth.json").read_text()), "rosseck"
    if truth["linear"]:
        model = "davis"
    runs = sorted(folder.glob("run*.csv"))
    result = rosseck.fit(runs, train=folder / "train.toml", route=folder / "route.csv", model=model)
    speed_kmh = np.linspace(40, 140, 21)
    true_w, found = np.polyval([truth["b"], truth["linear"], truth["a"]], speed_kmh), w_at(result["curve"], speed_kmh)
    fitted_w = np.polyval([result.get(name, {"value": 0})["value"] for name in ("b", "linear", "a")], speed_kmh)
    error = np.abs(fitted_w / true_w - 1).max()
    figure(f"fit, reference case modern/{kind}: {error:.2%} off")
    assert error < 0.04
    measured = speed_kmh <= result["speed_range_kmh"][1]
    assert ((found["low"] <= true_w) & (true_w <= found["high"]))[measured].all()
    assert result["coasting"]["agrees"]
    for key in truth.keys() & result["calibration"].keys():
        assert holds(result["calibration"][key], truth[key]), key


def test_two_terms_for_a_multiple_unit_draw_a_warning(reference):
    folder = reference / "modern" / "inverter"
    result = rosseck.fit(sorted(folder.glob("run*.csv")), train=folder / "train.toml", route=folder / "route.csv")
    assert warned(result, "need a linear term")


def test_pulling_and_regenerating_have_a_scale_each(tmp_path):
    case = modern_case("inverter", 0)
    result = rosseck.fit(**case.write(tmp_path))
    found = result["calibration"]
    assert found["effort_scale"][0]["value"] == pytest.approx(case.hidden["effort_scale"], abs=0.006)
    assert found["braking_scale"]["value"] == pytest.approx(case.hidden["braking_scale"], abs=0.006)
    assert [found[key] for key in ("efficiency", "auxiliary_kw", "drag_per_yaw_deg")] == [None] * 3
    assert case.is_covered(result)


def test_an_effort_that_pulses_faster_than_the_log_is_left_out(trips, by_true_effort, tmp_path):
    logs, pulsed_s = [], 0.0
    for log in trips.logs:
        light = (log["effort_kn"] > 1) & (log["effort_kn"] < 0.2 * log["effort_kn"].max())
        caught = np.arange(len(light)) % 4 == 0
        logs.append(log | {"effort_kn": np.where(light, 3 * log["effort_kn"] * caught, log["effort_kn"])})
        pulsed_s += light.sum() * np.median(np.diff(log["time_s"]))
    result = rosseck.fit(**trips.write(tmp_path, logs))
    assert seconds_of(result, "effort pulsing faster than the log") > 0.8 * pulsed_s > 60
    assert seconds_of(by_true_effort, "effort pulsing faster than the log") == 0
    assert holds(w_at(result["curve"], 80), w_at(by_true_effort["curve"], 80)["value"])


def test_a_motors_torque_needs_a_drive_but_no_curve(trips, by_true_effort, tmp_path):
    drive = {"motors": 8, "gear_ratio": 5.0, "gear_efficiency": 0.96, "wheel_diameter_m": 0.8}
    logs = []
    for log in trips.logs:
        before_gears_kn = np.where(log["effort_kn"] < 0, 0.96 * log["effort_kn"], log["effort_kn"] / 0.96)
        logs.append(without(log, "effort_kn") | {"torque_nm": 1000 * before_gears_kn * 0.4 / (8 * 5)})
    with pytest.raises(rosseck.RosseckError, match=r"\[drive\] is missing.*torque"):
        rosseck.fit(**trips.write(tmp_path, logs))
    result = rosseck.fit(**replace(trips, train=trips.train | {"drive": drive}).write(tmp_path, logs))
    assert result["runs"][0]["effort_from"] == "torque"
    assert same_curve(result, by_true_effort, 1e-4)
    assert result["calibration"]["braking_scale"] == pytest.approx(by_true_effort["calibration"]["braking_scale"])


@pytest.mark.parametrize("logged", ["apart", "in both", "negative"])
def test_electric_braking_in_a_column_of_its_own(logged, trips, by_true_effort, tmp_path):
    logs = []
    for log in trips.logs:
        braking_kn = np.maximum(-log["effort_kn"], 0)
        effort_kn = log["effort_kn"] + braking_kn * (logged != "in both")
        sign = -1 if logged == "negative" else 1
        logs.append(log | {"effort_kn": effort_kn, "electric_brake_kn": sign * braking_kn})
    result = rosseck.fit(**trips.write(tmp_path, logs))
    assert same_curve(result, by_true_effort, 0.01)
    braked_kwh = by_true_effort["runs"][0]["electric_braking_kwh"]
    assert result["runs"][0]["electric_braking_kwh"] == pytest.approx(braked_kwh, rel=0.002)


def test_an_efforts_zero_is_taken_from_the_log(trips, by_true_effort, tmp_path):
    result = rosseck.fit(**trips.write(tmp_path, [log | {"effort_kn": log["effort_kn"] + 2} for log in trips.logs]))
    assert warned(result, "reads 2 kN at rest")
    assert same_curve(result, by_true_effort, 1e-3)


@pytest.mark.parametrize("diesel", [False, True])
def test_supply_power_gives_the_coasting_the_auxiliaries_and_the_losses(diesel, trips, by_true_effort, tmp_path):
    case = as_the_meter_reads(trips, random.Random(0), diesel)
    result = rosseck.fit(**case.write(tmp_path))
    assert result["runs"][0]["effort_from"] == "supply"
    assert result["coasting"]["seconds"] == pytest.approx(by_true_effort["coasting"]["seconds"], rel=0.2)
    assert result["calibration"]["auxiliary_kw"]["value"] == pytest.approx(case.hidden["auxiliary_kw"], rel=0.15)
    assert holds(result["calibration"]["efficiency"], case.hidden["efficiency"])
    assert case.is_covered(result)
    assert (seconds_of(result, "braking that the supply does not show") > 100) == diesel


def test_line_current_and_voltage_serve_and_may_have_no_sign(trips, tmp_path):
    case = as_the_meter_reads(trips, random.Random(0))
    logs = [
        without(log, "supply_kw") | {"supply_current_a": log["supply_kw"] / 1.5, "voltage_v": 0 * log["brake"] + 1500}
        for log in case.logs
    ]
    assert same_curve(rosseck.fit(**case.write(tmp_path, logs)), rosseck.fit(**case.write(tmp_path)), 1e-4)
    unsigned = [log | {"supply_current_a": np.abs(log["supply_current_a"])} for log in logs]
    result = rosseck.fit(**case.write(tmp_path, unsigned))
    assert warned(result, "has no sign")
    assert case.is_covered(result)
    with pytest.raises(rosseck.RosseckError, match="no power without voltage_v"):
        rosseck.fit(**case.write(tmp_path, [without(log, "voltage_v") for log in logs]))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda kw: 1000 * kw, "is in W"),
        (lambda kw: -kw, "negative wherever the train pulls"),
    ],
)
def test_a_supply_in_a_wrong_unit_or_sign_is_refused(spoil, words, trips, tmp_path):
    case = as_the_meter_reads(trips, random.Random(0))
    with pytest.raises(rosseck.RosseckError, match=words):
        rosseck.fit(**case.write(tmp_path, [log | {"supply_kw": spoil(log["supply_kw"])} for log in case.logs]))


def test_a_tilted_torque_curve_is_fitted(tmp_path):
    case = modern_case("shape", 0)
    result = rosseck.fit(**case.write(tmp_path))
    assert case.is_covered(result)
    assert case.error_of(result) < 0.04
    assert all(map(holds, result["calibration"]["torque_tilt"], case.hidden["torque_tilt"]))


def test_the_curve_factor_is_fitted_and_written(tmp_path):
    case = modern_case("curves", 0)
    files = case.write(tmp_path)
    found = rosseck.fit(**files, update_train=True)["calibration"]["curve_factor"]
    assert found["value"] == pytest.approx(case.hidden["curve_factor"], abs=0.08)
    written = tomllib.loads(files["train"].read_text())["resistance"]
    assert written["curve_factor"] == pytest.approx(found["value"], rel=1e-5)
    assert rosseck.fit(**files)["calibration"]["curve_factor"]["value"] == pytest.approx(found["value"], abs=0.01)


def test_plans_the_board_and_the_bench_use_the_curve_factor(example, tmp_path):
    """Twice the resistance of a curve of 1,355 m is that of one of 705 m."""
    wide, tight = (route_of((0, 0, 80, radius_m), (3000, 0, 80)) for radius_m in (1355, 705))
    doubled = edited(TRAIN, tmp_path / "doubled.toml", resistance={"curve_factor": 2.0})
    files = [
        {"train": doubled, "route": write_route(tmp_path / "wide.csv", wide)},
        {"train": TRAIN, "route": write_route(tmp_path / "tight.csv", tight)},
    ]
    one, other = (rosseck.plan(**named) for named in files)
    assert one["energy_kwh"] == pytest.approx(other["energy_kwh"])
    assert one["energy_kwh"] > 1.01 * rosseck.plan(train=TRAIN, route=files[0]["route"])["energy_kwh"]
    tables = compiled(Inputs().train(doubled), wide)["tables.bin"]
    assert tables == compiled(example, tight)["tables.bin"]
    one, other = (rosseck.bench(**named, out=named["route"].with_suffix(".run")) for named in files)
    assert one["energy_kwh"] == pytest.approx(other["energy_kwh"])


def test_a_file_that_states_the_first_five_uncertainties_as_0_is_exact():
    zeros = dict.fromkeys(["mass_percent", "torque_percent", "rotating_mass_factor", "height_m", "position_m"], 0)
    assert not any(Uncertainty(**zeros).model_dump().values())
    assert Uncertainty(**zeros, curve_percent=30).model_dump() == zeros | {
        "curve_percent": 30,
        "torque_shape_percent": 0,
        "load_percent": 0,
    }
    nearly = Uncertainty(**zeros | {"height_m": 0.1})
    assert (nearly.curve_percent, nearly.torque_shape_percent) == (70, 4)


def test_a_drive_with_no_curve_can_be_deployed_and_driven(example, tmp_path):
    train = edited(TRAIN, tmp_path / "t.toml", drive={"curve": []})
    route = write_route(tmp_path / "r.csv", route_of((0, 0, 60), (1000, 0, 60)))
    assert warned(rosseck.deploy(train=train, route=route, check=True), "no [[drive.curve]]")
    assert warned(rosseck.bench(train=train, route=route, out=tmp_path / "x.run"), "stand-in motors")
    assert changed(example, drive={"curve": []}).wheel_diameter_m == example.wheel_diameter_m


def test_coasting_catches_an_error_of_the_effort_that_is_not_fitted(trips, tmp_path):
    """The drive's figure leaves out a loss that grows with the speed."""
    logs = [
        log | {"effort_kn": log["effort_kn"] + (log["effort_kn"] != 0) * log["speed_kmh"] / 60} for log in trips.logs
    ]
    files = trips.write(tmp_path, logs)
    result = rosseck.fit(**files, report=tmp_path / "r.html")
    alone = result["coasting"]["curve"]
    assert not result["coasting"]["agrees"]
    assert warned(result, "leaves out losses which grow with the speed")
    band = w_at(result["curve"], alone["speed_kmh"])
    assert ((band["low"] <= alone["value"]) & (alone["value"] <= band["high"])).all()
    assert trips.is_covered(result)
    assert "disagrees with the full fit" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_what_the_band_leaves_out_is_said_in_the_words_the_json_and_the_report(by_true_effort, tmp_path):
    case = service_trips(random.Random("one way"), count=1, coasts=False)
    files, report = case.write(tmp_path), tmp_path / "r.html"
    result = rosseck.fit(**files)
    assert result["coasting"] is None
    for words in ("go one way", "cross wind", "too little coasting"):
        assert any(words in sentence for sentence in result["not_covered"]), words
    assert not any("one way" in sentence or "coasting" in sentence for sentence in by_true_effort["not_covered"])
    options = "--train", files["train"], "--route", files["route"], "--model", "davis", "--report", report
    said = rosseck_command("fit", *files["runs"], *options).stdout
    page = report.read_text(encoding="utf-8").replace("&#39;", "'")
    assert all(sentence in said and sentence in page for sentence in result["not_covered"])
