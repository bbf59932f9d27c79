"""Tries the quick forms against the plain ones, on seeded data: machine_code.py FIRMWARE."""

import json
import random
import sys
from array import array

import uctypes

sys.path.insert(0, sys.argv[1])

from _rosseck_fw import protocol as p
from _rosseck_fw.pico.slip import frame_quickly
from _rosseck_fw.pico.sums import MEAN_SAMPLES, TOP_CODE, add_up, plain_sum

random.seed(1)
found = {"frames": 0, "wrong_frames": 0, "sums": 0, "wrong_sums": 0, "hidden_faults": 0}

longest = p.SAMPLE_BYTES - p.CRC_BYTES
bodies = [bytes([byte] * longest) for byte in range(256)]
bodies += [bytes([random.getrandbits(8) for _ in range(random.randrange(longest))]) for _ in range(2000)]
for body in bodies:
    found["frames"] += 1
    found["wrong_frames"] += frame_quickly(body) != p.frame_body(body)

ring, layout = array("H", [0] * 256), array("i", [0, 0, 0, 4, 255])
address = uctypes.addressof(ring)
for middle in range(4096):
    spread, lowest, newest = random.choice((0, 3, 40, 200)), random.choice((0, 60, 160)), random.randrange(-4, 256)
    for index in range(256):
        ring[index] = min(max(middle + random.randint(-spread, spread), 0), 4095)
    total = plain_sum(address, newest, lowest, layout)
    if total >= 0:
        found["sums"] += 1
        found["wrong_sums"] += total != add_up(address, newest, MEAN_SAMPLES, layout) + 2048 * MEAN_SAMPLES
        found["hidden_faults"] += layout[1] < lowest or layout[2] >= TOP_CODE

print(json.dumps(found))
