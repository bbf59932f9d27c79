"""Heumann's tender and pony truck against his figures, and the bogies against a direct balance of forces."""

import tomllib

import numpy as np
import pytest
from scipy.optimize import least_squares

from rosseck import RosseckError, study
from support import EXAMPLES, edited, warned

G, S, F = 9.80665, 0.75, 0.25
TENDER = {"coupling_force_kn": 22.4, "coupling_height_m": 1.075}
PONY, LOTTER = EXAMPLES / "heumann-pony.toml", EXAMPLES / "lotter.toml"
FQ_KN = F * 8.3 * G
# His table 1, in the points of 190 m: km/h, tender, and P1, P2 on entry and in the curve, in units of f·Q.
TABLE_1 = [
    (35.1, False, [2.77, 3.03, 2.79, 1.22]),
    (0, False, [2.77, 0.48, 2.80, 0.26]),
    (35.1, True, [2.77, 3.61, 2.68, 2.55]),
    (0, True, [2.77, 1.80, 2.68, 1.17]),
]


def test_the_tenders_side_force(tmp_path, figure):
    vehicle = edited(EXAMPLES / "heumann.toml", tmp_path / "v.toml", **TENDER)
    result = study.curve(vehicle=vehicle, radius=190, speed=35.1)
    found_kn = [result[phase]["guiding_force_kn"] for phase in ("entry", "steady")]
    figure(f"Heumann's locomotive with a tender: P = {found_kn[0]:.1f} and {found_kn[1]:.1f} kN")
    assert found_kn == pytest.approx([141.2, 123.6], rel=0.04)
    assert result["entry"]["y_over_q"] == pytest.approx(0.86, rel=0.04)
    assert result["play_needed_mm"] == pytest.approx(30, abs=4)  # he finds the fourth axle just at the inner rail


@pytest.mark.parametrize(("speed", "tender", "his"), TABLE_1)
def test_the_pony_truck_against_table_1(speed, tender, his, tmp_path, figure):
    vehicle = edited(PONY, tmp_path / "v.toml", **TENDER if tender else {})
    wheels = study.curve(vehicle=vehicle, radius=190, speed=speed, gap_mm=17.5)["wheels"]
    ours = [wheel["guiding_force_kn"] / FQ_KN for phase in ("entry", "steady") for wheel in wheels[phase]]
    figure(f"Pony truck at {speed:g} km/h, {'with' if tender else 'no'} tender: {np.round(ours, 2)} for his {his}")
    assert ours == pytest.approx(his, abs=0.25)
    assert wheels["first_touch"][0]["guiding_force_kn"] / FQ_KN == pytest.approx(2.26, abs=0.01)


def by_direct_balance(path, radius_m, speed_kmh):
    """Every body's forces and moments in a steady curve, with stiff springs for flanges and joints. Returns P by axle.

    A body stands `outside(t)` beyond the outer rail, by two unknowns: an offset, and the place where it runs true.
    """
    vehicle = tomllib.loads(path.read_text())
    lead, axles = vehicle["leading"], vehicle["axles_m"]
    lead_kn = F * lead["axle_load_t"] * G / 2
    frame_kn = F * (vehicle["mass_t"] - lead["axle_load_t"] * len(lead["axles_m"])) * G / (2 * len(axles))
    middle_m, lotter = np.mean(lead["axles_m"]), lead["kind"] == "lotter"

    def forces(unknown, stiff):
        def outside(body, at_m):
            return unknown[2 * body] + (at_m**2 / 2 - at_m * unknown[2 * body + 1]) / radius_m

        sums, flanges = np.zeros((3, 2)), []

        def push(body, at_m, outward_kn):
            sums[body] += outward_kn, outward_kn * at_m

        def join(one, other, at_m, force):
            pull_kn = force(outside(one, at_m) - outside(other, at_m))
            push(one, at_m, -pull_kn)
            push(other, at_m, pull_kn)

        for at_m in lead["axles_m"] + axles:
            steers, wheel_kn = (1, lead_kn) if at_m < axles[0] else (0, frame_kn)
            holds = 2 if lotter and at_m == axles[0] else steers
            ahead_m = unknown[2 * steers + 1] - at_m
            flanges.append(stiff * max(outside(holds, at_m), 0))
            push(holds, at_m, 2 * wheel_kn * ahead_m / np.hypot(ahead_m, S) - flanges[-1])
            sums[steers, 1] -= 2 * wheel_kn * S**2 / np.hypot(ahead_m, S)
        push(0, vehicle["length_m"] / 2, vehicle["mass_t"] * (speed_kmh / 3.6) ** 2 / radius_m)
        push(0, vehicle["length_m"], -vehicle.get("coupling_force_kn", 0))
        join(2 if lotter else 0, 1, lead.get("pivot_m", middle_m) if not lotter else middle_m, lambda m: stiff * m)
        if lotter:
            join(0, 2, lead["pivot_m"], lambda m: stiff * m)
        if lead["kind"] == "pony":
            join(0, 1, middle_m, lambda m: lead["spring_kn"] + 1000 * lead["spring_kn_per_mm"] * m)
        return sums.ravel()[: len(unknown)], flanges

    unknown = np.array([0.1, 7.0, 0.03, 3.0, 0.05, 4.0][: 6 if lotter else 4])
    for stiff in np.geomspace(1e3, 1e7, 9):
        unknown = least_squares(lambda x, stiff=stiff: forces(x, stiff)[0], unknown, x_scale="jac", xtol=1e-15).x
    left, flanges = forces(unknown, stiff)
    assert np.abs(left).max() < 1e-3
    return {number: force for number, force in enumerate(flanges, 1) if force}


def vehicle_with(kind, tmp_path):
    if kind == "pony":  # with a spring that turns the frame alone at low speed
        return edited(PONY, tmp_path / "v.toml", sliding_axles=[], leading={"spring_kn_per_mm": 1.5})
    text = LOTTER.read_text()
    (tmp_path / "v.toml").write_text(
        text.replace("lotter", kind).replace("pivot_m", "#" * (kind == "bogie") + "pivot_m")
    )
    return tmp_path / "v.toml"


@pytest.mark.parametrize("speed", [0, 45, 80])
@pytest.mark.parametrize("kind", ["pony", "bogie", "lotter"])
def test_against_a_direct_balance_of_forces(kind, speed, tmp_path):
    vehicle = vehicle_with(kind, tmp_path)
    wheels = study.curve(vehicle=vehicle, radius=300, speed=speed)["wheels"]["steady"]
    found = {wheel["axle"]: wheel["guiding_force_kn"] for wheel in wheels}
    assert found == pytest.approx(by_direct_balance(vehicle, 300, speed), abs=2.0 if kind == "lotter" else 0.5)


def test_a_bogie_gives_way_on_entry_and_its_force_stays_under_equation_10(tmp_path):
    vehicle = vehicle_with("bogie", tmp_path)
    entries = [study.curve(vehicle=vehicle, radius=300, speed=speed)["entry"] for speed in (0, 45, 400)]
    slow, usual, wild = (entry["guiding_force_kn"] for entry in entries)
    most_kn = 4 * F * 6.8 * G * np.hypot(1.1, S) / 1.1
    assert slow < usual < wild <= most_kn
    assert wild == pytest.approx(most_kn, rel=0.02)


def test_it_draws_the_stance_and_warns_of_the_inner_rail(tmp_path):
    result = study.curve(vehicle=LOTTER, radius=190, speed=35, plot=tmp_path / "x.png")
    assert warned(result, "meets the inner rail")
    assert (tmp_path / "x.png").stat().st_size > 20_000
    assert not study.curve(vehicle=LOTTER, radius=800, speed=70)["warnings"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"leading": {"axles_m": [1.1]}}, "and a bogie two"),
        ({"leading": {"pivot_m": 5.5}}, "must lie before the first of axles_m"),
        ({"leading": {"spring_kn": 5}}, "only a pony truck's spring"),
        ({"leading": {"axle_load_t": 45}}, "leaves nothing of mass_t"),
    ],
)
def test_leading_gear_that_cannot_be_modelled_is_refused(changes, cause, tmp_path):
    with pytest.raises(RosseckError, match=cause):
        study.curve(vehicle=edited(LOTTER, tmp_path / "v.toml", **changes), radius=190, speed=30)
