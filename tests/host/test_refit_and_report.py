"""Fitting a recording again from its raw readings, and the report."""

import re
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import rosseck
from _rosseck_hil.loop import Scene
from rosseck._files.inputs import Inputs
from rosseck._files.saved.text import sha256
from support import EXAMPLES, changed, read_csv, rosseck_json, run_scene
from support.field import TRAIN, field_case, largest_error

LINE = EXAMPLES / "line.csv"


def error_of(result):
    return largest_error(result["a"]["value"], result["b"]["value"], 2.1, 0.00038, 30, 90)


def test_a_wrong_calibration_and_wheel_are_corrected_after_the_run(locomotive, tmp_path):
    route, run = Inputs().route(LINE), tmp_path / "x.run"
    believed = changed(locomotive, sensors={"current_a_per_code": 1.05, "wheel_diameter_m": 1.251})
    run_scene(Scene(locomotive, route), believed, route, run, seconds=1100)
    assert rosseck.fit(run, train=TRAIN, route=LINE)["calibration"]["effort_scale"][0]["high"] < 0.97
    corrected = tmp_path / "train.toml"
    corrected.write_text(TRAIN.read_text() + "\n[sensors]\ncurrent_a_per_code = 1\nwheel_diameter_m = 1.25\n")
    result = rosseck.fit(run, train=corrected, route=LINE)
    assert result["calibration"]["effort_scale"][0]["value"] == pytest.approx(1, abs=0.003)
    assert error_of(result) < 0.01
    assert "from the raw readings" in result["warnings"][0]


def test_a_recording_is_fitted_with_the_torque_curve_given_now(demo, tmp_path):
    weaker = tmp_path / "train.toml"
    weaker.write_text(TRAIN.read_text().replace("gear_efficiency = 0.97", "gear_efficiency = 0.96"))
    before, after = demo["fit"], rosseck.fit(demo["run"], train=weaker, route=LINE)
    assert after["runs"][0]["energy_kwh"] == pytest.approx(before["runs"][0]["energy_kwh"] * 96 / 97)


def test_an_export_fits_like_its_recording_and_parquet_holds_the_same(demo, tmp_path):
    for name in ("x.csv", "x.parquet"):
        assert rosseck_json("export", demo["run"], "--out", tmp_path / name)["samples"] == demo["samples"]
    train, route, _ = (item["path"] for item in demo["fit"]["inputs"])
    result = rosseck.fit(tmp_path / "x.csv", train=train, route=route)
    assert result["a"]["value"] == pytest.approx(demo["fit"]["a"]["value"], rel=0.001)
    assert not result["warnings"]
    table, rows = pq.read_table(tmp_path / "x.parquet"), read_csv(tmp_path / "x.csv")
    assert table.column_names == list(rows[0])
    assert table["speed_kmh"].to_pylist() == [float(row["speed_kmh"]) for row in rows]


def test_the_report_stands_alone_and_keeps_names_as_text(tmp_path):
    files, name = field_case("faulty", 0).write(tmp_path), "<script>alert(1)</script> $x^$"
    train = tmp_path / "train.toml"
    train.write_text(re.sub('name = ".*"', f'name = "{name}"', TRAIN.read_text()))
    run = files["runs"][0].rename(tmp_path / "<img src=x>.csv")
    result = rosseck.fit(**files | {"train": train, "runs": run}, report=tmp_path / "r.html")
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<img src=x" not in page
    assert "&lt;script&gt;" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert page.count("<img") == 6
    assert page.index(f"{result['a']['value']:.4g}") < page.index("<img")
    assert sha256(run) in page
    assert page.index("95 % band") < page.index("Calibrated by the runs") < page.index("What would narrow")
