import hashlib
import tomllib
from pathlib import Path

import numpy as np
import pytest

import rosseck
from _rosseck_hil import rigs
from support import EXAMPLES, edited, holds, read_csv, rosseck_command, rosseck_json

TRAIN = EXAMPLES / "locomotive.toml"
OF_THE_DRIVING = {"brake_more", "brake_less", "will_miss", "overrun", "overspeed"}  # its driver saw no lamps


@pytest.fixture
def short_line(tmp_path):
    path = tmp_path / "short.csv"
    path.write_text(
        "position_m,gradient_permille,speed_limit_kmh,stop\n0,4,60,A\n900,-12,60,B\n1500,0,30,\n2000,0,,C\n"
    )
    return path


def test_the_demo_finds_the_truth_without_seeing_it(demo, micropython, figure):
    assert (demo["interpreter"], demo["lost"], demo["warnings"]) == ("micropython", 0, [])
    squares = np.arange(30, 91) ** 2
    fitted = demo["fit"]["a"]["value"] + demo["fit"]["b"]["value"] * squares
    error = np.abs(fitted / (demo["truth"]["a"] + demo["truth"]["b"] * squares) - 1).max()
    figure(f"demo: resistance within {error:.2%}; stops {np.round(demo['stop_errors_m'], 2).tolist()} m")
    assert error <= 0.03
    truth, found = demo["truth"], demo["fit"]["calibration"]
    assert all(holds(demo["fit"][name], truth[name]) for name in "ab")
    assert all(map(holds, found["effort_scale"], truth["effort_scale"]))
    assert not holds(found["effort_scale"][0], 1)
    assert len(demo["stop_errors_m"]) == 3
    assert all(-12 <= miss <= 0.5 for miss in demo["stop_errors_m"])
    assert "resistance" not in tomllib.loads(Path(demo["fit"]["inputs"][0]["path"]).read_text())
    assert Path(demo["report"]).read_text().count("data:image/png") == 6


@pytest.mark.parametrize("options", [[], ["--reverse", "--rail", "dry"]])
def test_bench(exact_file, short_line, tmp_path, options):
    result = rosseck_json("bench", "--train", exact_file, "--route", short_line, "--out", tmp_path / "x.run", *options)
    assert result["samples"] > 3000
    assert result["lost"] == result["overspeed_kmh"] == 0
    assert len(result["stop_errors_m"]) == 2
    assert all(-5 <= miss <= 0.5 for miss in result["stop_errors_m"])


def test_without_micropython_the_bench_runs_on_cpython_and_says_so(exact_file, short_line, tmp_path, monkeypatch):
    monkeypatch.setattr(rigs, "micropython_command", lambda: None)
    result = rosseck.bench(train=exact_file, route=short_line, out=tmp_path / "x.run")
    assert result["interpreter"] == "cpython"
    assert "CPython" in " ".join(result["warnings"])
    assert result["lost"] == 0
    assert min(result["stop_errors_m"]) >= -5


def test_a_train_without_motors_is_lent_some(short_line, tmp_path):
    result = rosseck.bench(train=EXAMPLES / "express.toml", route=short_line, out=tmp_path / "x.run")
    assert "stand-in motors" in result["warnings"][0]
    assert len(result["stop_errors_m"]) == 2


def test_a_stall_is_reported_with_its_place_and_the_recording_is_kept(tmp_path):
    (tmp_path / "wall.csv").write_text("position_m,gradient_permille\n0,0\n100,60\n3000,0\n")
    with pytest.raises(rosseck.RosseckError, match=r"stalls at \d+ m: it cannot pull"):
        rosseck.bench(train=TRAIN, route=tmp_path / "wall.csv", out=tmp_path / "x.run")
    assert rosseck.export(tmp_path / "x.run", out=tmp_path / "x.csv")["samples"] > 1000


def test_no_command_overwrites_a_recording(demo, short_line, tmp_path):
    disguised = tmp_path / "kept.csv"
    disguised.write_bytes(Path(demo["run"]).read_bytes())
    before = hashlib.sha256(disguised.read_bytes()).digest()
    files = ["--train", TRAIN, "--route", short_line]
    for command in (
        ["bench", *files, "--out", disguised],
        ["replay", demo["run"], *files, "--out", disguised],
        ["record", "loop://", "--out", disguised],
        ["export", demo["run"], "--out", disguised],
        ["fit", demo["run"], *files, "--report", disguised],
    ):
        done = rosseck_command(*command)
        assert done.returncode == 1
        assert "never overwritten" in done.stderr
    assert hashlib.sha256(disguised.read_bytes()).digest() == before


@pytest.mark.parametrize("case", ["service", "recorder"])
def test_a_noisy_log_replays_without_false_slip(reference, tmp_path, case):
    folder = reference / "fit" / case
    result = rosseck.replay(
        folder / "run.csv", train=folder / "train.toml", route=folder / "route.csv", out=tmp_path / "x.run"
    )
    rosseck.export(result["run"], out=tmp_path / "x.csv")
    rows, logged = read_csv(tmp_path / "x.csv"), read_csv(folder / "run.csv")
    assert result["lost"] == 0
    assert len(rows) == round(float(logged[-1]["time_s"]) * 20) + 1
    assert {flag for row in rows if float(row["speed_kmh"]) for flag in row["flags"].split()} <= OF_THE_DRIVING
    columns = [[float(row[key]) for row in table] for table in (rows, logged) for key in ("time_s", "speed_kmh")]
    assert np.abs(np.interp(columns[2], *columns[:2]) - columns[3]).max() < 1


def test_the_log_of_a_box_with_only_a_receiver_replays(short_line, tmp_path):
    box = edited(TRAIN, tmp_path / "box.toml", sensors={"axle_channels": 0, "current": "none"})
    files = {"train": box, "route": short_line}
    rosseck.bench(**files, out=tmp_path / "driven.run", seconds=60)
    rosseck.export(tmp_path / "driven.run", out=tmp_path / "driven.csv")
    rosseck.replay(tmp_path / "driven.csv", **files, out=tmp_path / "again.run")
    rosseck.export(tmp_path / "again.run", out=tmp_path / "again.csv")
    driven, again = (float(read_csv(tmp_path / name)[1000]["speed_kmh"]) for name in ("driven.csv", "again.csv"))
    assert driven > 30
    assert again == pytest.approx(driven, abs=1)
