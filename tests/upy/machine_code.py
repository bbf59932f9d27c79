"""Tries the quick forms against the plain ones, on seeded data: machine_code.py FIRMWARE."""

import json
import random
import sys
from array import array

import uctypes

sys.path.insert(0, sys.argv[1])

from _rosseck_fw import protocol as p
from _rosseck_fw.pico.changes import compare_quickly
from _rosseck_fw.pico.slip import frame_quickly
from _rosseck_fw.pico.sums import (
    HALF_SQUARES,
    LEAST,
    MEAN_SAMPLES,
    MOST,
    NOTHING,
    SUMMED_TO,
    TOP_CODE,
    add_up,
    new_ledger,
    plain_sum,
)
from _rosseck_fw.recent import changes_between

random.seed(1)
found = {"frames": 0, "wrong_frames": 0, "sums": 0, "wrong_sums": 0, "hidden_faults": 0, "wrong_windows": 0}

longest = p.SAMPLE_BYTES - p.CRC_BYTES
bodies = [bytes([byte] * longest) for byte in range(256)]
bodies += [bytes([random.getrandbits(8) for _ in range(random.randrange(longest))]) for _ in range(2000)]
for body in bodies:
    found["frames"] += 1
    found["wrong_frames"] += frame_quickly(body) != p.frame_body(body)

ring, ledger = array("H", [0] * 256), new_ledger(4, 64)
address = uctypes.addressof(ring)
for middle in range(4096):
    spread, lowest, newest = random.choice((0, 3, 40, 200)), random.choice((0, 60, 160)), random.randrange(-4, 256)
    for index in range(256):
        ring[index] = min(max(middle + random.randint(-spread, spread), 0), 4095)
    total = plain_sum(address, newest, lowest, ledger)
    if total >= 0:
        found["sums"] += 1
        ledger[SUMMED_TO] = NOTHING
        found["wrong_sums"] += total != add_up(address, newest, MEAN_SAMPLES, ledger) + 2048 * MEAN_SAMPLES
        found["hidden_faults"] += ledger[LEAST] < lowest or ledger[MOST] >= TOP_CODE

true_codes = [code + (code + 512) // 1024 * 8 + 4 * (code % 1024 == 511) - 2064 for code in range(4096)]
for inputs, channel in ((2, 0), (2, 1), (4, 1)):
    ring, ledger, codes = array("H", [0] * 512 * inputs), new_ledger(inputs, 512), [0] * 512
    for _ in range(300):
        for _ in range(random.choice((0, 1, 16, 59, 60, 61, 358, 360, 511))):
            code = random.choice((random.getrandbits(12), 1535, 2000, 2100))
            ring[len(codes) % 512 * inputs + channel] = code
            codes.append(code)
        total = add_up(uctypes.addressof(ring), (len(codes) % 512 - 1) * inputs + channel, 359, ledger)
        del codes[: len(codes) // 512 * 512 - 512]
        window = codes[-359:]
        values = [true_codes[code] for code in window]
        expected = sum(values), sum(value * value // 2 for value in values), min(window), max(window)
        found["wrong_windows"] += (total, ledger[HALF_SQUARES], ledger[LEAST], ledger[MOST]) != expected

found["changes"] = found["wrong_changes"] = 0
for before, after in zip(bodies, bodies[1:]):
    alike = bytes([random.choice(pair) for pair in zip(before, after)])
    for pair in ((before, after), (alike, after), (after, alike), (after, after), (b"", after)):
        found["changes"] += 1
        found["wrong_changes"] += compare_quickly(*pair) != changes_between(*pair)

print(json.dumps(found))
