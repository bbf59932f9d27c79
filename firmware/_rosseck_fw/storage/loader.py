"""Takes the files of a new day sheet over the serial line. At every moment, a restart finds the old or the new."""

import os
from binascii import crc32

from .. import const
from ..protocol import LOADED_FILES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_WHOLE = "/loaded"  # while this file is there, the new files are whole and are to replace the old
_SPARE_BYTES = const(65_536)  # for the log, which goes on meanwhile


class Loader:
    """Raises ValueError for a piece that is out of turn, and OSError where the flash fails."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None
        self._index = -1
        self._written = self._crc = 0

    def add(self, index: int, offset: int, total: int, data: bytes) -> None:
        """`offset` and `total` count through all the files."""
        if not offset:
            self.give_up()
            self._check_room(total)
        if offset < self._written:  # the host repeats a piece whose reply was lost
            return
        if offset > self._written or index not in (self._index, self._index + 1) or not 0 <= index < len(LOADED_FILES):
            raise ValueError
        if index > self._index:
            self._close()
            self._index = index
            self._file = open("%s/%s.new" % (self._folder, LOADED_FILES[index]), "wb")
        if not self._file or self._file.write(data) != len(data):
            raise OSError(28)
        self._written += len(data)
        self._crc = crc32(data, self._crc)

    def complete(self, crc: int) -> None:
        if self._index != len(LOADED_FILES) - 1 or (crc - self._crc) & 0xFFFFFFFF:
            raise ValueError
        self._close()
        open(self._folder + _WHOLE, "wb").close()
        self._index, self._written = -1, 0

    def give_up(self) -> None:
        begun = self._index >= 0
        self._index = -1
        self._written = self._crc = 0
        try:
            self._close()
        except OSError:
            pass
        for name in LOADED_FILES if begun else ():
            _remove("%s/%s.new" % (self._folder, name))

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _check_room(self, total: int) -> None:
        if hasattr(os, "statvfs"):  # a bench on Windows has none
            status = os.statvfs(self._folder)
            if status[0] * status[3] < total + _SPARE_BYTES:
                raise OSError(28)


def finish_loading(folder: str) -> None:
    """Call at each start. It puts whole files in place, and removes those of a loading that broke off."""
    names = os.listdir(folder)
    for name in LOADED_FILES:
        path = folder + "/" + name
        if name + ".new" in names and _WHOLE[1:] in names:
            _remove(path)
            os.rename(path + ".new", path)
        elif name + ".new" in names:
            _remove(path + ".new")
    if _WHOLE[1:] in names:
        os.remove(folder + _WHOLE)


def _remove(path: str) -> None:
    try:
        os.remove(path)
    except OSError:
        pass
