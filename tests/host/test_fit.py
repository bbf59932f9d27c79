"""The fit, on logs from the bench's train and on the reference cases of an independent model."""

import json
import shutil
import tomllib

import numpy as np
import pytest

import rosseck
from support import edited, rosseck_process, seconds_of, warned, width, write_table
from support.field import (
    EXACT,
    KINDS,
    TRAIN,
    drive_in_service,
    field_case,
    largest_error,
    rows_of,
    with_noise,
    without,
)


def error_of(result, truth, *speeds):
    return largest_error(result["a"]["value"], result["b"]["value"], truth.a, truth.b, *speeds)


@pytest.fixture(scope="module")
def service():
    return field_case("service", 0)


@pytest.fixture
def fit(service, tmp_path):
    """Fits these logs, or the service run, on the service run's route."""
    files = service.write(tmp_path)

    def fit_logs(*logs, **options):
        runs = [write_table(tmp_path / f"log{number}.csv", log) for number, log in enumerate(logs, 1)]
        return rosseck.fit(**files | {"runs": runs or files["runs"]} | options)

    return fit_logs


def train_with(tmp_path, old="", new="", more=""):
    path = tmp_path / "train.toml"
    path.write_text(TRAIN.read_text().replace(old, new, 1) + more)
    return path


@pytest.mark.parametrize(
    ("case", "exact", "most"),
    [
        *((f"fit/{kind}", exact, 0.025 if exact else 0.08) for kind in KINDS[:-1] for exact in (True, False)),
        ("rough/datasheet", False, 0.08),
        ("rough/survey", False, 0.1),
        ("rough/campaign", False, 0.05),
    ],
)
def test_the_reference_cases(case, exact, most, reference, figure, tmp_path):
    folder, train = reference / case, tmp_path / "train.toml"
    truth = json.loads((folder / "truth.json").read_text())
    train.write_text((folder / "train.toml").read_text() + EXACT * exact)
    runs = sorted(folder.glob("run*.csv"))
    result = rosseck.fit(runs, train=train, route=folder / "route.csv", wind=len(runs) > 1)
    error = largest_error(result["a"]["value"], result["b"]["value"], truth["a"], truth["b"])
    figure(f"fit, reference case {case}{', stated as exact' * exact}: {error:.2%} off")
    assert error <= most
    assert result["a"]["high"] < (1.1 if exact else 1.2) * result["a"]["value"]
    # Of so many intervals at 95 %, one may just miss. The benchmark counts how often.
    for name in truth.keys() & result.keys():
        assert abs(result[name]["value"] - truth[name]) <= 0.75 * width(result[name])


def test_one_steady_speed_is_refused_with_the_driving_that_would_help(reference):
    folder = reference / "fit" / "narrow"
    done = rosseck_process("fit", folder / "run.csv", "--train", folder / "train.toml", "--route", folder / "route.csv")
    assert done.returncode == 1
    assert not done.stdout
    assert "cannot separate" in done.stderr
    assert "coast" in done.stderr


def test_one_steady_speed_is_enough_with_a_coefficient_held(tmp_path):
    case = field_case("narrow", 0)
    with pytest.raises(rosseck.RosseckError, match="cannot separate a from b"):
        rosseck.fit(**case.write(tmp_path))
    result = rosseck.fit(**case.write(tmp_path), fix={"b": case.truth.b})
    assert result["b"]["fixed"]
    assert result["a"]["value"] == pytest.approx(case.truth.a, rel=0.08)


def test_faults_are_left_out_and_reported(tmp_path):
    case = field_case("faulty", 0)
    result = rosseck.fit(**case.write(tmp_path))
    reasons = {item["reason"] for item in result["exclusions"]}
    assert reasons >= {"standstill", "braking", "brake release", "wheel slip", "speed spike", "gap"}
    assert seconds_of(result, "gap") == pytest.approx(15.1)
    assert error_of(result, case.truth) < 0.08
    assert result["runs"][0]["current_zero_a"] == pytest.approx(9, abs=0.3)
    assert warned(result, "at rest")


def test_a_worn_wheel_is_measured_between_the_stops(tmp_path):
    case = field_case("worn", 0)
    result = rosseck.fit(**case.write(tmp_path))
    assert result["runs"][0]["speed_scale"] == pytest.approx(1 / 1.02, abs=0.001)
    assert result["runs"][0]["placed_by"] == "stops"
    assert error_of(result, case.truth) < 0.08


def test_wind_needs_both_directions_and_is_suggested_by_them(tmp_path):
    case = field_case("wind", 0)
    files = case.write(tmp_path)
    assert rosseck.fit(**files)["wind_kmh"]["value"] == pytest.approx(case.truth.wind_kmh, abs=2)
    assert warned(rosseck.fit(**files | {"wind": False}), "try --wind")
    with pytest.raises(rosseck.RosseckError, match="other direction"):
        rosseck.fit(**files | {"runs": files["runs"][:1]})


def test_braking_is_inferred_where_it_was_not_logged(service, fit):
    result = fit(without(service.logs[0], "brake"))
    assert warned(result, "braking was inferred")
    assert seconds_of(result, "inferred braking") > 100
    assert result["a"]["value"] == pytest.approx(fit()["a"]["value"], rel=0.03)


def test_one_brief_unlogged_braking_is_left_out(service, fit):
    log, clean = service.logs[0], fit()
    first = np.flatnonzero((log["notch"] == 0) & (log["brake"] == 0) & (log["speed_kmh"] > 70))[100]
    lost_kmh = np.interp(np.arange(len(log["time_s"])) - first, [0, 30, 50, 80], [0, 0.7, 0.7, 0])
    result = fit(log | {"speed_kmh": (log["speed_kmh"] - lost_kmh).round(2)})
    left_out_s = seconds_of(result, "unexplained drag")
    assert 0 < left_out_s <= clean["runs"][0]["used_s"] - result["runs"][0]["used_s"] < 60
    assert result["a"]["value"] == pytest.approx(clean["a"]["value"], rel=0.02)


def test_start_and_reverse_place_a_run_without_position(service, fit, locomotive):
    back = with_noise(drive_in_service(locomotive, service.route, service.truth, 1, -1), np.random.default_rng(0))
    part = rows_of(back, slice(3000, None))
    placed = fit(without(part, "position_m"), start_m=part["position_m"][0], reverse=True)
    assert placed["a"]["value"] == pytest.approx(fit(part)["a"]["value"], rel=0.02)
    assert placed["runs"][0]["to_m"] == pytest.approx(0, abs=20)


def test_a_run_in_the_wrong_place_is_never_fitted_without_a_word(service, fit):
    try:
        warnings = fit(without(service.logs[0], "position_m"), start_m=3100)["warnings"]
    except rosseck.RosseckError as error:
        warnings = error.warnings
    assert any("--start-m" in warning for warning in warnings)


def test_pooling_narrows_the_interval_and_names_the_odd_run(service, fit, locomotive, tmp_path):
    exact = edited(TRAIN, tmp_path / "exact.toml", uncertainty=tomllib.loads(EXACT)["uncertainty"])
    dragging = field_case("service", 0, a=service.truth.a + 0.6).truth
    logs = [
        with_noise(drive_in_service(locomotive, service.route, truth, seed), np.random.default_rng(seed))
        for seed, truth in enumerate([service.truth] * 3 + [dragging])
    ]
    pooled, single = fit(*logs[:3], train=exact), fit(logs[0], train=exact)
    assert not pooled["warnings"]
    assert np.ptp([*pooled["a"].values()]) < 0.75 * np.ptp([*single["a"].values()])
    assert [warning.split(" by ")[0] for warning in fit(*logs)["warnings"]] == [
        "log4.csv disagrees with the other runs"
    ]


def test_a_stretch_is_excluded_by_position(service, fit):
    log = service.logs[0]
    tunnel = (log["position_m"] > 4000) & (log["position_m"] < 7000)
    spoilt = log | {"current_a": log["current_a"] * np.where(tunnel, 1.01, 1)}
    clean, excluded = fit(exclude=[(4000, 7000)]), fit(spoilt, exclude=[(7000, 4000)])
    assert excluded["a"]["value"] == pytest.approx(clean["a"]["value"], rel=1e-3)
    assert seconds_of(excluded, "excluded by position") >= 0.1 * tunnel.sum()


def test_a_third_term_is_advised_only_where_there_is_one(fit, tmp_path):
    assert not fit()["third_term"]["supported"]
    assert warned(fit(model="davis"), "do not support")
    case = field_case("service", 1, linear=0.03, gust_permille=0.01)
    (tmp_path / "davis").mkdir()
    result = rosseck.fit(**case.write(tmp_path / "davis"), model="davis")
    assert result["third_term"]["supported"]
    assert result["linear"]["value"] == pytest.approx(0.03, abs=0.005)


def test_the_same_curve_in_all_three_units(fit, locomotive):
    result = fit()
    force_kn = (result["a"]["value"] + result["b"]["value"] * 72**2) * locomotive.weight_kn / 1000
    for key, speed, factor in (("newton_ms", 20, 1000), ("kn_kmh", 72, 1)):
        terms = [result[key][letter]["value"] for letter in "CBA"]
        assert np.polyval(terms, speed) == pytest.approx(factor * force_kn)


def test_the_systematic_interval_is_the_files_share_and_newtons_cover_the_mass(fit, tmp_path):
    usual, exact = fit(), fit(train=train_with(tmp_path, more=EXACT))
    assert exact["systematic"] is None
    assert 0 < width(usual["systematic"]["a"]) < width(usual["a"])
    assert all(width(exact["calibration"][key]) == 0 for key in ("rotating_mass_factor", "position_shift_m"))
    shares = [width(term) / 2 / term["value"] for term in (usual["a"], usual["newton_ms"]["A"])]
    assert shares[1] == pytest.approx(np.hypot(shares[0], 0.05))


def test_update_train_keeps_everything_else(fit, tmp_path):
    path = shutil.copy(TRAIN, tmp_path / "mine.toml")
    result = fit(train=path, update_train=True)
    found = {"a": result["a"], "b": result["b"], "curve_factor": result["calibration"]["curve_factor"]}
    written = tomllib.loads(path.read_text())["resistance"]
    assert written == {name: pytest.approx(term["value"], rel=1e-5) for name, term in found.items()}
    kept = [line for line in path.read_text().splitlines() if not line.startswith("curve_factor")]
    pairs = zip(TRAIN.read_text().splitlines(), kept, strict=True)
    assert [new[:3] for old, new in pairs if old != new] == ["a =", "b ="]


@pytest.mark.parametrize(("mistake", "words"), [("kg", "in kg"), ("percent", "in % under")])
def test_implausible_units_draw_a_warning(mistake, words, service, fit, tmp_path):
    options = {"train": train_with(tmp_path, "mass_t = 420", "mass_t = 420000")}
    if mistake == "percent":
        columns = {"position_m": service.route.position_m, "gradient_permille": service.route.gradient_permille / 10}
        options = {"route": write_table(tmp_path / "percent.csv", columns)}
    try:
        warnings = fit(**options)["warnings"]
    except rosseck.RosseckError as error:
        warnings = error.warnings
    assert any(words in warning for warning in warnings)


def test_the_same_run_twice_is_refused(service, fit):
    with pytest.raises(rosseck.RosseckError, match="given twice"):
        fit(service.logs[0], service.logs[0])
