"""Helpers that several test files share."""

import csv
import io
import json
import os
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest
import tomlkit

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.feed import TICK_S, Feed
from _rosseck_hil.loop import drive
from _rosseck_hil.rigs import CPythonPort, board_folder, simulated_board
from _rosseck_hil.sensors import Sensors, State
from rosseck._cli.main import main
from rosseck._commands.live import recording
from rosseck._compile.files import compile_files
from rosseck._files.formats.recording import read_recording
from rosseck._link.frames import Frame, frames_in
from rosseck._model.day import Given, work_out
from rosseck._model.route import Route, Stop
from rosseck._model.train import Train

EXAMPLES = Path(rosseck.__file__).parent / "examples"
ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
AS_RELEASED = {"sensors": {"wheel_tolerance": 0.0}, "brake": {"service_share": 1.0}}  # the steps in docs/upgrading.md


def missing(what):
    """CI installs everything, so there a skip would hide a fault."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is not installed")


def changed(train, **changes):
    """A copy, with each table given as a dict merged into the train's own."""
    document = train.model_dump(exclude_unset=True)
    for key, value in changes.items():
        document[key] = (document.get(key) or {}) | value if isinstance(value, dict) else value
    return Train.model_validate(document)


def edited(path, out, **changes):
    """A copy of a train file, changed as by `changed`."""
    document = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    for key, value in changes.items():
        document[key] = document.get(key, {}) | value if isinstance(value, dict) else value
    out.write_text(tomlkit.dumps(document), encoding="utf-8")
    return out


def route_of(*rows, stops=()):
    """Rows of position, gradient, and optionally limit and radius."""
    columns = np.array([[*row, *[np.inf] * (4 - len(row))] for row in rows], dtype=float).T
    return Route("test line", *columns, tuple(Stop(float(at), f"stop at {at}") for at in stops))


def rosseck_process(*arguments):
    command = [sys.executable, "-m", "rosseck", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


def rosseck_command(*arguments):
    """The same in this process, which has the libraries loaded."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as leaving:
            status = leaving.code
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), errors.getvalue())


def rosseck_json(*arguments):
    done = rosseck_command(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def compiled(train, route, heading=1, **given):
    """The board's files."""
    return compile_files(work_out(Given(train, route, heading, **given), []), [])


def run_scene(scene, train, route, out, seconds=None, rail="wet"):
    """Drives a scene on the bench, and checks that nothing was lost. Returns the recorded stream."""
    files = compiled(train, route, scene.track.heading, rail=rail)
    with simulated_board(files, []) as board, recording(out, []) as live:
        drive(scene, Feed(board, live.recorder), seconds)
    recorded = read_recording(out)
    assert (recorded.counts()["lost"], recorded.damaged_bytes) == (0, 0)
    return recorded.streams[0]


def advice_changes(stream, rows=slice(None)):
    advice = stream.samples["advice"][rows]
    return [p.ADVICE[code] for code in advice[np.append(True, advice[1:] != advice[:-1])]]


class Desk:
    """The firmware on CPython with a wheel that a test turns by hand."""

    def __init__(self, port, train):
        self.port = port
        self.sensors = Sensors(train)
        self.time_s = self.travel_m = self.speed_ms = 0.0
        self.sign = 1
        self.frames = []

    station = property(lambda self: self.port.station)
    instrument = property(lambda self: self.port.station.instrument)

    def run(self, seconds, acceleration=0.0, **state):
        """The samples, each with the true speed and travel beside it."""
        samples = []
        for _ in range(round(seconds / TICK_S)):
            step_s = min(TICK_S, -self.speed_ms / acceleration) if acceleration < 0 else TICK_S
            self.travel_m += self.sign * (self.speed_ms + acceleration * step_s / 2) * step_s
            self.speed_ms = max(self.speed_ms + acceleration * step_s, 0.0)
            self.time_s += TICK_S
            now = State(
                self.time_s,
                self.travel_m,
                self.sign * self.speed_ms,
                self.sign * acceleration,
                **{"voltage_v": 3000} | state,
            )
            samples.append(
                self.tick(self.sensors.read(now)) | {"true_kmh": self.speed_ms * 3.6, "true_m": self.travel_m}
            )
        return samples

    def tick(self, reading):
        self.station.tick(reading)
        self.station.catch_up()
        self.station.keep_log()
        frames = list(frames_in(self.port.read(1 << 20)))
        self.frames += frames
        return next(filter(Frame.is_sample.fget, frames)).sample()


@contextmanager
def desk(train, route=None, speed_kmh=0.0, placed=True, heading=1, timetable=None):
    route = route or route_of((0, 0), (50_000, 0))
    with board_folder(compiled(train, route, heading, timetable=timetable)) as folder:
        port = CPythonPort(folder)
        try:
            bench = Desk(port, train)
            bench.speed_ms = speed_kmh / 3.6
            bench.run(1.5)
            bench.travel_origin_m = bench.travel_m
            if placed:
                bench.instrument.place(round(1000 * (route.start_m if heading > 0 else route.end_m)), heading)
            yield bench
        finally:
            port.close()


def press(bench, seconds):
    bench.run(seconds, button=True)
    return bench.run(0.1)[-1]


def hop(bench, metres):
    bench.run(20, 1.0)
    bench.run((metres - 400) / 20)
    return bench.run(22, -1.0)[-1]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def long_route(crowded=False):
    """300 km in 5,000 sections. A crowded one changes its limit in every section."""
    dice = np.random.default_rng(0)
    limits = dice.choice([60, 80, 100, 120], 5001) if crowded else np.repeat(dice.choice([60, 80, 100, 120], 101), 50)
    limits[:50] = limits[-50:] = 100
    rows = zip(range(0, 300_001, 60), dice.uniform(-12, 12, 5001).round(1), limits, strict=False)
    return route_of(*rows, stops=range(10_020, 295_000, 10_020))


def write_table(path, columns):
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        cells = map(_as_cells, columns.values())
        writer.writerows(zip(*cells, strict=True))
    return path


def _as_cells(column):
    values = column.tolist() if isinstance(column, np.ndarray) else column
    return [("" if value != value else f"{value:.10g}") if isinstance(value, float) else value for value in values]


def write_route(path, route):
    names, stops = ("position_m", "gradient_permille", "speed_limit_kmh", "curve_radius_m"), dict(route.stops)
    columns = {name: [value if np.isfinite(value) else "" for value in getattr(route, name)] for name in names}
    if route.is_mapped:
        columns |= {key: getattr(route, key).tolist() for key in ("latitude", "longitude")}
    if route.tunnel is not None:
        columns["tunnel"] = route.tunnel.astype(int).tolist()
    return write_table(path, columns | {"stop": [stops.get(at, "") for at in route.position_m]})


def holds(interval, value):
    return interval["low"] <= value <= interval["high"]


def width(interval):
    return interval["high"] - interval["low"]


def warned(result, words):
    return any(words in warning for warning in result["warnings"])


def seconds_of(result, reason):
    return sum(item["seconds"] for item in result["exclusions"] if item["reason"] == reason)
