"""The Pico's flash as a block device: programming only clears bits, and the power can fail in the middle."""

import random

BLOCK, BLOCKS = 4096, 352
BLANK = memoryview(b"\xff" * BLOCK)


class FlashModel:
    def __init__(self):
        self.blocks = {}
        self.writes_left = -1
        self.on_erase = lambda block: None

    def readblocks(self, block, buffer, offset=0):
        buffer[:] = self.blocks.get(block, BLANK)[offset : offset + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        assert offset % 256 == 0
        assert len(buffer) % 256 == 0
        if block not in self.blocks:
            self.blocks[block] = memoryview(bytearray(BLANK))
        size = self._powered_for(len(buffer))
        data = self.blocks[block]
        if data[offset : offset + size] == BLANK[:size]:
            data[offset : offset + size] = buffer[:size]
            return
        cleared = int.from_bytes(data[offset : offset + size], "big") & int.from_bytes(buffer[:size], "big")
        data[offset : offset + size] = cleared.to_bytes(size, "big")

    def ioctl(self, operation, argument):
        if operation == 6:
            self.on_erase(argument)
            size = self._powered_for(BLOCK)
            if size == BLOCK:
                self.blocks.pop(argument, None)
            elif argument in self.blocks:
                self.blocks[argument][:size] = BLANK[:size]
        return {4: BLOCKS, 5: BLOCK}.get(operation, 0)

    def _powered_for(self, size):
        if self.writes_left == 0:
            return 0
        self.writes_left -= 1
        return size if self.writes_left else random.randrange(size)
