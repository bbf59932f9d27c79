"""Keeps the flash log safe from a power cut without erasing for each sample.

littlefs erases a block for every synced append, with interrupts off for up to 400 ms. But flash can be programmed
a few bytes at a time with no erase, and a file of one block is nothing but its data. So samples go straight into
such files, which were written blank beforehand. A full one is moved to the log when no lamp is about to change.
"""

import os
import struct

from .. import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_BLOCK = const(4096)
_PAGE = const(256)
_MARK_BYTES = const(8)  # random, by which a file's block is found
_LABEL = "<I24s"  # where its data belong in which log
_DATA_AT = _MARK_BYTES + struct.calcsize(_LABEL)
_BLANK = b"\xff"
_COUNT_BLOCKS = const(4)  # the device's ioctl


class _Leaf:
    def __init__(self, path: str, block: int) -> None:
        self.path, self.block = path, block
        self.offset = self.size = 0


class Journal:
    """Written to like a file. `device` is the block device under the folder `logs`."""

    def __init__(self, logs: str, device: "Any", leaves: int) -> None:
        self.size = 0  # of the log, with what is still here
        self.untidy = False  # a full leaf waits to be moved
        self._logs = logs
        self._folder = logs + "-journal"
        self._device = device
        self._name = ""
        self._blank: list[_Leaf] = []
        self._used: list[_Leaf] = []
        self._page = bytearray(_PAGE)
        self._found_at = 0
        self._moving: Iterator[None] | None = None
        try:
            self._recover(leaves)
        except OSError:  # the flash is full; what could not be moved waits for the next start
            pass

    def is_usable(self) -> bool:
        return len(self._blank) + len(self._used) > 1

    def begin(self, name: str) -> None:
        open(self._logs + "/" + name, "wb").close()
        self._name, self.size = name, 0
        self._used.clear()  # any that could not be moved wait for the next start
        self._note_work()

    def write(self, frame: bytes) -> int:
        used = self._used
        if not used or _DATA_AT + used[-1].size + len(frame) > _BLOCK:
            while not self._blank:  # no quiet moment came, and a late lamp is better than a lost run
                if not self.untidy:
                    raise OSError(28)
                self.tidy()
            used.append(self._blank.pop(0))
            used[-1].offset = self.size
            self._note_work()
            self._program(used[-1].block, _MARK_BYTES, struct.pack(_LABEL, self.size, self._name.encode()))
        leaf = used[-1]
        self._program(leaf.block, _DATA_AT + leaf.size, frame)
        leaf.size += len(frame)
        self.size += len(frame)
        return len(frame)

    def flush(self) -> None:
        """What was written is already safe."""

    def tidy(self) -> None:
        """One step of moving the oldest leaf to the log. A step erases one block as a rule."""
        moving = self._moving or self._move_oldest()
        self._moving = None
        try:
            for _ in moving:
                self._moving = moving
                break
        finally:
            self._note_work()

    def close(self) -> None:
        while self._used or self._moving:
            self.tidy()

    def read(self, offset: int, count: int) -> "bytes | None":
        """None for a part of the log that is no longer here."""
        for leaf in self._used:
            if leaf.offset <= offset < leaf.offset + leaf.size:
                data = bytearray(min(count, leaf.offset + leaf.size - offset))
                self._device.readblocks(leaf.block, data, _DATA_AT + offset - leaf.offset)
                return bytes(data)
        return None

    def _note_work(self) -> None:
        self.untidy = len(self._used) > 1 or self._moving is not None

    def _move_oldest(self) -> "Iterator[None]":
        leaf = self._used[0]
        yield from self._append(leaf, self._name)
        self._used.pop(0)
        yield from self._renew(leaf.path)

    def _append(self, leaf: _Leaf, name: str) -> "Iterator[None]":
        """littlefs takes all of it at the close, or none."""
        with open(self._logs + "/" + name, "ab") as log:
            done = 0
            while done < leaf.size:
                piece = bytearray(min(leaf.size - done, 1024 if done else 1))  # the first byte costs an erase too
                self._device.readblocks(leaf.block, piece, _DATA_AT + done)
                log.write(piece)
                done += len(piece)
                yield
        yield

    def _renew(self, path: str) -> "Iterator[None]":
        """A new file gets a new block, which spreads the wear."""
        mark, blank = os.urandom(_MARK_BYTES), _BLANK * _PAGE
        with open(path, "wb") as file:
            yield
            file.write(mark + blank[_MARK_BYTES:])
            for _ in range(_BLOCK // _PAGE - 1):
                file.write(blank)
            yield
        self._blank.append(_Leaf(path, self._find(mark)))

    def _recover(self, leaves: int) -> None:
        """Moves what a power cut left here to its log, and makes up the number of blank leaves."""
        try:
            names = os.listdir(self._folder)
        except OSError:
            os.mkdir(self._folder)
            names = []
        paths = {self._folder + "/" + name for name in names} | {"%s/%d" % (self._folder, n) for n in range(leaves)}
        for offset, name, path, mark, size in sorted(_look_at(path) for path in paths):
            if mark and not name:
                self._blank.append(_Leaf(path, self._find(mark)))
                continue
            if name and size and _size_of(self._logs + "/" + name) == offset:
                leaf = _Leaf(path, self._find(mark))
                leaf.size = size
                list(self._append(leaf, name))
            list(self._renew(path))

    def _find(self, mark: bytes) -> int:
        """littlefs hands out blocks in turn, so it is rarely far from the last."""
        count = self._device.ioctl(_COUNT_BLOCKS, 0)
        head = bytearray(_MARK_BYTES)
        for step in range(count):
            block = (self._found_at + step) % count
            self._device.readblocks(block, head, 0)
            if head == mark:
                self._found_at = block
                return block
        raise OSError(5)

    def _program(self, block: int, at: int, data: bytes) -> None:
        page = self._page
        while data:
            into = at % _PAGE
            piece = data[: _PAGE - into]
            data = data[_PAGE - into :]
            self._device.readblocks(block, page, at - into)
            page[into : into + len(piece)] = piece
            self._device.writeblocks(block, page, at - into)  # with an offset, it does not erase
            at += len(piece)


def _look_at(path: str) -> "tuple[int, str, str, bytes, int]":
    """A leaf's offset, log, path, mark and size. A blank one has no log, and a spoilt one no mark."""
    data = b""
    if _size_of(path) == _BLOCK:
        with open(path, "rb") as file:
            data = file.read()
    size = len(data.rstrip(_BLANK))
    if data and size <= _MARK_BYTES:
        return -1, "", path, data[:_MARK_BYTES], 0
    if size <= _DATA_AT:
        return -1, "", path, b"", 0
    offset, name = struct.unpack_from(_LABEL, data, _MARK_BYTES)
    return offset, name.rstrip(b"\0").decode(), path, data[:_MARK_BYTES], size - _DATA_AT


def _size_of(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return -1
