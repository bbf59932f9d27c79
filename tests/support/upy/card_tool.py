"""Formats a card image as FAT, or copies its logs out: card_tool.py IMAGE [FOLDER]."""

import os
import sys

import vfs


class Image:
    def __init__(self, path):
        self.file = open(path, "r+b")

    def readblocks(self, block, buffer):
        self.file.seek(512 * block)
        self.file.readinto(buffer)

    def writeblocks(self, block, buffer):
        self.file.seek(512 * block)
        self.file.write(buffer)

    def ioctl(self, operation, argument):
        return {4: self.file.seek(0, 2) // 512, 5: 512}.get(operation, 0)


image = Image(sys.argv[1])
if len(sys.argv) == 2:
    vfs.VfsFat.mkfs(image)
else:
    vfs.mount(vfs.VfsFat(image), "/card")
    for name in os.listdir("/card/rosseck"):
        with open("/card/rosseck/" + name, "rb") as log, open(sys.argv[2] + "/" + name, "wb") as copy:
            copy.write(log.read())
image.file.close()
