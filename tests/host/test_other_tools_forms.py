"""What is written for OSRD, ALTRIOS and Open Rails."""

import json

import numpy as np
import pytest
import yaml

import rosseck
from rosseck._files.inputs import Inputs
from rosseck._model.effort import most_effort_kn
from rosseck._report.other_tools import forms_for_other_tools
from support import EXAMPLES, edited, warned

LOCOMOTIVE = EXAMPLES / "locomotive.toml"
BARE = """mass_t = 100
rotating_mass_factor = 1.1
[resistance]
a = 2
b = 0.0005
[traction]
speed_kmh = [10, 90]
effort_kn = [100, 40]
"""
# What RailJSON 3.2 needs. It refuses keys that it does not know.
NEEDED = {"name", "effort_curves", "length", "max_speed", "startup_time", "startup_acceleration", "mass", "gamma"}
NEEDED |= {"comfort_acceleration", "inertia_coefficient", "rolling_resistance", "loading_gauge", "metadata"}
OPTIONAL = {"railjson_version", "locked", "power_restrictions", "supported_signaling_systems"}


def exported(source, folder):
    result = rosseck.export(source, out=folder / "out.json")
    return json.loads((folder / "out.json").read_text(encoding="utf-8")), result


def test_railjson_has_its_keys_in_si_units(tmp_path):
    name = 'Lok "Güsten" \\ 1'
    stock, result = exported(edited(LOCOMOTIVE, tmp_path / "t.toml", name=name, resistance={"linear": 0.01}), tmp_path)
    assert stock.keys() == NEEDED | OPTIONAL
    assert (stock["name"], stock["mass"], stock["length"], stock["inertia_coefficient"]) == (name, 420_000, 200, 1.08)
    assert stock["max_speed"] == pytest.approx(30.5556, abs=1e-4)
    # 420 t weigh 4,118.8 kN.
    assert stock["rolling_resistance"].pop("type") == "davis"
    assert stock["rolling_resistance"] == pytest.approx({"A": 8649.5, "B": 148.28, "C": 20.284}, rel=1e-4)
    curve = stock["effort_curves"]["modes"][stock["effort_curves"]["default_mode"]]["default_curve"]
    assert np.interp([0, 25], curve["speeds"], curve["max_efforts"]) == pytest.approx([160_000, 80_000])
    for key in ("startup_time", "startup_acceleration", "comfort_acceleration", "loading_gauge", "is_electric"):
        assert warned(result, key)


@pytest.mark.parametrize("changes", [{}, {"resistance": {"linear": 0.01}, "locomotive": {"adhesion": 0.15}}])
def test_railjson_reads_back_the_same(changes, tmp_path):
    source, out, speeds_kmh = edited(LOCOMOTIVE, tmp_path / "t.toml", **changes), tmp_path / "out.json", np.arange(111)
    assert warned(exported(source, tmp_path)[1], "OSRD brakes steadily")
    ours, theirs = Inputs().train(source), Inputs().train(out)
    assert (theirs.mass_t, theirs.length_m, theirs.max_speed_kmh) == pytest.approx((420, 200, 110))
    assert theirs.resistance.at(speeds_kmh) == pytest.approx(ours.resistance.at(speeds_kmh))
    assert most_effort_kn(theirs, speeds_kmh / 3.6) == pytest.approx(most_effort_kn(ours, speeds_kmh / 3.6))
    before, after = (rosseck.brake(train=train, speed=110)["distance_m"] for train in (source, out))
    assert after == pytest.approx(before)


def test_railjson_names_each_default(tmp_path):
    (tmp_path / "bare.toml").write_text(BARE)
    stock, result = exported(tmp_path / "bare.toml", tmp_path)
    assert (stock["name"], stock["length"], stock["max_speed"]) == ("bare", 100, 25)
    assert stock["gamma"] == {"type": "CONST", "value": 0.5}
    for words in ("no length_m", "no max_speed_kmh", "no [brake]"):
        assert warned(result, words)


def test_railjson_has_no_negative_coefficient(tmp_path):
    source = edited(LOCOMOTIVE, tmp_path / "t.toml", resistance={"linear": -0.005, "tunnel_factor": 2})
    stock, result = exported(source, tmp_path)
    assert stock["rolling_resistance"]["B"] == 0
    assert warned(result, "no negative coefficient")
    assert warned(result, "no place for tunnel_factor")
    ours, theirs, speeds_kmh = Inputs().train(source), Inputs().train(tmp_path / "out.json"), np.arange(111)
    assert theirs.resistance.at(speeds_kmh) == pytest.approx(ours.resistance.at(speeds_kmh), abs=0.12)


def test_railjson_is_refused_with_the_cause(tmp_path):
    (tmp_path / "t.toml").write_text(BARE.replace("[resistance]\na = 2\nb = 0.0005\n", ""))
    for source, message in ((tmp_path / "t.toml", r"\[resistance\] is missing"), (EXAMPLES / "line.csv", "no train")):
        with pytest.raises(rosseck.RosseckError, match=message):
            rosseck.export(source, out=tmp_path / "out.json")
    assert not (tmp_path / "out.json").exists()


def test_altrios_gets_the_same_force_by_its_own_formula():
    label, text = forms_for_other_tools(8000, 100, 24.5, 400)[0]
    assert label.startswith("ALTRIOS")
    assert yaml.safe_load(text) == {
        "bearing_res_per_axle_newtons": 0,
        "rolling_ratio": 0.0020405,
        "davis_b_seconds_per_meter": 0.000025506,
        "cd_area_square_meters": 20,
    }
    _, rolling, davis_b, area_m2 = yaml.safe_load(text).values()
    force_n = 400_000 * 9.80155 * (rolling + davis_b * 30) + area_m2 * 1.225 * 30**2
    assert force_n == pytest.approx(8000 + 100 * 30 + 24.5 * 30**2, rel=1e-5)


@pytest.mark.parametrize(("linear", "written"), [(100, "100"), (0, "0.000001"), (-12.5, "-12.5")])
def test_open_rails_gets_si_units_and_no_zero(linear, written):
    label, text = forms_for_other_tools(123_456, linear, 24.5, 400)[1]
    assert label.startswith("Open Rails")
    assert text == f"ORTSDavis_A ( 123460 )\nORTSDavis_B ( {written} )\nORTSDavis_C ( 24.5 )"


@pytest.mark.parametrize(("values", "message"), [((1, 1, 1, 0), "mass_t is 0"), ((1, np.nan, 1, 1), "B = nan")])
def test_no_form_is_made_of_what_is_no_train(values, message):
    with pytest.raises(rosseck.RosseckError, match=message):
        forms_for_other_tools(*values)
