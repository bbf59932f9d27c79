"""What keeps the tick short: machine code, the ring of recent samples, and the choice of when to collect garbage."""

import json
import struct
import subprocess

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import heap
from _rosseck_fw.pico.sweeper import Sweeper
from _rosseck_fw.recent import Recent
from _rosseck_hil.rigs import FIRMWARE_PATH
from stand_in import upy

PLAIN_US = 2900
A_SECOND_US = [3200, 3200, 4200, 5200, 3900, 6400, 3200] + [PLAIN_US] * 13  # with a receiver, as on the emulator


def test_machine_code_gives_what_the_plain_code_does():
    found = json.loads(subprocess.run(upy("machine_code.py", FIRMWARE_PATH), capture_output=True, check=True).stdout)
    assert found["frames"] > 2000 and found["sums"] > 2000
    assert found["wrong_frames"] == found["wrong_sums"] == found["hidden_faults"] == 0


@pytest.mark.parametrize(("fix_every", "fewest"), [(20, 200), (2, 200), (1, 175)])
def test_recent_samples_come_back_as_they_were_sent_or_not_at_all(fix_every, fewest):
    recent, frames = Recent(), []
    for seq in range(1500):
        size = p.SAMPLE_BYTES - p.PREFIX_BYTES - p.CRC_BYTES - (struct.calcsize(p.FIX_BLOCK) if seq % fix_every else 0)
        body = struct.pack(p.PREFIX, p.SAMPLE, 7, seq) + bytes((seq + at) % 256 for at in range(size))
        recent.keep(seq, body)
        frames.append(p.frame_body(body))
        if seq % 7 == 0:
            back = {at: frame for at in range(seq - 300, seq + 3) if (frame := recent.frame_of(7, at))}
            assert all(frame == frames[at] for at, frame in back.items())
            assert list(back) == list(range(min(back), seq + 1)) and min(fewest, seq + 1) <= len(back) <= 200


@pytest.fixture(autouse=True)
def without_collecting(monkeypatch):
    """CPython's own collection would take most of these tests' time."""
    monkeypatch.setattr(heap, "collect", lambda: None)


def collections(ticks_us):
    sweeper, found = Sweeper(), []
    for index, tick_us in enumerate(ticks_us):
        if sweeper.is_due_after(tick_us):
            sweeper.collect()
            found.append(index)
    return found


@pytest.mark.parametrize("phase", range(0, 20, 3))
def test_garbage_is_collected_after_a_short_tick_about_twice_a_second(phase):
    ticks_us = (A_SECOND_US * 7)[phase:]
    found = [index for index in collections(ticks_us) if 20 <= index < 120]
    assert {ticks_us[index] for index in found} == {PLAIN_US} and 9 <= len(found) <= 11


def test_ticks_that_grow_longer_do_not_put_the_collection_off_for_long():
    found = collections([2500] * 13 + [5500 + 15 * index for index in range(60)])
    assert found[0] < 25 and max(later - earlier for earlier, later in zip(found, found[1:], strict=False)) <= 10
