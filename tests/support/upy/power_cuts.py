"""Cuts the power in the middle of a write, again and again: power_cuts.py FIRMWARE FOLDER lfs|fat STEP CUTS.

Each life prints a line of JSON. Samples go to FOLDER/sent-N.run as they are made, and the log as it is found after
the cut to FOLDER/found-N.run.
"""

import binascii
import json
import os
import random
import sys

import vfs
from flash_model import FlashModel

sys.path.insert(0, sys.argv[1])

from _rosseck_fw.link import Link
from _rosseck_fw.reading import Reading
from _rosseck_fw.station import Station
from _rosseck_fw.storage.journal import Journal

folder, kind, step, cuts = sys.argv[2], sys.argv[3], int(sys.argv[4]), int(sys.argv[5])
MOST_WRITES = 150 if step > 2 else 500


class Card:
    """It writes a sector wholly or not at all."""

    def __init__(self, count):
        self.view = memoryview(bytearray(512 * count))
        self.writes_left = -1

    def readblocks(self, block, buffer):
        buffer[:] = self.view[512 * block : 512 * block + len(buffer)]

    def writeblocks(self, block, buffer):
        for at in range(0, len(buffer), 512):
            self.writes_left -= bool(self.writes_left)
            if self.writes_left:
                self.view[512 * block + at : 512 * block + at + 512] = buffer[at : at + 512]

    def ioctl(self, operation, argument):
        return {4: len(self.view) // 512, 5: 512}.get(operation, 0)


class Tap:
    def __init__(self, file):
        self.write = file.write


def mount(device):
    vfs.mount(vfs.VfsLfs2(device, progsize=256) if kind == "lfs" else vfs.VfsFat(device), "/store")


def journal(device):
    return Journal("/store/logs", device, 4) if kind == "lfs" else None


def checksums():
    found = {}
    for name in os.listdir("/store/logs") if "logs" in os.listdir("/store") else ():
        with open("/store/logs/" + name, "rb") as file:
            found[name] = binascii.crc32(file.read())
    return found


def work(station, link, device, life):
    while device.writes_left:
        ticks = life["ticks"]
        station.tick(Reading(ticks * 50_000, ticks * 20, 100, 35_000, 35_000, 3, 0, b""))
        station.catch_up()
        link.drain()
        station.keep_log()
        life["ticks"] = ticks + 1


def live(number, device, older):
    station, life = None, {"ticks": 0}
    with open("%s/sent-%d.run" % (folder, number), "wb") as sent:
        mount(device)
        device.writes_left = random.randrange(1, 40 if number % 4 == 0 else MOST_WRITES)  # some while it is starting
        try:
            link = Link(Tap(sent))
            station = Station(folder, link, [("/store/logs", step)], "power", journal(device))
            work(station, link, device, life)
        except OSError:
            assert not device.writes_left
    if station:
        station.close()  # into a dead device; otherwise the collector would do it in a later life
    vfs.umount("/store")
    device.writes_left = -1
    mount(device)
    journal(device)  # as the next start would
    found = checksums()
    for name in found:
        if name not in older:
            with open("/store/logs/" + name, "rb") as log, open("%s/found-%d.run" % (folder, number), "wb") as copy:
                copy.write(log.read())
    vfs.umount("/store")
    life["harmed"] = [name for name in older if found.get(name) != older[name]]
    print(json.dumps(life))
    return found


for number in range(cuts):
    random.seed(number)
    if number % 10 == 0:
        device, older = (FlashModel() if kind == "lfs" else Card(8192)), {}
        vfs.VfsLfs2.mkfs(device, progsize=256) if kind == "lfs" else vfs.VfsFat.mkfs(device)
    older = live(number, device, older)
