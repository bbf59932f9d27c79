"""`record`, `pull`, `doctor` and `bench --port` over a pty, against the firmware on stand-in hardware."""

import re
import resource
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from datetime import timedelta

import pytest

import rosseck
from _rosseck_fw.pico import wiring
from _rosseck_hil.feed import Feed
from _rosseck_hil.receiver import NOON, sentences
from rosseck._deploy import package
from rosseck._doctor.diagnosis import wheel
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._link.board import connect
from support import (
    EXAMPLES,
    changed,
    edited,
    long_route,
    rosseck_command,
    rosseck_json,
    rosseck_process,
    route_of,
    wait_for,
    write_route,
)
from support.stand_in import StandIn, new_card


def recorder(port, out, **options):
    command = [sys.executable, "-m", "rosseck", "record", port, "--out", str(out)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_however_record_ends_the_file_is_whole(ending, locomotive, tmp_path):
    out = tmp_path / "x.run"
    with StandIn(tmp_path, locomotive).plugged_in(pulses_per_s=400) as port:
        process = recorder(port, out)
        wait_for(lambda: out.exists() and out.stat().st_size > 15_000)
        process.send_signal(ending)
        said, status = process.communicate(timeout=30)
    recorded = read_recording(out)
    assert recorded.counts()["samples"] > 100
    assert recorded.counts()["lost"] == recorded.damaged_bytes == 0
    assert recorded.setup
    assert recorded.streams[0].header["interpreter"] == "micropython"
    if ending != signal.SIGKILL:
        assert process.returncode == 0
        assert f"Recorded {recorded.counts()['samples']} samples" in said
        assert re.search(r"0 lost \|  56\.[56] km/h", status)


def test_a_full_disk_leaves_a_readable_file_and_a_plain_message(locomotive, tmp_path):
    with StandIn(tmp_path, locomotive).plugged_in() as port:
        limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9001, 9001))  # noqa: E731
        process = recorder(port, tmp_path / "x.run", preexec_fn=limit)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "readable up to here" in said
    assert "Traceback" not in said
    assert read_recording(tmp_path / "x.run").counts()["samples"] > 30


def test_a_port_that_is_not_there(tmp_path):
    done = rosseck_process("record", tmp_path / "tty", "--out", tmp_path / "x.run")
    assert done.returncode == 1
    assert "no such port" in done.stderr
    assert not (tmp_path / "x.run").exists()


def test_pull_copies_extends_and_removes_only_finished_logs(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive)
    board.run(30)
    (finished,) = board.logs()
    kept = finished.read_bytes()
    with board.plugged_in(seconds=1e9, card=new_card(tmp_path / "card")) as port:
        first = rosseck_json("pull", port, "--out", tmp_path / "logs")["logs"]
        time.sleep(0.5)
        running, old = rosseck.pull(port, out=tmp_path / "logs", remove=True)["logs"]
    assert (tmp_path / "logs" / finished.name).read_bytes() == kept
    assert old["removed"]
    assert not finished.exists()
    assert running["path"] == first[0]["path"]
    assert running["bytes"] > first[0]["bytes"]
    assert not running["removed"]
    assert read_recording(tmp_path / running["path"]).counts()["lost"] == 0


def test_doctor_gives_a_verdict_on_each_sensor(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive)
    with board.plugged_in(pulses_per_s=200) as port:
        good = rosseck_json("doctor", port, "--seconds", 1)
        board.set(voltage=(0, 0, 0), low_pins=[wiring.BUTTON])
        changed_s = board.time_s
        wait_for(lambda: board.time_s > changed_s + 1.5)
        bad = rosseck_command("doctor", port, "--seconds", 1)
    assert good["ok"]
    assert {sensor["verdict"] for sensor in good["sensors"].values()} == {"good"}
    assert bad.returncode == 1
    assert "open wire" in bad.stdout
    assert "stuck" in bad.stdout
    assert "pulses" in bad.stderr


def test_doctor_names_a_transducer_that_is_wired_the_wrong_way_round(locomotive, tmp_path):
    signals = {"current": (1700, 0, 0), "voltage": (1898, 0, 0), "low_pins": [wiring.NOTCH[1]]}
    with StandIn(tmp_path, locomotive).plugged_in(pulses_per_s=200, **signals) as port:
        sensors = rosseck.doctor(port, seconds=1)["sensors"]
    assert all("wrong way round" in sensors[name]["verdict"] for name in ("current", "voltage"))


def test_the_pressure_transducer_is_judged_and_calibrated_like_the_others(tmp_path):
    train = edited(EXAMPLES / "locomotive.toml", tmp_path / "train.toml", sensors={"brake_pressure": True})
    board = StandIn(tmp_path, Inputs().train(train))

    def crew(question):
        if "full service" in question:
            board.set(pressure=(2420, 0, 0), low_pins=[wiring.BRAKE])
        from_s = board.time_s
        wait_for(lambda: board.time_s > from_s + 1.5)
        return "3.6"

    with board.plugged_in(pace=8, pressure=(90, 0, 0), current=(2060, 0, 0)) as port:
        assert "open wire" in rosseck.doctor(port, seconds=0.5)["sensors"]["pressure"]["verdict"]
        board.set(pressure=(420, 0, 0))
        for step in ("zero", "brake"):
            assert rosseck.doctor(port, calibrate=step, seconds=1, train=train, prompt=crew)["sensors"]["pressure"][
                "ok"
            ]
    found = tomllib.loads(train.read_text())["sensors"]
    assert [found[f"brake_{key}"] for key in ("zero_code", "bar_per_code", "full_bar")] == [420, 0.0018, 3.6]
    assert found["current_zero_code"] == 2060


@pytest.mark.parametrize(
    ("said", "verdict"),
    [
        (b"", "silent"),
        (b"\xb5\x62\x01\x07" * 9000, "no NMEA at 9600 baud"),
        (b"$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n" * 2000, "no fix"),
        (b"".join(sentences(NOON + timedelta(seconds=at), 50, 8, 90).ljust(960) for at in range(99)), "good"),
    ],
    ids=["silent", "binary", "indoors", "good"],
)
def test_doctor_gives_a_verdict_on_the_receiver(said, verdict, locomotive, tmp_path):
    (tmp_path / "said").write_bytes(said)
    board = StandIn(tmp_path, changed(locomotive, sensors={"receiver": True}))
    with board.plugged_in(receiver=str(tmp_path / "said")) as port:
        assert rosseck.doctor(port, seconds=1)["sensors"]["receiver"]["verdict"].startswith(verdict)


def test_doctor_judges_only_the_sensors_that_are_fitted(locomotive, tmp_path):
    box = changed(locomotive, sensors={"axle_channels": 0, "current": "none"})
    with StandIn(tmp_path, box).plugged_in(current=(0, 0, 0), voltage=(0, 0, 0)) as port:
        sensors = rosseck.doctor(port, seconds=1)["sensors"]
    assert not {"axle", "current", "voltage", "notch"} & sensors.keys()
    assert [name for name, sensor in sensors.items() if not sensor["ok"]] == ["receiver"]


def test_a_torque_signal_is_calibrated_in_newton_metres(tmp_path):
    train, questions = shutil.copy(EXAMPLES / "unit.toml", tmp_path / "train.toml"), []
    with StandIn(tmp_path, Inputs().train(train)).plugged_in(pace=8, current=(2448, 0, 0)) as port:
        rosseck.doctor(
            port, calibrate="current", seconds=1, train=train, prompt=lambda q: questions.append(q) or "1200"
        )
    assert "N·m" in questions[0]
    assert Inputs().train(train).sensors.current_a_per_code == pytest.approx(3, rel=0.03)


def test_guided_calibration_goes_into_the_train_file(locomotive, tmp_path):
    train = shutil.copy(EXAMPLES / "locomotive.toml", tmp_path / "train.toml")
    board = StandIn(tmp_path, locomotive)

    def crew(question):
        if "steady" in question:
            board.set(current=(2460, 0, 0))
        rates = [*range(5, 105, 5), *[100] * 50, *range(95, -5, -5)] if "second mark" in question else []
        from_s = board.time_s + 5
        if rates:
            board.set(later=[[from_s + step / 4, {"pulses_per_s": rate}] for step, rate in enumerate(rates)])
        wait_for(lambda: board.time_s > from_s + len(rates) / 4 + 2)
        return "500"

    with board.plugged_in(pace=8, current=(2060, 0, 0), voltage=(2041, 0, 0)) as port:
        for step in ("zero", "current"):
            rosseck.doctor(port, calibrate=step, seconds=1, train=train, prompt=crew)
        board.set(current=(2048, 0, 0))
        with pytest.raises(rosseck.RosseckError, match=r"makes the wheel \d+\.\d+ m, against 1.25"):
            rosseck.doctor(port, calibrate="wheel", train=train, prompt=crew)
    sensors = tomllib.loads(train.read_text())["sensors"]
    assert sensors == {"current_zero_code": 2060, "voltage_zero_code": 2041, "current_a_per_code": 1.25}
    assert "# weak field" in train.read_text()


def test_the_wheel_is_measured_from_the_pulses_between_two_marks(locomotive):
    before = {"stream": 1, "speed_kmh": 0, "uncertainty_m": 0, "pulses": 2**24 - 100}
    found = wheel(locomotive, [before], [before | {"pulses": 12_900}], 500)
    assert found["wheel_diameter_m"] == pytest.approx(1.2243, abs=1e-4)
    with pytest.raises(rosseck.RosseckError, match="slipped"):
        wheel(locomotive, [before], [before | {"pulses": 12_900, "uncertainty_m": 4}], 500)


def test_bench_on_a_port_gives_the_board_back_afterwards(locomotive, exact_file, tmp_path):
    route = tmp_path / "route.csv"
    route.write_text("position_m,gradient_permille,speed_limit_kmh\n0,0,40\n300,0,40\n")
    files = {"train": exact_file, "route": route}
    with StandIn(tmp_path, locomotive, Inputs().route(route)).plugged_in() as port:
        with pytest.raises(rosseck.RosseckError, match="another route"):
            rosseck.bench(**files | {"route": EXAMPLES / "line.csv"}, out=tmp_path / "no.run", port=port)
        result = rosseck.bench(**files, out=tmp_path / "x.run", port=port)
        with connect(port) as board:
            assert board.describe()[1]["cause"] == "after bench"
    assert result["lost"] == 0
    assert -5 <= result["stop_errors_m"][0] <= 0.5


def test_bench_ends_with_an_error_when_the_board_has_given_up_waiting(locomotive, exact_file, tmp_path, monkeypatch):
    route = tmp_path / "route.csv"
    route.write_text("position_m,gradient_permille,speed_limit_kmh\n0,0,40\n300,0,40\n")
    board, place = StandIn(tmp_path, locomotive, Inputs().route(route)), Feed.place

    def place_and_sleep(*arguments):
        place(*arguments)
        board.set(pace=500)
        while len(board.logs()) < 2:
            time.sleep(0.02)

    monkeypatch.setattr(Feed, "place", place_and_sleep)
    with board.plugged_in() as port, pytest.raises(rosseck.RosseckError, match="left the bench"):
        rosseck.bench(train=exact_file, route=route, out=tmp_path / "x.run", port=port)


def test_deploy_takes_300_km_and_refuses_a_route_too_large_before_it_opens_the_port(tmp_path, monkeypatch):
    files = {"train": EXAMPLES / "locomotive.toml", "route": write_route(tmp_path / "r.csv", long_route(crowded=True))}
    assert 300_000 < rosseck.deploy(check=True, **files)["bytes"] < 1_000_000
    write_route(files["route"], route_of(*((at, at % 7) for at in range(0, 300_000, 50)), stops=range(0, 300_000, 50)))
    with pytest.raises(rosseck.RosseckError, match="Nothing was written"):
        rosseck.deploy(str(tmp_path / "no port"), **files)
    monkeypatch.setattr(package, "MOST_BYTES", 100_000)
    with pytest.raises(rosseck.RosseckError, match="the board has 100 kB for it. Nothing was written"):
        rosseck.deploy(str(tmp_path / "no port"), **files | {"route": EXAMPLES / "line.csv"})
