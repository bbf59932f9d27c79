"""A new host with a board that still runs an earlier release, whose firmware comes from this repository's history."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest

import rosseck
from rosseck._files.formats.recording import read_recording
from support import EXAMPLES, read_csv, route_of, write_route
from support.stand_in import raw_pty, upy

COMPILE = """
import sys, pathlib
from {compiler} import compile_files
from rosseck._files.inputs import Inputs
for name, data in compile_files(Inputs().train(sys.argv[1]), Inputs().route(sys.argv[2]), 1, []).items():
    pathlib.Path(sys.argv[3], name).write_bytes(data)
"""


@pytest.mark.parametrize(
    ("released", "version", "compiler"),
    [("2a593a2", 1, "rosseck._board.compile"), ("eb2fdab", 2, "rosseck._compile.files")],
    indirect=["released"],
)
def test_doctor_record_pull_and_bench_work_with_the_released_firmware(released, version, compiler, tmp_path):
    files = {
        "train": EXAMPLES / "locomotive.toml",
        "route": write_route(tmp_path / "r.csv", route_of((0, 0), (300, 0))),
    }
    board = tmp_path / "board"
    board.mkdir()
    (board / "world.json").write_text('{"pace": 6}')
    path = f"{released / 'host'}:{released / 'firmware'}"
    script = COMPILE.format(compiler=compiler)
    subprocess.run([sys.executable, "-c", script, *files.values(), board], env={"PYTHONPATH": path}, check=True)
    command = upy(released / "tests/upy/pico_main.py", released / "firmware", board)
    with raw_pty() as (far, port):
        process = subprocess.Popen(command, stdin=far, stdout=far)
        try:
            checked = rosseck.doctor(port, seconds=0.5)
            threading.Timer(1.5, (stop := threading.Event()).set).start()
            recorded = rosseck.record(port, out=tmp_path / "x.run", stop=stop)
            (pulled,) = rosseck.pull(port, out=tmp_path / "logs")["logs"]
            driven = rosseck.bench(**files, out=tmp_path / "bench.run", port=port)
        finally:
            process.kill()
            process.wait()
    assert checked["ok"]
    assert checked["board"]["firmware"] == f"0.{version}.0"
    assert recorded["samples"] > 20
    assert recorded["lost"] == driven["lost"] == 0
    assert len(driven["stop_errors_m"]) == 1
    assert read_recording(Path(pulled["path"])).streams[0].header["format"] == version
    rosseck.export(tmp_path / "x.run", out=tmp_path / "x.csv")
    assert {(row["voltage_v"], row["brake_demand"]) for row in read_csv(tmp_path / "x.csv")} == {("0.0", "")}
