"""The whole firmware on an emulated RP2040 with the stock MicroPython image, through its pins."""

import os
import select
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring
from _rosseck_hil.emulated import boot
from _rosseck_hil.harness import Harness
from _rosseck_hil.receiver import with_a_course
from _rosseck_hil.rp2040 import Chip
from _rosseck_hil.sensors import State
from rosseck._cab.loading import pieces
from rosseck._deploy import install
from rosseck._deploy.package import package
from rosseck._files.formats.recording import read_recording
from rosseck._link.board import Board, connect
from rosseck._link.frames import frames_in, parse_object
from rosseck._model.braking import Brakes
from rosseck._model.day_sheet import DaySheet
from rosseck._model.route import Line
from support import EXAMPLES, changed, compiled, long_route, rosseck_json, route_of, wait_for
from support.plug import Plug
from support.stand_in import card_logs, new_card, raw_pty
from support.upy.sd_model import CardModel

pytestmark = pytest.mark.pico


@pytest.fixture
def image():
    return Path(os.environ.get("ROSSECK_PICO_UF2") or pytest.skip("ROSSECK_PICO_UF2 does not name the Pico's image"))


class Pico:
    def __init__(self, image, train, route=None, card=None, state=None):
        self.chip = Chip(image, package(compiled(train, route or route_of((0, 0), (50_000, 0)))))
        if card:
            self.chip.attach_spi(CardModel(card).exchange)
        self.harness = Harness(self.chip, train)
        self.harness.apply(state or State(0, 0, 0))
        self.board = Board(self.harness, "emulator")
        boot(self.harness, self.board)

    def turn(self, speed_ms, **state):
        self.harness.apply(State(0, self.harness.travel_m, speed_ms, **state))

    def run(self, seconds):
        self.chip.run(seconds)
        return [frame.sample() for frame in self.board.poll() if frame.is_sample]


def test_counts_are_exact_both_ways_across_a_stall_and_through_glitches(image, locomotive):
    pico = Pico(image, locomotive)

    def at_rest():
        pico.turn(0)
        return pico.run(0.15)[-1]["pulses"]

    def expected():
        return (pico.harness.edges + 3) // 4 & p.PULSES_MASK

    for edges_per_s in (8000, -8000, 40_000):
        pico.turn(edges_per_s / 4 * locomotive.pitch_m)
        before = pico.run(0.4)[-1]
        assert before["speed_kmh"] > 0
        pico.chip.stall(0.4)
        first, second, *_ = pico.run(0.15)
        if first["time_s"] - before["time_s"] < 0.06:  # the stall began within its tick
            before, first = first, second
        assert first["flags"] & p.LATE_TICK
        assert first["time_s"] - before["time_s"] > 0.4
        assert at_rest() == expected()
        assert abs(pico.harness.edges) > 7000 or edges_per_s < 0
    pico.harness.apply(State(0, 0 + (pico.harness.edges // 4 * 4) * locomotive.pitch_m / 4, 0))  # both channels low
    count = at_rest()
    for _ in range(20):  # shorter than the program's second look
        pico.chip.set_pin(wiring.AXLE_A, True)
        pico.chip.mcu.pio[0].advance(20)
        pico.chip.set_pin(wiring.AXLE_A, False)
        pico.chip.set_pin(wiring.AXLE_B, True)
        pico.chip.settle_pio()
        pico.chip.set_pin(wiring.AXLE_B, False)
    assert pico.run(0.15)[-1]["pulses"] == count


def test_a_day_sheet_is_loaded_into_the_flash_and_the_position_kept(image, locomotive, figure):
    route = route_of((0, 0, 80), (900, 0, 80))
    sheet = DaySheet.model_validate({"restriction": [{"from_m": 100, "to_m": 300, "speed_kmh": 30}]})
    files, pico = compiled(locomotive, route, sheet=sheet), Pico(image, locomotive, route)
    pico.board.ask(p.SET_POSITION, 20_000, 1, patience_s=120)
    began_s = pico.chip.time_s
    for arguments, data in pieces(files):
        ticket = pico.board.command(*arguments, data=data)
        reply = wait_for(lambda t=ticket: [one for one in pico.board.poll() if (one.kind, one.seq) == (p.REPLY, t)])
        assert reply[0].payload[0] == p.DONE
    seconds, size = pico.chip.time_s - began_s, sum(map(len, files.values()))
    figure(f"emulator: a day sheet of {size / 1000:.0f} kB is loaded in {seconds:.1f} s")
    last = pico.run(1.5)[-1]
    assert (last["position_m"], last["limit_kmh"], last["advice"]) == (200, 30, p.RUN)


def test_one_channel_true_rms_and_an_open_wire(image, locomotive, figure):
    train = changed(locomotive, sensors={"axle_channels": 1, "current": "ac", "voltage": "ac"})
    pico = Pico(image, train)
    for hertz in (50 / 3, 50, 60):
        pico.harness.supply_hz = hertz
        pico.turn(20, current_a=420, voltage_v=15_000, notch=5, braked=True)
        samples = pico.run(0.7)[-6:]
        error = max(max(abs(s["current_a"] / 420 - 1), abs(s["voltage_v"] / 15_000 - 1)) for s in samples)
        figure(f"emulator: RMS at {hertz:.1f} Hz within {error:.2%}")
        assert error <= 0.01
        assert samples[-1]["notch"] == 5
        assert samples[-1]["inputs"] & p.IN_BRAKE
    pico.turn(0)
    pico.chip.analog = lambda channel, time_s: 3
    last = pico.run(0.45)[-1]
    assert last["pulses"] == (pico.harness.edges + 3) // 4 > 1000
    assert last["inputs"] & p.IN_CURRENT_OPEN


def test_the_brake_point_at_kilometre_299_in_32_bit_floats(image, locomotive, figure):
    route, speed_ms = long_route(), 25.0
    pico = Pico(image, locomotive, route, state=State(0, 0, speed_ms))
    pico.run(1.2)
    curve = Brakes(locomotive, "wet").curve(Line(route, locomotive.length_m), 300_000, 0, 30)
    point_m = np.interp(speed_ms, curve.applied_ms, curve.applied_m) - speed_ms * locomotive.brake.reaction_s
    pico.board.ask(p.SET_POSITION, round((point_m - 25) * 100), 1, patience_s=120)
    samples = [sample for sample in pico.run(1.3) if sample["advice"] != p.UNAVAILABLE]
    miss = max(abs(sample["position_m"] + sample["brake_in_m"] - point_m) for sample in samples)
    figure(f"emulator: the brake point at {point_m:.0f} m is within {miss:.2f} m of the host's")
    assert 299_000 < point_m < 300_000
    assert len(samples) > 15
    assert miss <= 1
    assert pico.chip.pin(wiring.BRAKE_LAMP)
    assert pico.chip.pin(wiring.BUZZER)


def test_a_host_that_stops_reading_does_not_hold_up_the_tick_or_the_card(image, locomotive, tmp_path):
    card = new_card(tmp_path / "card")
    pico = Pico(image, locomotive, card=card)
    pico.chip.host_reads(False)
    assert len(pico.run(1.5)) <= 2
    pico.chip.host_reads(True)
    samples = pico.run(0.6)
    assert len(samples) > 35
    assert np.diff([sample["time_s"] for sample in samples]).max() < 0.1
    (log,) = map(read_recording, card_logs(card, tmp_path / "copied"))
    assert log.counts()["samples"] >= 30
    assert log.counts()["lost"] == 0


def test_the_loop_holds_20_hz_through_a_usb_suspend_and_the_log_loses_nothing(image, locomotive, tmp_path, figure):
    card = new_card(tmp_path / "card")
    pico = Pico(image, locomotive, card=card, state=State(0, 0, 10))
    pico.run(0.33)
    pico.chip.suspend_usb(True)
    assert len(pico.run(2.5)) <= 1
    pico.chip.suspend_usb(False)
    assert len(pico.run(0.7)) > 55
    (log,) = map(read_recording, card_logs(card, tmp_path / "copied"))
    steps_s = np.diff(log.streams[0].column("time_s"))
    figure(
        f"emulator: through a USB suspend, {len(steps_s)} ticks of {steps_s.mean():.4f} s, at most {steps_s.max():.3f}"
    )
    assert log.counts()["lost"] == 0
    assert len(steps_s) > 60
    assert steps_s.mean() < 0.0505
    assert steps_s.max() < 0.075


def test_the_flash_log_costs_no_erase_for_a_sample_and_survives_a_restart(image, locomotive):
    pico = Pico(image, changed(locomotive, sensors={"flash_rate_hz": 10.0}), state=State(0, 0, 10))
    pico.chip.erase_s, before = 0.4, pico.chip.erases
    sent = pico.run(3)
    assert pico.chip.erases == before
    assert not any(sample["flags"] & p.LATE_TICK for sample in sent)
    sent += pico.run(5)
    assert 2 <= pico.chip.erases - before <= 5
    pico.chip.erase_s = 0
    health = parse_object(pico.board.ask(p.HEALTH, patience_s=120)[1])
    assert health["worst_us"] > 300_000  # an erase between two ticks makes the second late
    pico.chip.stall(2.2)
    pico.board.poll()
    boot(pico.harness, pico.board)
    first = min(item for item in pico.chip.files().items() if item[0].startswith("logs/"))[1]
    logged = [frame.seq for frame in frames_in(first) if frame.is_sample]
    assert logged == list(range(0, logged[-1] + 1, 2))
    assert logged[-1] >= sent[-1]["seq"] - 2


def test_the_watchdog_restarts_a_hung_board_into_a_new_log(image, locomotive):
    pico = Pico(image, locomotive)
    pico.run(0.2)
    pico.chip.stall(2.2)
    pico.board.poll()
    boot(pico.harness, pico.board)
    assert pico.run(0.3)[-1]["advice"] == p.UNAVAILABLE
    pico.board.ask(p.LEAVE, patience_s=60)
    pico.run(1)
    first, second = (data for name, data in sorted(pico.chip.files().items()) if name.startswith("logs/"))
    assert any(frame.is_sample for frame in frames_in(first))
    assert b'"watchdog"' in second


def test_a_second_start_in_a_used_heap_is_quick_and_leaves_as_much_free(image, locomotive, figure):
    pico = Pico(image, changed(locomotive, sensors={"receiver": True}), with_a_course(route_of((0, 0), (5000, 0))))

    def health():
        pico.run(0.7)
        return parse_object(pico.board.ask(p.HEALTH, patience_s=120)[1])

    first = health()
    pico.board.ask(p.ENTER_BENCH, patience_s=120)
    pico.run(1)
    pico.board.ask(p.RESUME, patience_s=120)
    began_s = pico.chip.time_s
    boot(pico.harness, pico.board)
    restart_s, second = pico.chip.time_s - began_s, health()
    figure(f"emulator: a second start takes {restart_s:.1f} s")
    assert restart_s < 2
    assert second["heap_free_bytes"] > first["heap_free_bytes"] - 4000


def test_bench_emulate(image, tmp_path):
    files = ["--train", EXAMPLES / "locomotive.toml", "--route", EXAMPLES / "line.csv", "--out", tmp_path / "x.run"]
    result = rosseck_json("bench", "--emulate", image, "--seconds", 2, *files)
    stream = read_recording(tmp_path / "x.run").streams[0]
    assert result["lost"] == 0
    assert result["samples"] >= 40
    assert stream.header["platform"] == "rp2"
    assert 0 < result["tick_ms"]["median"] <= result["tick_ms"]["worst"]
    assert result["heap_free_bytes"] > 0
    assert stream.column("speed_kmh")[-1] == pytest.approx(99.8, abs=0.3)
    assert stream.samples["advice"][-1] == p.RUN


@contextmanager
def on_a_pty(chip):
    done = threading.Event()

    def pump(far):
        while not done.is_set():
            if select.select([far], [], [], 0.0002)[0]:
                chip.send(os.read(far, 4096))
            chip.run(0.001)
            with suppress(BlockingIOError):
                del chip.from_usb[: os.write(far, chip.from_usb)]

    with raw_pty() as (far, name):
        thread = threading.Thread(target=pump, args=[far])
        thread.start()
        try:
            yield name
        finally:
            done.set()
            thread.join()


def test_deploy_survives_an_interruption_goes_over_itself_and_keeps_the_logs(image, locomotive, tmp_path, monkeypatch):
    chip = Chip(image, {"main.py": b"print('another program')"})
    Harness(chip, locomotive)
    files = {"train": EXAMPLES / "locomotive.toml", "route": EXAMPLES / "line.csv"}

    def cut_short(repl, files, write=install._write):
        write(repl, dict(list(files.items())[:3]))
        repl.exec_raw_no_follow("f = open('rosseck/tables.bin', 'wb'); f.write(b'half')")
        raise OSError("the cable was pulled")

    monkeypatch.setattr("rosseck._commands.deploy.connect", lambda port, **_: connect(port, patience_s=600))
    # On a busy host, an emulated tick can outlast the 3 s after which a silent board is taken to be at its REPL.
    monkeypatch.setattr(Board.is_running, "__defaults__", (20,))
    with on_a_pty(chip) as port:
        with monkeypatch.context() as patch, pytest.raises(rosseck.RosseckError, match="deploy again"):
            patch.setattr(install, "_write", cut_short)
            rosseck.deploy(port, **files)
        assert rosseck.deploy(port, **files)["flash_log_hours"] > 5
        rosseck.deploy(port, **files | {"route": EXAMPLES / "guesten-mansfeld.csv"})
        with connect(port) as board:
            header = board.describe(patience_s=60)[1]
        pulled = rosseck.pull(port, out=tmp_path)["logs"]
    on_board = chip.files()
    assert (header["cause"], header["setup"]["route"]["name"]) == ("deploy", "guesten-mansfeld.csv")
    assert len(pulled) == 2
    assert on_board["main.py.1"] == b"print('another program')"
    assert Path(pulled[0]["path"]).read_bytes() == on_board["logs/" + Path(pulled[0]["path"]).name]


def test_the_self_test_passes_a_sound_box_and_names_a_broken_wire(image, locomotive, monkeypatch):
    chip = Chip(image, package(compiled(locomotive, route_of((0, 0), (5000, 0)))))
    chip.set_pin(wiring.BUTTON, True)
    plug = Plug(chip)
    monkeypatch.setattr(Board.is_running, "__defaults__", (20,))
    monkeypatch.setattr("rosseck._commands.doctor.connect", lambda port: connect(port, patience_s=600))
    with on_a_pty(chip) as port:
        sound = rosseck.doctor(port, self_test=True, seconds=0.2)
        plug.broken = "notch 4", "voltage"
        broken = rosseck.doctor(port, self_test=True, seconds=0.2)
    assert sound["ok"], sound["sensors"]
    assert sound["sensors"]["axle count"]["reading"] == "[100, -30] of [100, -30]"
    faults = {name: sensor["verdict"] for name, sensor in broken["sensors"].items() if not sensor["ok"]}
    assert faults.keys() == {"notch 4", "voltage"}
    assert all(verdict.startswith("broken wire") for verdict in faults.values())
