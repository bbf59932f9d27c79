"""What keeps the tick short: machine code, the recent samples, and the choice of when to collect garbage."""

import json
import random
import struct
import subprocess

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import heap, sweeper
from _rosseck_fw.recent import Recent, changes_between
from _rosseck_hil.rigs import FIRMWARE_PATH
from stand_in import upy

A_SECOND_US = [2950, 3900, 3000, 5600, 6000, 3100] + [2700] * 14  # with a receiver, as on the emulator


def test_machine_code_gives_what_the_plain_code_does():
    found = json.loads(subprocess.run(upy("machine_code.py", FIRMWARE_PATH), capture_output=True, check=True).stdout)
    assert found["frames"] > 2000 and found["sums"] > 2000 and found["changes"] > 2000
    assert found["wrong_changes"] == 0
    assert found["wrong_frames"] == found["wrong_sums"] == found["hidden_faults"] == found["wrong_windows"] == 0


@pytest.mark.parametrize("changing", [0, 0.3, 1])  # at 1, no page fits its slot
@pytest.mark.parametrize("fix_every", [20, 2, 1])
def test_the_last_200_samples_come_back_as_they_were_sent(fix_every, changing):
    dice, recent, frames = random.Random(1), Recent(changes_between), []
    sample = dice.randbytes(p.SAMPLE_BYTES - p.PREFIX_BYTES - p.CRC_BYTES)
    for seq in range(1500):
        sample = bytes(dice.randrange(256) if dice.random() < changing else byte for byte in sample)
        size = len(sample) - (struct.calcsize(p.FIX_BLOCK) if seq % fix_every else 0)
        body = struct.pack(p.PREFIX, p.SAMPLE, 7, seq) + sample[:size]
        recent.keep(seq, body)
        frames.append(p.frame_body(body))
        if seq % 7 == 0:
            back = {at: frame for at in range(seq - 300, seq + 3) if (frame := recent.frame_of(7, at))}
            assert back == dict(list(enumerate(frames))[-200:])


def collections(ticks_us, monkeypatch):
    """The ticks after which it collects, each with its garbage. The more floats a tick has, the more it leaves."""
    garbage, found = 0, {}
    monkeypatch.setattr(heap, "fill_holes", lambda packed_end: None)
    monkeypatch.setattr(sweeper, "_top", lambda anything: 100_000 + garbage)
    chooser = sweeper.Sweeper()
    chooser.note_collection()
    for index, tick_us in enumerate(ticks_us):
        garbage += 3 * tick_us // 2 - 1500
        if chooser.is_due_after(tick_us):
            found[index], garbage = garbage, 0
            chooser.note_collection()
    return found


@pytest.mark.parametrize("phase", range(0, 20, 3))
def test_garbage_is_collected_two_or_three_times_a_second_and_never_after_a_busy_tick(phase, monkeypatch):
    ticks_us = (A_SECOND_US * 7)[phase:]
    found = {index: garbage for index, garbage in collections(ticks_us, monkeypatch).items() if 20 <= index < 120}
    assert max(ticks_us[index] for index in found) <= 3100 and 10 <= len(found) <= 15
    assert max(found.values()) < 40_000  # the receiver's six ticks leave 28,000


def test_a_halt_does_not_hide_its_few_short_ticks_behind_a_shorter_one(monkeypatch):
    halting_us = [2710, 4140, 3410, 3020, 5110, 2750, 5600, 3850, 3700, 3680, 2960, 4120, 5110, 7560, 6420, 9840, 2830]
    found = collections((A_SECOND_US * 3)[:50] + halting_us, monkeypatch)
    assert max(found) == 66 and max(found.values()) < 46_000


@pytest.mark.parametrize("lead", range(15, 35))
def test_a_braking_that_begins_lets_no_garbage_pile_up_and_has_no_collection_after_a_long_tick(lead, monkeypatch):
    braking_us = [tick_us + (300 if index % 3 else 4000) for index, tick_us in enumerate(A_SECOND_US * 6)]
    ticks_us = [2000] * lead + braking_us
    found = collections(ticks_us, monkeypatch)
    first, *later = (garbage for index, garbage in found.items() if index >= lead)
    assert first < 80_000  # its first eight ticks leave 53,000
    assert len(found) > 20 and max(later) < 60_000 and max(ticks_us[index] for index in found) < 3600


def test_much_garbage_is_no_reason_to_collect_after_a_tick_of_middling_length(monkeypatch):
    pulling_us = [2790, 3860, 6420, 3820, 2900, 8720, 9130, 7170, 8990, 3600, 2740]
    found = collections([2450] * 27 + [7330] + pulling_us, monkeypatch)
    assert max(found) == 38 and 37 not in found and found[38] > 50_000


def test_a_short_tick_is_not_passed_over_because_those_before_the_braking_were_shorter_still(monkeypatch):
    placed_us = [10670, 3230, 3280, 3350, 6690, 3080, 3960, 7600, 5790, 8070, 7740]
    assert max(collections([2420] * 26 + placed_us, monkeypatch)) == 26 + placed_us.index(3080)


def test_the_busy_half_second_before_a_brake_point_is_waited_out(monkeypatch):
    pulling_us = [2730, 6560, 3260, 2740, 3210, 2680, 3180, 6160, 3430, 4320, 6100, 6000, 3460, 6540, 3190, 6720, 2890]
    ticks_us = (A_SECOND_US * 3)[7:] + pulling_us
    found = collections(ticks_us, monkeypatch)
    assert max(ticks_us[index] for index in found if index >= 20) < 3300 and max(found.values()) < 65_000


def test_ticks_that_grow_longer_do_not_put_the_collection_off_for_long(monkeypatch):
    found = list(collections([2500] * 13 + [5500 + 15 * index for index in range(60)], monkeypatch))
    assert found[0] < 25 and max(later - earlier for earlier, later in zip(found, found[1:], strict=False)) <= 11


def test_it_still_collects_where_it_sees_no_garbage(monkeypatch):
    assert list(collections([1000] * 100, monkeypatch)) == [40, 81]
