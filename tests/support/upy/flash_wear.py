"""Fills the flash with one log, and counts the erases: flash_wear.py FIRMWARE FOLDER STEP."""

import binascii
import json
import sys

import vfs
from flash_model import BLOCKS, FlashModel

sys.path.insert(0, sys.argv[1])

from _rosseck_fw import protocol as p
from _rosseck_fw.storage.journal import Journal
from _rosseck_fw.storage.logbook import Logbook

step, erases, flash = int(sys.argv[3]), [0] * BLOCKS, FlashModel()
vfs.VfsLfs2.mkfs(flash, progsize=256)
vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/store")
with open("/store/firmware", "wb") as file:
    file.write(bytes(300_000))


def count(block):
    erases[block] += 1


flash.on_erase = count
book = Logbook([("/store/logs", step)], "abcd", Journal("/store/logs", flash, 3 + 26 // step))
book.begin_file(7, [p.END], sys.argv[2] + "/setup.run")
samples = 0
while book.is_writing():
    book.add_sample(samples * step, p.encode(p.SAMPLE, 7, samples * step, bytes(60)))
    book.write()
    samples += 1
    while book.is_untidy():
        book.tidy()


def read_all():
    offset = check = 0
    while data := book.read(0, 7, offset)[4:]:
        offset, check = offset + len(data), binascii.crc32(data, check)
    return offset, check


running = read_all()
book.close()
whole = running == read_all() and running[0] >= 75 * (samples - 1)
print(json.dumps({"samples": samples, "erases": sum(erases), "most": max(erases), "whole": whole}))
