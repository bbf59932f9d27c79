"""The values that Petersen, Ammann and Heumann printed, and what each study refuses."""

import numpy as np
import pytest

import rosseck
from rosseck import RosseckError, study
from support import EXAMPLES, rosseck_json, route_of, write_route, write_table

GOOD, BAD, HEUMANN = (EXAMPLES / name for name in ("good-runner.toml", "bad-runner.toml", "heumann.toml"))
HUMP = {"route": EXAMPLES / "hump.csv", "good": GOOD, "bad": BAD, "radius_m": 300}


@pytest.fixture
def train(tmp_path):
    def write(a, more=""):
        path = tmp_path / f"{a} {len(more)}.toml"
        path.write_text(f"mass_t = 300\nrotating_mass_factor = 1.04\n[resistance]\na = {a}\nb = 0\n{more}")
        return path

    return write


@pytest.fixture
def route(tmp_path):
    return lambda *rows: write_route(tmp_path / "route.csv", route_of(*rows))


def engine(adhesive_t):
    return f"[locomotive]\nmass_t = 100\nadhesive_mass_t = {adhesive_t}\n"


def test_petersens_values(train):
    steam = rosseck_json("study", "haul", "--train", train(3, engine(50)), "--gradient", 25)
    found = steam["trailing_t"], steam["virtual_height_ratio"], steam["best_gradient_permille"]
    assert found == pytest.approx((167.9, 1.787, 12.0), rel=0.005)
    assert steam["limited_by"] == "adhesion"
    electric = study.haul(train=train(3, engine(100)), gradient=55)
    assert (electric["trailing_t"], electric["best_gradient_permille"]) == pytest.approx((158.6, 18.21), rel=0.005)


def test_at_speed_the_effort_curve_sets_a_load_that_the_plan_can_just_hold(tmp_path, route):
    result = study.haul(train=EXAMPLES / "locomotive.toml", gradient=12, speed=70)
    loaded = tmp_path / "loaded.toml"
    loaded.write_text((EXAMPLES / "locomotive.toml").read_text().replace("= 420", f"= {80 + result['trailing_t']}"))
    climb = rosseck.plan(train=loaded, route=route((0, 12), (60_000, 12)))
    assert result["limited_by"] == "effort curve"
    assert max(climb["profile"]["speed_kmh"]) == pytest.approx(70, abs=0.01)


def test_a_routes_ruling_gradient_and_virtual_height(train, route):
    files = {"train": train(3, engine(50)), "route": route((0, 25), (4000, -10), (5000, 0))}
    up, back = study.haul(**files)["route"], study.haul(**files, reverse=True)["route"]
    assert (up["trailing_t"], up["rise_m"], up["virtual_height_m"]) == pytest.approx((167.9, 90, 178.7), rel=0.001)
    assert (back["ruling_gradient_permille"], back["position_m"]) == (10, 5000)


def test_a_runs_work_is_as_predicted(demo, true_train):
    work = study.haul(train=true_train, route=EXAMPLES / "line.csv", run=demo["run"])["work"]
    assert work["steady_kwh"] < work["predicted_kwh"] == pytest.approx(work["measured_kwh"], rel=0.01)


@pytest.mark.parametrize(("gradient", "message"), [(80, "cannot climb 80 ‰ even alone"), (-4, "rolls by itself")])
def test_no_load_is_given_where_there_is_none(gradient, message, train):
    with pytest.raises(RosseckError, match=message):
        study.haul(train=train(3, engine(50)), gradient=gradient)


def test_ammanns_retarder():
    ends = "--from-m", 20, "--to-m", 28, "--height-m", 3
    result = rosseck_json("study", "retarder", EXAMPLES / "retarder-run.csv", "--train", GOOD, *ends)
    found = [
        result[key] for key in ("braking_height_m", "per_metre", "sure_per_metre", "length_per_height", "length_m")
    ]
    assert found == pytest.approx([8 * 0.298, 0.298, 0.20, 5.0, 15], rel=0.015)
    inside = study.retarder(EXAMPLES / "retarder-run.csv", train=GOOD, from_m=22, to_m=26)
    assert inside["per_metre"] == pytest.approx(0.298, rel=0.015)
    assert "just outside" in inside["warnings"][0]
    with pytest.raises(RosseckError, match="not all through"):
        study.retarder(EXAMPLES / "retarder-run.csv", train=GOOD, from_m=20, to_m=80)


@pytest.mark.parametrize("heading", [1, -1])
def test_a_retarder_on_a_slope_from_a_noisy_log_without_position(heading, train, route, tmp_path):
    along = np.linspace(0, 60, 6001)
    speed = np.sqrt(64 + 2 * 9.80665 / 1.04 * (0.017 * along - 0.2 * np.clip(along - 20, 0, 15)))
    passed_s = np.append(0, np.cumsum(0.01 / speed[1:]))
    time_s = np.arange(0, passed_s[-1], 0.05)
    noisy = 3.6 * np.interp(time_s, passed_s, speed) + np.random.default_rng(0).normal(0, 0.1, len(time_s))
    run = write_table(tmp_path / "run.csv", {"time_s": time_s, "speed_kmh": noisy})
    ends = {"from_m": 20, "to_m": 35} if heading > 0 else {"from_m": 80, "to_m": 65}
    result = study.retarder(run, train=train(3), route=route((0, -20 * heading), (100, 0)), **ends)
    assert (result["braking_height_m"], result["fall_m"], result["resistance_height_m"]) == pytest.approx(
        (3, 0.3, 0.045), rel=0.015
    )


def test_ammanns_wagons_over_the_crest_and_down_the_hump(train, route):
    result = study.hump(**HUMP | {"good": train(6.2), "bad": train(12)}, speed=5.4)
    profile = result["good"]["profile"]
    assert (result["good"]["free_from_m"], result["bad"]["free_from_m"]) == pytest.approx((1.86, 3.60), rel=0.015)
    assert np.interp(12.6, profile["position_m"], profile["time_s"]) == pytest.approx(7.29, rel=0.015)
    high = study.hump(route=route((0, -56), (100, 0), (270, 0)), good=train(3), bad=train(28), speed=0.1)
    assert high["good"]["end_height_m"] == pytest.approx(4.8, rel=0.015)
    assert high["good"]["run_out_m"] is None
    assert high["bad"]["run_out_m"] == pytest.approx(200, abs=0.01)


def test_the_fastest_push_just_keeps_the_wagons_apart():
    result = study.hump(**HUMP, points_m=120)
    push_ms = result["fastest_push_kmh"] / 3.6

    def passes_s(runner, position_m):
        profile = result[runner]["profile"]
        return np.interp(position_m, profile["position_m"], profile["time_s"])

    assert 9 / push_ms + passes_s("good", 120 - 4.5) - passes_s("bad", 120 + 10 + 4.5) == pytest.approx(1, abs=0.01)
    assert study.hump(**HUMP, points_m=120, speed=3.7 * push_ms)["spare_s"] < 0
    beyond = study.hump(**HUMP, points_m=800)
    assert beyond["fastest_push_kmh"] is None
    assert "No pushing speed" in beyond["warnings"][0]


def test_heumanns_values(figure):
    result = rosseck_json("study", "curve", "--vehicle", HEUMANN, "--radius", 190, "--speed", 35.1)
    found = [
        result[phase][force] for phase in ("entry", "steady") for force in ("guiding_force_kn", "lateral_force_kn")
    ]
    miss = np.abs(np.array(found) / [129.4, 99.6, 96.1, 69.4] - 1).max()
    figure(f"Heumann's forces: within {miss:.1%}")
    assert miss <= 0.03
    assert result["entry"]["y_over_q"] == pytest.approx(5.08 / (4 * 1.57), rel=0.03)
    assert "cant" in result["leaves_out"]


def test_the_limit_speed_and_cant():
    curve = {"vehicle": HEUMANN, "radius": 300}
    limit_kmh = study.curve(**curve, speed=0, y_over_q=0.7)["steady"]["limit_kmh"]
    assert study.curve(**curve, speed=limit_kmh)["steady"]["y_over_q"] == pytest.approx(0.7, abs=0.001)
    balanced = study.curve(**curve, speed=3.6 * (9.80665 * 0.1 * 300) ** 0.5, cant_mm=150)
    assert balanced["steady"]["y_over_q"] == pytest.approx(study.curve(**curve, speed=0)["steady"]["y_over_q"])
    too_fast = study.curve(**curve, speed=200, y_over_q=3)
    assert too_fast["entry"]["limited_by"] == "wheel lift"
    assert "A wheel lifts" in too_fast["warnings"][0]


def test_the_hardest_curves_of_a_route_and_of_a_run(route, tmp_path):
    line = route((0, 0, 30, 190), (300, 0, 80), (600, 0, 80, 500), (700, 5, 80, 500), (900, 0, 80))
    by_limit = study.curve(vehicle=HEUMANN, route=line)
    assert [(row["from_m"], row["to_m"]) for row in by_limit["curves"]] == [(600, 900), (0, 300)]
    log = {"time_s": range(90), "speed_kmh": [36] * 90, "position_m": range(0, 900, 10), "torque_nm": [500] * 90}
    run = write_table(tmp_path / "run.csv", log)
    by_run = study.curve(vehicle=HEUMANN, route=line, run=run)
    assert by_run["entry"] == pytest.approx(study.curve(vehicle=HEUMANN, radius=190, speed=36)["entry"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[1, 5]", "[1, 2, 3, 5]", "two fixed axles"),
        ("[1, 5]", "[0]", "counted from 1 to 5"),
        ("8.5]", "12]", "within length_m"),
        ("mass_t", "bogies = 2\nmass_t", "cannot model bogies"),
        ("11.0\naxles_m = [2.5, 4.0, 5.5, 7.0, 8.5]", "26\naxles_m = [2, 4, 20, 22, 24]", "are bogies"),
    ],
)
def test_a_vehicle_that_cannot_be_modelled_is_refused(old, new, message, tmp_path):
    (tmp_path / "v.toml").write_text(HEUMANN.read_text().replace(old, new))
    with pytest.raises(RosseckError, match=f"v.toml: .*{message}"):
        study.curve(vehicle=tmp_path / "v.toml", radius=190, speed=30)
