"""Tries the ADC's sums in machine code against plain ones, on seeded data: machine_code.py FIRMWARE."""

import json
import random
import sys
from array import array

import uctypes

sys.path.insert(0, sys.argv[1])

from _rosseck_fw.pico.sums import HALF_SQUARES, LEAST, MOST, add_up, new_ledger

random.seed(1)
found = {"windows": 0, "wrong": 0}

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
        found["windows"] += 1
        found["wrong"] += (total, ledger[HALF_SQUARES], ledger[LEAST], ledger[MOST]) != expected

print(json.dumps(found))
