"""A `.run` file that is only ever appended to, and so is readable at every moment."""

import os
import time
from io import FileIO
from pathlib import Path

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.frames import Frame

_SYNC_S = 1.0
_REMEDY = " Make room, record to a new file, and fetch the board's own log later with `rosseck pull`."


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise RosseckError(f"{path}: already exists, and a recording is never overwritten. Give another name.")


def create(path: Path) -> FileIO:
    """A new file, which can be read back even when it has lost its name."""
    return FileIO(path, "a+", opener=lambda name, flags: os.open(name, flags | os.O_EXCL, 0o666))


class RunWriter:
    def __init__(self, path: Path, extend: bool = False, remedy: str = _REMEDY) -> None:
        self.path, self._remedy = path, remedy
        if not extend:
            refuse_existing(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("ab", buffering=0) if extend else create(path)
        except OSError as error:
            raise RosseckError(f"{path}: cannot be created: {error.strerror}.") from None
        self.written_bytes = 0
        self._pending: list[bytes] = []
        self._synced_at = time.monotonic()

    def add(self, frame: Frame) -> None:
        self._pending.append(p.delimit(frame.sealed))

    def add_bytes(self, data: bytes) -> None:
        self._pending.append(data)

    def flush(self, sync: bool = False) -> None:
        """Hands everything to the system, so that killing the program loses nothing."""
        data = b"".join(self._pending)
        self._pending.clear()
        try:
            while data:
                written = self._file.write(data)
                data, self.written_bytes = data[written:], self.written_bytes + written
            if sync or time.monotonic() > self._synced_at + _SYNC_S:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            kept = " The file is readable up to here." if os.fstat(self._file.fileno()).st_size else ""
            raise RosseckError(f"{self.path}: writing failed: {error.strerror}.{kept}{self._remedy}") from None

    def close(self) -> None:
        try:
            self.flush(sync=True)
        finally:
            self._file.close()
