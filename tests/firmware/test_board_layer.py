"""The board layer on MicroPython's Unix port, against stand-ins for `machine` and `rp2`."""

import struct
from math import sqrt

import numpy as np
import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring
from _rosseck_fw.storage.logbook import Logbook
from rosseck._files.formats.recording import read_recording
from rosseck._link.board import connect
from rosseck._link.frames import frames_in
from support import changed, desk, route_of
from support.stand_in import StandIn, card_logs, new_card


def command(operation, *arguments):
    return p.encode(p.COMMAND, 0, 1, struct.pack(p.COMMAND_LAYOUT, operation, *(*arguments, 0, 0, 0)[:3]))


AT_THE_START = command(p.SET_POSITION, 0, 1)


def test_pins_become_samples_across_a_wrap_of_the_clock(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive)
    low = [wiring.NOTCH[0], wiring.NOTCH[2], wiring.DRY_RAIL]
    usb = board.run(4, pulses_per_s=-500, current=(2348, 0, 0), voltage=(2198, 0, 0), low_pins=low)
    stream = usb.streams[0]
    assert usb.counts()["lost"] == usb.damaged_bytes == 0
    assert np.diff(stream.column("time_s")) == pytest.approx(0.05, abs=0.002)
    assert stream.column("speed_kmh") == pytest.approx(500 * locomotive.pitch_m * 3.6, abs=0.05)
    last = stream.samples[-1]
    assert (last["current_a"], last["voltage_v"], last["notch"]) == (300, 3000, 5)
    assert last["flags"] & p.DRY
    assert last["flags"] & p.WHEEL_BACKWARD
    assert stream.header["cause"] == "power"
    assert not board.journal("watchdog bites")


@pytest.mark.parametrize("hertz", [50 / 3, 50, 60])
def test_true_rms_needs_no_zero(hertz, locomotive, tmp_path):
    board = StandIn(tmp_path, changed(locomotive, sensors={"current": "ac"}))
    stream = board.run(2, current=(1990, 400 * sqrt(2), hertz)).streams[0]
    assert stream.column("current_a") == pytest.approx(400, rel=0.002)


def test_rms_keeps_nothing_from_before_a_stall_that_outlasts_the_ring(locomotive, tmp_path):
    board = StandIn(tmp_path, changed(locomotive, sensors={"current": "ac"}))
    card, later = new_card(tmp_path / "card"), [[1.9, {"card_stall_us": 160_000}]]
    stream = board.run(5, current=(1990, 400 * sqrt(2), 50 / 3), card=card, later=later).streams[0]
    assert np.diff(stream.column("time_s")).max() > 0.43
    assert stream.column("current_a") == pytest.approx(400, rel=0.002)


@pytest.mark.parametrize(
    ("signals", "bit", "flag"),
    [
        ({"current": (5, 0, 0)}, p.IN_CURRENT_OPEN, p.CURRENT_FAULT),
        ({"current": (3900, 400, 50)}, p.IN_CURRENT_CLIPPED, p.CURRENT_FAULT),
        ({"current": (124, 0, 0)}, p.IN_CURRENT_OPEN, p.CURRENT_FAULT),  # 1 µA of leakage in 100 kΩ
        ({"voltage": (5, 0, 0)}, p.IN_VOLTAGE_OPEN, p.VOLTAGE_FAULT),
        ({"voltage": (4200, 0, 0)}, p.IN_VOLTAGE_CLIPPED, p.VOLTAGE_FAULT),
    ],
)
def test_an_open_wire_and_clipping_are_told_apart(signals, bit, flag, locomotive, tmp_path):
    last = StandIn(tmp_path, locomotive).run(1, **signals).streams[0].samples[-1]
    assert last["inputs"] == bit
    assert last["flags"] & flag


def test_lamps_and_buzzer_follow_the_advice_and_no_write_starts_in_the_last_second(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive, route_of((0, 0), (700, 0)))
    card = new_card(tmp_path / "card")
    usb = board.run(24, AT_THE_START, pulses_per_s=500, card=card, later=[[2, {"card_stall_us": 30_000}]])
    run, prepare, brake = (
        next(time_s for time_s, on in board.journal(lamp) if on and time_s > 0.5)
        for lamp in (wiring.RUN_LAMP, wiring.PREPARE_LAMP, wiring.BRAKE_LAMP)
    )
    assert run < prepare == pytest.approx(brake - 10, abs=0.4)
    assert board.journal(wiring.BUZZER)[-2] == (pytest.approx(brake), True)  # the last is the power-off
    writes = np.array([time_s for time_s, _ in board.journal("card write")])
    assert not ((writes > brake - 1) & (writes < brake)).any()
    assert (writes > brake).any()
    assert usb.counts()["lost"] == 0


@pytest.mark.parametrize("length_m", [680, 690, 700, 710])
def test_the_pause_before_a_brake_point_leaves_the_flash_log_at_most_two_seconds_behind(length_m, locomotive, tmp_path):
    with desk(locomotive, route_of((0, 0), (length_m, 0)), speed_kmh=70) as bench:
        station = bench.station
        station.logbook = Logbook([(str(tmp_path), 40)], "abcd")
        station.logbook.begin_file(station.stream, station.header, station.setup_path)
        (path,), paused, behind = tmp_path.iterdir(), 0, []
        for _ in range(400):
            size, (sample,) = path.stat().st_size, bench.run(0.05)
            if 0 < sample["brake_in_s"] < 1:
                paused += 1
                assert path.stat().st_size == size
            logged = [frame.seq for frame in frames_in(path.read_bytes()) if frame.is_sample]
            behind.append(sample["seq"] - max(logged, default=0))
        station.logbook.close()
    assert paused >= 19
    assert max(behind) <= 40
    assert read_recording(path).counts()["lost"] == 0


def test_the_tick_does_not_wait_for_a_host_that_stops_reading(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive)
    stream = board.run(14, later=[[2, {"host_reads": False}], [12, {"host_reads": True}]]).streams[0]
    assert stream.lost > 100
    assert not board.journal("usb blocks")
    assert stream.column("time_s") == pytest.approx(stream.samples["seq"] * 0.05, abs=0.003)


@pytest.mark.parametrize("small", [False, True])
def test_the_card_gets_every_sample(small, locomotive, tmp_path):
    card = new_card(tmp_path / "card")
    sent = StandIn(tmp_path, locomotive).run(5, card=card, small_card=small, pulses_per_s=300).streams[0].samples
    (log,) = map(read_recording, card_logs(card, tmp_path / "copied"))
    logged = log.streams[0].samples
    assert log.setup
    assert len(sent) - 10 <= len(logged)
    assert logged.tobytes() == sent[: len(logged)].tobytes()


@pytest.mark.parametrize("dies", [False, True])
def test_a_missing_or_dead_card_is_signalled_and_the_flash_takes_over(dies, locomotive, tmp_path):
    board = StandIn(tmp_path, changed(locomotive, sensors={"sd_card": True}))
    card = {"card": new_card(tmp_path / "card"), "later": [[2, {"card_dead": True}]]} if dies else {}
    last = board.run(9, AT_THE_START, **card).streams[0].samples[-1]
    assert last["flags"] & p.STORAGE_FAULT
    assert last["advice"] == p.RUN
    assert board.journal(wiring.FAULT_LAMP)[-1][1]
    log = read_recording(board.logs()[0]).streams[0]
    assert log.header["cause"] == "power"
    assert log.samples["seq"][-1] == 160


def test_after_a_reset_the_log_goes_on_and_advice_waits_for_the_button(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive, route_of((0, 0), (9000, 0), stops=[3000]))
    board.run(5, command(p.SET_POSITION, 299_000, 1))
    older = board.logs()[0].read_bytes()
    press = [[2, {"low_pins": [wiring.BUTTON]}], [2.4, {"low_pins": []}]]
    samples = board.run(4, reset_cause=3, later=press).streams[0].samples
    assert (samples["advice"][:30] == p.UNAVAILABLE).all()
    assert (samples[-1]["advice"], samples[-1]["position_m"]) == (p.RUN, 300_000)
    first, second = board.logs()
    assert first.read_bytes() == older
    assert read_recording(second).streams[0].header["cause"] == "watchdog"


def test_a_fault_in_the_firmware_costs_a_moment_and_is_recorded(locomotive, tmp_path):
    before, after = StandIn(tmp_path, locomotive).run(4, bug_at_s=2).streams
    assert "planted" in after.header["cause"]
    assert len(before.samples) + len(after.samples) > 60


@pytest.mark.parametrize(("pulses_per_s", "leaves"), [(0, True), (300, False)])
def test_the_board_leaves_for_the_repl_only_at_a_standstill(pulses_per_s, leaves, locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive)
    with board.plugged_in(pulses_per_s=pulses_per_s) as port, connect(port) as link:
        link.listen(lambda frame: frame.is_sample and frame.seq > 5, 10)
        assert link.ask(p.LEAVE)[0] == (p.DONE if leaves else p.MOVING)
        assert link.listen(lambda frame: frame.is_sample and frame.seq > 60, 2) != leaves
    assert bool(board.journal("repl")) == bool(board.journal("watchdog off")) == leaves


def test_the_loop_holds_its_rate_through_a_usb_suspend(locomotive, tmp_path):
    board = StandIn(tmp_path, locomotive)
    stream = board.run(9, later=[[2.02, {"suspended": True}], [7, {"suspended": False}]]).streams[0]
    assert not board.journal("usb blocks")
    assert stream.samples["seq"][-1] > 165
    assert stream.column("time_s") == pytest.approx(stream.samples["seq"] * 0.05, abs=0.003)


def with_no_free_count(card, used_sectors):
    """As a camera or a pulled plug leaves a FAT32 card, with so much of its table in use."""
    with open(card, "r+b") as file:
        first = file.read(512)
        start = 0 if b"FAT32" in first else struct.unpack_from("<I", first, 454)[0]
        file.seek(512 * start)
        boot = file.read(512)
        assert b"FAT32" in boot
        file.seek(512 * (start + struct.unpack_from("<H", boot, 48)[0]) + 488)
        file.write(b"\xff" * 8)
        file.seek(512 * (start + struct.unpack_from("<H", boot, 14)[0]) + 12)
        file.write(b"\xff\xff\xff\x0f" * (128 * used_sectors))
    return card


@pytest.mark.parametrize(("used_sectors", "logged"), [(0, True), (100, True), (400, False)])
def test_a_large_card_with_an_unknown_free_count_does_not_outlast_the_watchdog(
    used_sectors, logged, locomotive, tmp_path
):
    board = StandIn(tmp_path, locomotive)
    card = with_no_free_count(new_card(tmp_path / "card", 8192), used_sectors)
    stream = board.run(
        3 + min(used_sectors / 10, 30), card=card, card_read_us=100_000 if used_sectors else 5000
    ).streams[0]
    assert not board.journal("watchdog bites")
    assert len(stream.samples) > 10
    assert bool(stream.samples["flags"][-1] & p.STORAGE_FAULT) != logged


@pytest.mark.parametrize("rate_hz", [0.5, 10.0])
def test_erases_of_400_ms_make_no_lamp_late(rate_hz, locomotive, tmp_path):
    train = changed(locomotive, sensors={"flash_rate_hz": rate_hz})
    length_m = 3200 if rate_hz < 1 else 900
    lit_s = {}
    for erase_ms in (0, 400):
        (tmp_path / str(erase_ms)).mkdir()
        board = StandIn(tmp_path / str(erase_ms), train, route_of((0, 0), (length_m, 0)))
        usb = board.run(length_m / 19.6 + 9, AT_THE_START, pulses_per_s=500, erase_ms=erase_ms)
        green, yellow, red = (
            board.journal(lamp)[2][0]  # after the lamp test
            for lamp in (wiring.RUN_LAMP, wiring.PREPARE_LAMP, wiring.BRAKE_LAMP)
        )
        erases = [time_s for time_s, _ in board.journal("erase") if time_s > green]
        assert erases
        assert not board.journal("watchdog bites")
        assert usb.counts()["lost"] == 0
        assert not [time_s for time_s in erases if yellow - 0.4 < time_s < red + 15]
        lit_s[erase_ms] = yellow - green, red - green
    assert lit_s[400] == pytest.approx(lit_s[0], abs=0.06)


@pytest.mark.parametrize("code", [400, 511, 700, 1400, 1700, 2400, 2700, 3500, 3700])
def test_the_converters_four_steps_are_taken_out(code, locomotive, tmp_path):
    stream = StandIn(tmp_path, locomotive).run(1, current=(code, 0, 0)).streams[0]
    assert stream.column("current_code")[-1] == code


@pytest.mark.parametrize("hertz", [1000 / 3, 500, 1000, 2000])
def test_chopper_ripple_does_not_fold_down_to_a_steady_error(hertz, locomotive, tmp_path):
    stream = StandIn(tmp_path, locomotive).run(2, current=(2448, 100, hertz, 1.2)).streams[0]
    assert stream.column("current_a").mean() == pytest.approx(400, rel=0.002)


def test_red_flickers_and_the_buzzer_sounds_when_the_brake_will_miss(example, tmp_path):
    board = StandIn(tmp_path, changed(example, sensors={"wheel_tolerance": 0.0}), route_of((0, 0), (700, 0)))
    stream = board.run(20, AT_THE_START, pulses_per_s=500, later=[[12, {"low_pins": [wiring.BRAKE]}]]).streams[0]
    miss = np.argmax(stream.samples["flags"] & p.WILL_MISS != 0) / 20 + 0.55
    red_off = [time_s for time_s, on in board.journal(wiring.BRAKE_LAMP)[2:] if not on]
    assert miss > 8
    assert red_off[0] == pytest.approx(miss, abs=0.25)
    assert len(red_off) > 10
    assert any(on and time_s == pytest.approx(miss, abs=1) for time_s, on in board.journal(wiring.BUZZER))
