"""The ADC's sums in machine code, and the recent samples."""

import json
import random
import struct
import subprocess

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.storage.recent import Recent
from _rosseck_hil.rigs import FIRMWARE_PATH
from support.stand_in import upy


def test_machine_code_gives_what_the_plain_code_does():
    found = json.loads(subprocess.run(upy("machine_code.py", FIRMWARE_PATH), capture_output=True, check=True).stdout)
    assert found == {"windows": 900, "wrong": 0}


@pytest.mark.parametrize(("fix_every", "least"), [(20, 200), (10, 200), (2, 175), (1, 150)])
def test_the_last_samples_come_back_as_they_were_sent(fix_every, least):
    dice, recent, frames = random.Random(1), Recent(), []
    for seq in range(1500):
        sample = dice.randbytes(p.SAMPLE_BYTES - p.PREFIX_BYTES - p.CRC_BYTES)
        size = len(sample) - (struct.calcsize(p.FIX_BLOCK) if seq % fix_every else 0)
        body = struct.pack(p.PREFIX, p.SAMPLE, 7, seq) + sample[:size]
        recent.keep(seq, body)
        frames.append(p.frame_body(body))
        if seq % 7 == 0:
            back = {at: frame for at in range(seq - 300, seq + 3) if (frame := recent.frame_of(7, at))}
            assert min(least, seq + 1) <= len(back) <= 200
            assert back == dict(list(enumerate(frames))[-len(back) :])
