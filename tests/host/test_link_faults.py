"""The recorder against a board with a log, over a line that misbehaves. Time is simulated."""

import random
from types import SimpleNamespace

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.commands import Commands
from _rosseck_fw.link import Link
from _rosseck_fw.reading import Reading
from _rosseck_fw.station import Station
from _rosseck_hil.rigs import board_folder
from rosseck._commands.live import recording
from rosseck._compile.setup import unpack_setup
from rosseck._files.formats.recording import read_recording
from rosseck._link import ports
from rosseck._link.board import Board
from rosseck._link.frames import frames_in
from rosseck._recording import recorder, watch
from support import compiled, route_of

FAULTS = ("unplugged", "noise", "split", "deaf")


class Line:
    """Both a serial port and its socket, with the board at the far end."""

    name, in_waiting = "line", 0

    def __init__(self, folder, logs, seed, faults=(), restarts_s=()):
        self.time_s, self.made, self.faults, self.restarts_s = 0.0, [], faults, list(restarts_s)
        self.dice, self.to_board, self.to_host = random.Random(seed), b"", b""
        self.folder, self.logs = folder, logs
        self.start()

    def start(self):
        wire = SimpleNamespace(read=self.board_reads, write=self.board_writes)
        self.station = Station(str(self.folder), Link(wire), [(str(self.logs), 1)], "power")
        self.commands = Commands(self.station)

    def has(self, fault):
        return any(kind == fault and from_s <= self.time_s < to_s for kind, from_s, to_s in self.faults)

    def spoil(self, data):
        if data and self.has("noise") and self.dice.random() < 0.3:
            at = self.dice.randrange(len(data))
            return data[:at] + self.dice.randbytes(self.dice.randrange(4)) + data[at + self.dice.randrange(1, 9) :]
        return data

    def board_reads(self):
        data, self.to_board = self.to_board, b""
        return data

    def board_writes(self, data):
        taken = bytes(data[: max(256 - len(self.to_host), 0)] if self.has("deaf") else data)
        self.to_host += b"" if self.has("unplugged") else self.spoil(taken)
        return len(taken)

    def sleep(self, seconds):
        for _ in range(round(seconds / 0.01)):
            self.time_s += 0.01
            if self.restarts_s and self.time_s > self.restarts_s[0]:
                self.restarts_s.pop(0)
                self.station.close()
                self.start()
            if (ticks := len(self.made)) < self.time_s * p.RATE_HZ:
                self.station.tick(Reading(ticks * p.TICK_US, ticks * 20, 100, 30_000 + ticks, 35_000, 3, 0, b""))
                self.station.catch_up()
                self.made += frames_in(self.station.recent(self.station.instrument.seq))
                self.station.keep_log()
            self.commands.receive()
            self.commands.work()
            self.station.link.drain()

    def read(self, size):
        self.sleep(0.01)
        while self.has("deaf"):
            self.sleep(0.01)
        if self.has("unplugged"):
            self.to_host = b""
            raise OSError("unplugged")
        size = self.dice.randrange(1, 40) if self.has("split") else len(self.to_host)
        data, self.to_host = self.to_host[:size], self.to_host[size:]
        return data

    def write(self, data):
        self.to_board += self.spoil(data)

    def reopen(self):
        return None if self.has("unplugged") else self

    def close(self):
        pass


def record(line, out, seconds, monkeypatch):
    """Checks that the file holds every sample once, and returns the number of damaged frames."""
    clock = SimpleNamespace(monotonic=lambda: line.time_s, sleep=line.sleep)
    for module in (recorder, watch):
        monkeypatch.setattr(module, "time", clock)
    with recording(out, []) as live:
        watch.watch(live.recorder, line, Board(line, "line"), lambda: line.time_s > seconds, live.between)
    line.station.close()
    written = [frame for frame in frames_in(out.read_bytes()) if frame.is_sample]
    assert len(written) > seconds * p.RATE_HZ - 5
    assert sorted(written) == sorted(line.made[: len(written)])
    assert read_recording(out).counts() == {"samples": len(written), "lost": 0, "damaged_bytes": 0}
    return live.result()["damaged_frames"]


@pytest.fixture(scope="module")
def folder(locomotive):
    with board_folder(compiled(locomotive, route_of((0, 0), (50_000, 0)))) as path:
        yield path


def test_after_100_seeded_faulty_runs_the_file_holds_every_sample_once(folder, tmp_path, monkeypatch):
    damaged = 0
    for seed in range(100):
        dice = random.Random(seed)
        starts = [(FAULTS[(seed + more) % 4], dice.uniform(0.5, 20)) for more in range(1 + seed % 3)]
        faults = [(kind, from_s, from_s + dice.uniform(0.1, 25)) for kind, from_s in starts]
        line = Line(folder, tmp_path / f"logs{seed}", seed, faults)
        damaged += record(line, tmp_path / f"{seed}.run", max(to_s for *_, to_s in faults) + 1, monkeypatch)
    assert damaged > 1000


def test_restarts_while_unplugged_are_bridged_from_the_logs(folder, tmp_path, monkeypatch):
    line = Line(folder, tmp_path / "logs", 0, [("unplugged", 3, 40)], restarts_s=[10, 25])
    record(line, tmp_path / "x.run", 41, monkeypatch)
    assert [len(stream.samples) for stream in read_recording(tmp_path / "x.run").streams][:2] == [200, 300]


def test_a_board_is_found_again_under_another_name(monkeypatch):
    def plug(**serial_numbers):
        listed = [
            SimpleNamespace(device=name, serial_number=n, vid=0x2E8A, pid=5) for name, n in serial_numbers.items()
        ]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    monkeypatch.setattr(ports, "open_port", lambda name: f"opened {name}")
    plug(ttyACM0="ours")
    socket = ports.Socket(None)
    plug(ttyACM0="another")
    assert socket.reopen() is None
    plug(ttyACM0="another", ttyACM1="ours")
    assert socket.reopen() == "opened ttyACM1"
    with pytest.raises(ports.RosseckError, match="Several Picos"):
        ports.find_pico()


def test_a_board_that_comes_back_with_another_route_gives_that_one(folder, locomotive, tmp_path, monkeypatch):
    line = Line(folder, tmp_path / "logs", 0, [("unplugged", 3, 6)], restarts_s=[5])
    with board_folder(compiled(locomotive, route_of((0, 0), (5000, 0)))) as line.folder:
        record(line, tmp_path / "x.run", 10, monkeypatch)
    assert unpack_setup(read_recording(tmp_path / "x.run").setup)[1].end_m == 5000


def test_a_backlog_goes_out_a_few_frames_at_a_time_and_in_order():
    sent = []
    link = Link(SimpleNamespace(write=lambda data: sent.append(bytes(data)) or len(data)))
    frames = [bytes([number]) * 10 for number in range(20)]
    for frame in frames:
        link.queue_up(frame)
    link.drain(8)
    assert (sent, link.queued) == (frames[:8], 120)
    link.drain()
    assert (sent, link.queued) == (frames, 0)
