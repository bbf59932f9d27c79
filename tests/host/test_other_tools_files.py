"""railtoolkit's and TTOBench's files."""

import json

import numpy as np
import pytest
import yaml

import rosseck
from rosseck._files.inputs import Inputs
from support import EXAMPLES, read_csv

STOCK = """schema_version: "2022.05"
trains: [{name: Test, id: t, formation: [engine, 010, 010]}]
vehicles:
  - {id: engine, vehicle_type: traction unit, length: 15, mass: 80, mass_traction: 60, speed_limit: 120,
     base_resistance: 2, rolling_resistance: 1, air_resistance: 5, tractive_effort: [[0, 2e5], [120, 5e4]]}
  - {id: 010, vehicle_type: freight, length: 10, mass: 20, load_limit: 40, speed_limit: 100, rotation_mass: 1.03,
     base_resistance: 1.5, rolling_resistance: 0.7, air_resistance: 4}
"""
TRACK = {
    "stops": {"unit": "km", "values": [0, 1, 2]},
    "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20], [1500, 10]]},
    "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 3], [400, -2]]},
    "curvatures": {
        "units": {"position": "m", "radius at start": "m", "radius at end": "m"},
        "values": [[0, "infinity", -500], [100, -500, -500], [400, "infinity", "infinity"]],
    },
}


@pytest.fixture
def read(tmp_path):
    def read_file(kind, name, text):
        (tmp_path / name).write_text(text)
        return getattr(Inputs(), kind)(tmp_path / name)

    return read_file


def test_the_running_times_of_trainruns(reference, figure):
    folder, misses = reference / "railtoolkit", []
    for row in read_csv(folder / "running-times.csv"):
        result = rosseck.plan(train=folder / f"trains/{row['train']}.yaml", route=folder / f"paths/{row['path']}.yaml")
        misses.append(abs(result["time_s"] / float(row["time_s"]) - 1))
        assert not result["warnings"]
    figure(f"TrainRuns.jl's {len(misses)} running times: within {max(misses):.2%}")
    assert len(misses) == 6
    assert max(misses) <= 0.01
    newer = Inputs().route(folder / "paths/schema-2024.yaml")
    assert (newer.position_m[7], newer.speed_limit_kmh[7], newer.gradient_permille[7]) == (7000, 80, 15)


@pytest.mark.parametrize(
    ("kind", "wagons", "braking"),
    [("freight", 1.5 + 4 * 0.8**2, 0.225), ("passenger", 1.5 + 0.7 * 0.8 + 4 * 0.95**2, 0.375)],
)
def test_rolling_stock_by_hand_at_80_kmh(kind, wagons, braking, read):
    train = read("train", "t.yaml", STOCK.replace("freight", kind))
    assert (train.mass_t, train.length_m, train.max_speed_kmh, train.brake.deceleration_ms2) == (200, 35, 100, braking)
    assert train.rotating_mass_factor == pytest.approx((80 * 1.09 + 40 * 1.03) / 120)
    assert train.resistance.at(80) == pytest.approx((2 * 60 + 1 * 20 + 5 * 80 * 0.95**2 + 120 * wagons) / 200)
    assert read("train", "t.yaml", STOCK.replace("mass: 80", "mass: 80, a_braking: -0.6")).brake.deceleration_ms2 == 0.6


def test_a_path_holds_what_a_section_leaves_out(read):
    sections = "[{position: 0, speed: 80}, {position: 500, resistance: 4}, {position: 900, speed: 40}]"
    route = read("route", "p.yml", f"schema_version: 2024.07\npaths: [{{id: p, characteristic_sections: {sections}}}]")
    assert route.speed_limit_kmh.tolist() == [80, 80, 40]
    assert route.gradient_permille.tolist() == [0, 4, 4]


def test_a_ttobench_track(read):
    route = read("route", "t.json", json.dumps(TRACK))
    assert route.position_m.tolist() == [0, 100, 400, 1000, 1500, 2000]
    assert len(route.halts) == 3
    assert route.speed_limit_kmh[3:5].tolist() == [72, 36]
    assert route.gradient_permille[1:3].tolist() == [3, -2]
    assert route.curve_radius_m[:3] == pytest.approx([1000, 500, np.inf])


@pytest.mark.parametrize(
    ("kind", "name", "text", "message"),
    [
        ("train", "t.yaml", STOCK.replace("[engine,", "[motor,"), "'motor', which is not among"),
        ("train", "t.yaml", STOCK.replace("mass: 20", "mass: heavy"), r"vehicles\[2\].mass is 'heavy'"),
        ("train", "t.yaml", STOCK.replace("mass: 20", "mass: 20, mass: 21"), "'mass' is given twice"),
        ("train", "t.yaml", STOCK + "  - [", "line 8: not valid YAML"),
        ("route", "t.yaml", STOCK, "no route"),
        ("route", "t.json", "[" * 100_000, "nested too deeply"),
        ("route", "t.json", json.dumps(TRACK).replace("permil", "percent"), "gradients.units.slope is 'percent'"),
        ("route", "t.json", json.dumps(TRACK).replace("[400, -2]", "[0, -2]"), r"gradients\[2\] is at 0 m"),
    ],
    ids=range(8),
)
def test_what_is_wrong_is_named(kind, name, text, message, read):
    with pytest.raises(rosseck.RosseckError, match=f"{name}.*{message}"):
        read(kind, name, text)


@pytest.mark.parametrize("linear", [0, 0.004, 0.03, -0.01])
def test_an_exported_train_reads_back_the_same(linear, tmp_path):
    source, out = tmp_path / "t.toml", tmp_path / "t.yaml"
    source.write_text((EXAMPLES / "locomotive.toml").read_text().replace("a = 2.1", f"a = 2.1\nlinear = {linear}"))
    inexact = any("miss by" in warning for warning in rosseck.export(source, out=out)["warnings"])
    ours, theirs, speeds = Inputs().train(source), Inputs().train(out), np.arange(0, 111.0)
    assert np.allclose(theirs.resistance.at(speeds), ours.resistance.at(speeds), rtol=1e-5) == (linear >= 0) != inexact
    assert (theirs.mass_t, theirs.length_m, theirs.rotating_mass_factor) == pytest.approx((420, 200, 1.08))
    before, after = (rosseck.plan(train=train, route=EXAMPLES / "guesten-mansfeld.csv") for train in (source, out))
    assert after["energy_kwh"] == pytest.approx(before["energy_kwh"], rel=0.01)
    assert rosseck.brake(train=out, speed=110)["distance_m"] == pytest.approx(
        rosseck.brake(train=source, speed=110)["distance_m"]
    )
    for vehicle in yaml.safe_load(out.read_text())["vehicles"]:  # the schema wants every figure above zero
        assert all(value > 0 for key, value in vehicle.items() if isinstance(value, float) and key != "a_braking")
