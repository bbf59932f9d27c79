"""The board's own log: one new file for each start, never reopened for writing."""

import os
import struct

from .. import const
from ..protocol import END, FIELDS, HEAD_LAYOUT, RATE_HZ, READ_BYTES, SAMPLE, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from .journal import Journal

    Volume = tuple[str, int]  # a folder, and every how-manyth sample it keeps

_SYNC_TICKS = RATE_HZ // 2
_FRESH_TICKS = RATE_HZ // 4
_MOST_PENDING = 10 * RATE_HZ
_RESERVE_BYTES = const(32_768)  # littlefs needs spare blocks to rewrite a file's tail, and to delete one
_LARGEST_BYTES = const((1 << 30) - 1)
_HEADER_EVERY = const(2400)  # samples kept
_LISTED = const(8)


class Logbook:
    """Writes to the first volume that works, and moves on to the next when that fills or fails."""

    def __init__(self, volumes: "list[Volume]", setup_id: str, journal: "Journal | None" = None) -> None:
        """The journal serves the last volume, which is the flash."""
        self.degraded = False  # a volume has filled or failed
        self.waiting = 0  # ticks since the last write
        self._volumes, self._setup_id = volumes, setup_id
        self._index = -1
        self._journal = journal
        self._journalled = False
        self._file: BinaryIO | Journal | None = None
        self._name = ""
        self._header: list[bytes] = []
        self._pending: list[bytes] = []
        self.step = 1
        self._room = self._kept = 0
        self._newest = ("", "")
        for folder, _ in volumes:
            for name in _names(folder):
                self._newest = max(self._newest, (name, folder))

    def is_writing(self) -> bool:
        return self._file is not None

    def is_untidy(self) -> bool:
        """The journal wants a moment in which the board may stall."""
        return self._journal is not None and self._journal.untidy

    def tidy(self) -> None:
        assert self._journal
        try:
            self._journal.tidy()
        except OSError:
            self.degraded = True
            self._file = None
            self._journal = None

    def last_sample(self) -> "dict[str, int] | None":
        """The last sample before this start, if it was taken with the same train and route."""
        name, folder = self._newest
        if not name.endswith(self._setup_id + ".run"):
            return None
        try:
            with open(folder + "/" + name, "rb") as file:
                file.seek(max(file.seek(0, 2) - 2 * READ_BYTES, 0))
                pieces = file.read().split(END)
        except OSError:
            return None
        for piece in reversed(pieces):
            frame = unseal(piece)
            if frame and frame[0] == SAMPLE:
                names = [field[0] for field in FIELDS]
                return dict(zip(names, struct.unpack_from(HEAD_LAYOUT, frame)[3:]))
        return None

    def begin_file(self, stream: int, header: "list[bytes]", setup_path: str) -> None:
        number = int(self._newest[0][:5]) + 1 if self._newest[0] else 1
        self._name = "%05d-%08x-%s.run" % (number, stream, self._setup_id)
        self._header = header
        self._next_volume()
        if self.step == 1:  # the small flash is not spent on copies of the route
            with open(setup_path, "rb") as setup:
                while self._file:
                    part = setup.read(READ_BYTES)
                    if not part:
                        break
                    self._store([part])
        self._pending.extend(header)
        self.write()

    def add_sample(self, seq: int, frame: bytes, last_chance: bool = False) -> None:
        """At the `last_chance` before writing must pause, a thinned log takes one more."""
        self.waiting += 1
        if seq % self.step == 0 or (last_chance and self.waiting > _FRESH_TICKS):
            self.add(frame)
            self._kept += 1
            part = self._kept % _HEADER_EVERY - (_HEADER_EVERY - len(self._header))
            if part >= 0:  # so that a log which loses its beginning still says what it is
                self.add(self._header[part])

    def add(self, frame: bytes) -> None:
        if self._file and len(self._pending) < _MOST_PENDING:
            self._pending.append(frame)

    def is_due(self) -> bool:
        return bool(self._pending) and (self.step > 1 or self.waiting >= _SYNC_TICKS)

    def write(self) -> None:
        """Writes and syncs what is pending. This may stall the board."""
        frames, self._pending = self._pending, []
        self.waiting = 0
        while self._file and not self._store(frames):
            frames = self._header + frames

    def close(self) -> None:
        self.write()
        self._file = self._journal if self._journalled else self._file
        self._drop_file()

    def listing(self, volume: int, first: int) -> "list[tuple[str, int]]":
        folder = self._volumes[volume][0]
        return [
            (name, self._size(volume, folder + "/" + name)) for name in sorted(_names(folder))[first : first + _LISTED]
        ]

    def read(self, volume: int, stream: int, offset: int) -> bytes:
        """The file's size, and a stretch of it."""
        path = self._path(volume, stream)
        journal = self._journal_of(volume, path)
        data = journal.read(offset, READ_BYTES) if journal else None
        if data is None:
            with open(path, "rb") as file:
                file.seek(min(offset, file.seek(0, 2)))
                data = file.read(READ_BYTES)
        return struct.pack("<I", self._size(volume, path)) + data

    def remove(self, volume: int, stream: int, size: int) -> None:
        """Only a finished log, and only for a host that knows its whole size."""
        path = self._path(volume, stream)
        if path.endswith("/" + self._name) or os.stat(path)[6] != size:
            raise ValueError
        os.remove(path)

    def _journal_of(self, volume: int, path: str) -> "Journal | None":
        running = self._journalled and volume == len(self._volumes) - 1 and path.endswith(self._name)
        return self._journal if running else None

    def _size(self, volume: int, path: str) -> int:
        journal = self._journal_of(volume, path)
        return journal.size if journal else os.stat(path)[6]

    def _path(self, volume: int, stream: int) -> str:
        folder = self._volumes[volume][0]
        mark = "%08x" % stream
        if self._name[6:14] == mark:
            return folder + "/" + self._name
        for name in _names(folder):
            if name[6:14] == mark:
                return folder + "/" + name
        raise OSError(2)

    def _store(self, frames: "list[bytes]") -> bool:
        """One by one: a fragmented heap may have no room to join them."""
        assert self._file
        try:
            size = sum(map(len, frames))
            self._room -= size
            if self._room >= 0 and sum(map(self._file.write, frames)) == size:
                self._file.flush()
                return True
        except OSError:
            pass
        self.degraded = True
        self._next_volume()
        return False

    def _next_volume(self) -> None:
        if self._journalled:  # closing it would erase, and this may be no moment for that
            self._file = None
        self._drop_file()
        while self._index + 1 < len(self._volumes):
            self._index += 1
            folder, self.step = self._volumes[self._index]
            try:
                _make(folder)
                # On a card, counting the free space can take minutes, and a full one refuses the write by itself.
                self._room = _free_bytes(folder) - _RESERVE_BYTES if self.step > 1 else _LARGEST_BYTES
                if self._room > 0:
                    self._file = self._open(folder)
                    return
            except OSError:
                pass
            self.degraded = True

    def _open(self, folder: str) -> "BinaryIO | Journal":
        journal = self._journal
        if journal and journal.is_usable() and self._index == len(self._volumes) - 1:
            journal.begin(self._name)
            self._journalled = True
            return journal
        return open(folder + "/" + self._name, "wb")

    def _drop_file(self) -> None:
        file, self._file = self._file, None
        if file:
            try:
                file.close()
            except OSError:
                pass


def _free_bytes(folder: str) -> int:
    status = os.statvfs(folder)
    return min(status[0] * status[3], _LARGEST_BYTES)


def _make(folder: str) -> None:
    try:
        os.stat(folder)
    except OSError:
        os.mkdir(folder)


def _names(folder: str) -> "list[str]":
    try:
        return [name for name in os.listdir(folder) if name.endswith(".run") and name[:5].isdigit()]
    except OSError:
        return []
