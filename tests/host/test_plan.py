"""Running times: Rosseck's own, cases with a closed form, and the faults that other calculators have had."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rosseck
from rosseck._model.route import Line
from rosseck._plan.course import Survey
from rosseck._plan.plan import make_plan
from rosseck._plan.running import Runner
from support import DATA, EXAMPLES, changed, read_csv, rosseck_json, route_of, write_route

EXPRESS = EXAMPLES / "express.toml"
# No resistance, 0.5 m/s² both ways on the level: everything has a closed form.
SIMPLE = """mass_t = 100
rotating_mass_factor = 1
length_m = {length_m}
[resistance]
a = 0
b = 0
[traction]
speed_kmh = [0, 200]
effort_kn = [50, 50]
[brake]
deceleration_ms2 = 0.5
"""


@pytest.fixture
def plan(tmp_path):
    def plan_rows(*rows, stops=(), train=None, length_m=0, **options):
        (tmp_path / "t.toml").write_text(train or SIMPLE.format(length_m=length_m))
        route = write_route(tmp_path / "r.csv", route_of(*rows, stops=stops))
        return rosseck.plan(train=tmp_path / "t.toml", route=route, **options)

    return plan_rows


def speed_at(result, position_m):
    return np.interp(position_m, result["profile"]["position_m"], result["profile"]["speed_kmh"])


def test_guesten_mansfeld(figure):
    result = rosseck_json("plan", "--train", EXPRESS, "--route", EXAMPLES / "guesten-mansfeld.csv")
    (point,) = result["brake_points"]
    figure(f"Güsten–Mansfeld: {result['time_s'] / 60:.3f} min, braking at {point['position_m']:.1f} m")
    assert result["time_s"] / 60 == pytest.approx(32.39, rel=0.002)
    assert point["position_m"] == pytest.approx(31_468, abs=5)
    assert point["speed_kmh"] == pytest.approx(67.6, abs=0.1)
    assert sum(section["time_s"] for section in result["sections"]) == pytest.approx(result["time_s"])
    assert 31_800 - point["position_m"] == pytest.approx(
        rosseck.brake(train=EXPRESS, speed=point["speed_kmh"])["distance_m"], abs=0.1
    )


def test_rossecks_row_12(plan, figure):
    steady = re.sub(r"effort_kn = .*", f"effort_kn = {[6210 * 0.00980665] * 11}", EXPRESS.read_text())
    climb = plan((0, -5, 90), (9000, 10, 90), (14_000, 0, 90), (16_000, 0, 90), train=steady)["sections"][1]
    figure(f"Rosseck's row 12: {climb['to_kmh']:.2f} km/h after {climb['time_s']:.1f} s")
    assert climb["from_kmh"] == pytest.approx(90)
    assert climb["to_kmh"] == pytest.approx(53.07, abs=0.1)
    assert climb["time_s"] == pytest.approx(255.4, abs=0.2)


def test_braking_curves_that_end_at_the_limit_give_the_plan_that_whole_ones_do(locomotive, monkeypatch):
    limits = [(0, 0, 110), (3000, -8, 60), (3080, 5, 80), (6000, 0, 40), (8000, 0, 100), (8100, 0, 100)]
    line = Line(route_of(*limits, stops=[0, 3150, 7900, 8100]), locomotive.length_m)
    short = make_plan(locomotive, line, "wet", None, [])
    monkeypatch.setattr(Survey, "_draw", lambda survey, *target: survey.brakes.curve(line, *target, survey.top_ms))
    whole = make_plan(locomotive, line, "wet", None, [])
    assert short.profile.brake_points == whole.profile.brake_points
    assert len(whole.profile.brake_points) >= 4
    assert short.profile.speed_ms.tolist() == whole.profile.speed_ms.tolist()


def test_time_energy_and_a_stops_supplement(plan):
    result = plan((0, 0, 72), (3000, 0, 72), (5000, 0, 72), stops=[3000])
    assert [stop["arrival_s"] for stop in result["stops"]] == pytest.approx([190, 330], abs=0.01)
    assert [stop["supplement_s"] for stop in result["stops"]] == [pytest.approx(40, abs=0.01), None]
    assert result["energy_kwh"] == pytest.approx(2 * 0.5 * 100e3 * 20**2 / 3.6e6, rel=1e-3)
    assert [point["position_m"] for point in result["brake_points"]] == pytest.approx([2600, 4600], abs=0.01)


def test_legs_that_are_run_together_are_as_each_alone(locomotive):
    rows = [(0, 0, 110), (3000, -8, 60), (3080, 5, 80), (6000, 0, 40), (8000, 0, 100), (8100, 0, 100)]
    runner = Runner(Survey(locomotive, Line(route_of(*rows, stops=[0, 3150, 7900, 8100]), locomotive.length_m), "wet"))
    legs, orders = runner.survey.legs(), {"coasts": [(2000, 3150), (7000, 7500)], "holds": [(1000, 5000, 15)]}
    together = runner.run_each(legs, **orders)
    assert len(together) == 3
    assert together[0].time_s[-1] > runner.run(legs[0]).time_s[-1] + 5
    for leg, profile in zip(legs, together, strict=True):
        alone = runner.run(leg, **orders)
        assert profile.brake_points == alone.brake_points
        assert profile.speed_ms.tolist() == alone.speed_ms.tolist()
        assert profile.time_s == pytest.approx(alone.time_s)
        assert profile.energy_kwh == pytest.approx(alone.energy_kwh)


@pytest.mark.parametrize("stop_m", [150, 2900, 3040, 3150, 5990, 6000, 7990])
def test_a_supplement_is_what_the_plan_saves_without_that_stop(stop_m, plan):
    rows = [(0, 0, 110), (3000, -8, 60), (3080, 5, 80), (6000, 0, 40), (7000, 0, 100), (8100, 0, 100)]
    rows = sorted({*rows, (stop_m, *max(row for row in rows if row[0] <= stop_m)[1:])})
    stopping, passing = plan(*rows, stops=[stop_m], length_m=200), plan(*rows, length_m=200)
    assert stopping["stops"][0]["supplement_s"] == pytest.approx(stopping["time_s"] - passing["time_s"], abs=0.02)


def test_a_train_that_stalls_is_reported_with_the_place(plan):
    with pytest.raises(rosseck.RosseckError, match=r"stalls at 426[34] m"):  # 20²/(2 × 0.08840) m up the 60 ‰
        plan((0, 0, 72), (2001, 60, 72), (9000, 0, 72))
    with pytest.raises(rosseck.RosseckError, match="stalls at 2000 m"):
        plan((0, 0, 72), (2000, 60, 72), (2100, 0, 72), (3000, 0, 72), stops=[2000])


def test_a_descent_that_the_brakes_cannot_hold_is_reported(plan):
    rows = (0, 0, 90), (2000, -60, 90), (3000, 0, 90), (9000, 0, 90)
    with pytest.raises(
        rosseck.RosseckError, match="cannot hold the train at 90 km/h on the descent of 60.0 ‰ at 2000 m"
    ):
        plan(*rows, train=EXPRESS.read_text())
    assert max(plan(*rows, train=EXPRESS.read_text(), rail="dry")["profile"]["speed_kmh"]) <= 90 + 1e-9


@pytest.mark.parametrize("more", [-1e-9, 0, 1e-9])
def test_a_gradient_at_the_balancing_point(more, plan):
    balanced = 500 / 9.80665 + more
    assert plan((0, 0, 72), (1000, balanced, 72), (6000, 0, 72), (7000, 0))["time_s"] == pytest.approx(390, abs=0.01)


def test_a_crawl_at_the_balancing_speed(plan):
    fading = SIMPLE.format(length_m=0).replace("[0, 200]", "[0, 10]").replace("[50, 50]", "[50, 0]")
    result = plan((0, 40, 72), (1000, 40, 72), train=fading)
    assert speed_at(result, [300, 900]) == pytest.approx(10 * (1 - 39.2266 / 50), abs=0.001)


def test_a_400_m_train_holds_a_limit_until_its_rear_is_clear(plan):
    result = plan((0, 0, 72), (2000, 0, 36), (2500, 0, 72), (6000, 0), length_m=400)
    assert speed_at(result, [1700, 2000, 2500, 2900, 3200]) == pytest.approx([72, 36, 36, 36, 72])


def test_a_short_fast_section_and_sections_of_one_metre(plan):
    peak = plan((0, 0, 36), (1000, 0, 160), (1200, 0, 36), (3000, 0))
    assert max(peak["profile"]["speed_kmh"]) == pytest.approx(3.6 * 200**0.5) == peak["brake_points"][0]["speed_kmh"]
    fast = plan((0, 0, 36), (1000, 0, 160), (1001, 0, 36), (3000, 0))
    assert fast["time_s"] == pytest.approx(320, abs=0.01)
    slow = plan((0, 0, 72), (1003, 0, 36), (1004, 0, 72), (3000, 0))
    assert speed_at(slow, [1003, 1004]) == pytest.approx(36)
    assert slow["time_s"] == pytest.approx(200.05, abs=0.01)
    assert plan((0, 0, 72), (1, 0))["time_s"] == pytest.approx(8**0.5, rel=0.01)


def test_gradients_turn_with_direction_and_curves_do_not(plan):
    back = plan((0, 12, 90, 400), (1500, -3, 60), (4000, 0, 60), length_m=150, reverse=True)
    mirror = plan((0, 3, 60), (2500, -12, 90, 400), (4000, 0, 90), length_m=150)
    assert (back["time_s"], back["energy_kwh"]) == pytest.approx((mirror["time_s"], mirror["energy_kwh"]))
    assert back["profile"]["position_m"][0] == 4000
    assert back["stops"][0]["position_m"] == 0
    assert back["brake_points"][-1]["position_m"] == pytest.approx(4000 - mirror["brake_points"][-1]["position_m"])


def test_adhesion_caps_the_effort(plan):
    slippery = (
        SIMPLE.format(length_m=0) + f"[locomotive]\nmass_t = 25\nadhesive_mass_t = 25\nadhesion = {1 / 9.80665}\n"
    )
    assert plan((0, 0, 72), (3000, 0), train=slippery)["time_s"] == pytest.approx(150 + 40 + 20, abs=0.01)


SECTION = st.tuples(
    st.sampled_from([1, 7, 60, 300, 1500]), st.integers(-25, 20), st.sampled_from([20, 45, 50, 80, 120]), st.booleans()
)


@given(st.lists(SECTION, min_size=1, max_size=12), st.sampled_from([0.0, 400.0]), st.sampled_from([1, -1]))
def test_on_any_line_the_plan_keeps_every_limit_and_stop(locomotive, sections, length_m, heading):
    places = np.cumsum([0, *(section[0] for section in sections)])
    stops = [at for at, section in zip(places, sections, strict=False) if section[3]]
    rows = [(at, *section[1:3]) for at, section in zip(places, [*sections, sections[-1]], strict=True)]
    line = Line(route_of(*rows, stops=stops), length_m, heading)
    profile = make_plan(changed(locomotive, length_m=length_m), line, "wet", None, []).profile
    assert np.isfinite(profile.time_s).all()
    assert (np.diff(profile.time_s) > 0).all()
    assert (profile.speed_ms <= line.limits_ms(profile.along_m) + 1e-9).all()
    assert profile.along_m[profile.speed_ms == 0].tolist() == [stop.position_m for stop in line.stops]
    assert (np.diff(profile.speed_ms**2) / (2 * np.diff(profile.along_m))).min() > -1.7


@pytest.mark.parametrize("slack", [0.002, 0.03, 0.07, 0.2])
def test_slack_is_used_up_by_coasting(slack):
    files = {"train": EXAMPLES / "locomotive.toml", "route": EXAMPLES / "line.csv"}
    shortest = rosseck.plan(**files)
    result = rosseck.plan(**files, time=shortest["time_s"] * (1 + slack))
    assert result["time_s"] == pytest.approx(shortest["time_s"] * (1 + slack), abs=0.1)
    assert ["uses the full brake" in warning for warning in result["warnings"]] == [True] * (slack < 0.01)
    assert result["energy_kwh"] < result["steady"]["energy_kwh"] < shortest["energy_kwh"]


def test_on_the_level_the_best_coast_is_the_one_before_the_stop(plan):
    train = (EXAMPLES / "locomotive.toml").read_text()
    result = plan((0, 0, 100), (8000, 0), train=train, time=390)
    assert [coast["until_m"] for coast in result["coast_points"]] == [8000]
    with pytest.raises(rosseck.RosseckError, match="shortest running time is 3"):
        plan((0, 0, 100), (8000, 0), train=train, time=300)
    assert "early" in plan((0, 0, 100), (8000, 0), train=train, time=9000)["warnings"][0]


def test_the_csv_and_the_plot(tmp_path):
    (tmp_path / "r.csv").write_text("position_m,gradient_permille,stop\n0,0,\n900,0,=A1 $x^$\n")
    result = rosseck.plan(train=EXPRESS, route=tmp_path / "r.csv", out=tmp_path / "p.csv", plot=tmp_path / "p.png")
    last = read_csv(tmp_path / "p.csv")[-1]
    assert last["stop"] == "'=A1 $x^$"
    assert float(last["time_s"]) == pytest.approx(result["time_s"], abs=0.001)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(rosseck.RosseckError, match="also an input"):
        rosseck.plan(train=EXPRESS, route=tmp_path / "r.csv", out=tmp_path / "r.csv")


def test_the_braking_table_has_rossecks_table_xi_and_marks_what_cannot_be_held():
    rows = rosseck_json(
        "brake", "--train", DATA / "timetable-brake.toml", "--table", "--speed", 100, "--gradient", -60
    )["table"]
    table = {(row["speed_kmh"], row["gradient_permille"]): row["distance_m"] for row in rows}
    paper = {
        float(row["speed_kmh"]): float(row["paper_distance_m"])
        for row in read_csv(DATA / "braking.csv")
        if row["table"] == "XI"
    }
    assert {speed: table[speed, 0] for speed in paper} == pytest.approx(paper, rel=0.015, abs=0.5)
    assert table[100, -60] is None
    assert table[100, -10] > table[100, 0] > table[100, 10]
