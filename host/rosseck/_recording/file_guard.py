"""Keeps a recording whole when its file is renamed, deleted or replaced while it is being written."""

import os
import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._progress import tell

from .writer import RunWriter, create

_CHECK_S = 0.5


class GuardedWriter(RunWriter):
    """The open file outlives its name, so all of it can be written out again. `path` says where it now is."""

    def __init__(self, path: Path, warnings: list[str]) -> None:
        super().__init__(path)
        self.cut_bytes = 0  # by another program, and so beyond saving
        self._warnings = warnings
        self._checked_at = time.monotonic()
        self._has_identity = self._is_same_file()  # some network drives number their files anew each time

    def flush(self, sync: bool = False) -> None:
        super().flush(sync)
        if sync or time.monotonic() > self._checked_at + _CHECK_S:
            self._check_length()
            if not self._is_in_place():
                self._restore()
            self._checked_at = time.monotonic()

    def close(self) -> None:
        if self._file.closed:
            return
        try:
            self.flush(sync=True)
            if not self._is_in_place():
                raise RosseckError(
                    f"{self.path}: was moved or deleted during the recording, and could not be written again, "
                    "there or in the home folder. If it is gone, fetch the board's own log with `rosseck pull`."
                )
        finally:
            if self.written_bytes:
                self._file.close()
            else:  # as on a full disk; an empty file would only block the next try
                self.discard()

    def discard(self) -> None:
        ours = self._is_in_place()
        self._file.close()
        if ours:
            self.path.unlink()

    def _is_same_file(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), self.path.stat())
        except OSError:
            return False

    def _is_in_place(self) -> bool:
        return self._is_same_file() if self._has_identity else os.path.exists(self.path)

    def _check_length(self) -> None:
        with suppress(OSError):
            cut_bytes = self.written_bytes - os.fstat(self._file.fileno()).st_size
            if cut_bytes > self.cut_bytes:
                self.cut_bytes = cut_bytes
                tell(f"{self.path}: another program has cut it short. The recording goes on.")

    def _restore(self) -> None:
        """If this fails, the open file still takes the samples, and the next check tries again."""
        for folder in (self.path.parent, Path(os.path.expanduser("~"))):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                before, self.path = self.path, self._copy_to(folder)
                self._has_identity = self._is_same_file()
                warning = (
                    f"{before}: was moved, deleted or replaced during the recording. "
                    f"The whole recording is in {self.path}; a moved copy may end early."
                )
                tell(warning)
                if warning not in self._warnings:
                    self._warnings.append(warning)
                return

    def _copy_to(self, folder: Path) -> Path:
        names = (self.path.name if n == 1 else f"{self.path.stem}-{n}{self.path.suffix}" for n in count(1))
        path = next(folder / name for name in names if not os.path.lexists(folder / name))
        copy = create(path)
        try:
            self._file.seek(0)
            with open(copy.fileno(), "ab", closefd=False) as buffered:  # a bare write may take only a part
                shutil.copyfileobj(self._file, buffered)
            os.fsync(copy.fileno())
        except OSError:
            copy.close()
            path.unlink()
            raise
        before, self._file = self._file, copy
        with suppress(OSError):
            before.close()
        return path
