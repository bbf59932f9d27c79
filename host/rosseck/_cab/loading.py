"""Sends a day sheet's files to the board, one piece at a time, between the steps of the recorder."""

import time
from binascii import crc32
from collections.abc import Iterator
from functools import partial
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._link.board import Board
from rosseck._recording.recorder import Recorder

_RETRY_S, _PATIENCE_S = 1.0, 6.0
_KEPT = "The board keeps the sheet that it had."
_REFUSALS = {
    p.MOVING: f"The train must stand while a sheet is loaded. {_KEPT}",
    p.FAILED: f"The board's flash has no room for a second set of tables. Make room, or deploy again. {_KEPT}",
    p.INVALID: f"The sheet did not arrive whole. {_KEPT}",
}

_Command = tuple[tuple[int, ...], bytes]


class Loading:
    def __init__(self, recorder: Recorder, files: dict[str, bytes]) -> None:
        self.outcome = ""  # until it has ended
        self._failed = False
        self._recorder = recorder
        self._total, self._sent = sum(map(len, files.values())), 0
        self._commands = pieces(files)
        self._command = next(self._commands)
        self._began = self._heard_at = time.monotonic()
        self._send_at = 0.0

    def state(self) -> dict[str, Any]:
        percent = 100 * self._sent // self._total
        return {"id": self._began, "percent": percent, "outcome": self.outcome, "failed": self._failed}

    def step(self, board: Board | None) -> bool:
        """Says whether there is more to do."""
        now = time.monotonic()
        if self.outcome:
            return False
        if now > self._heard_at + _PATIENCE_S:
            unsure = "The sheet that is shown when its data are back is the one that it has."
            self._end(f"The board does not answer. {unsure if self._command[0][0] == p.RELOAD else _KEPT}", True)
        elif board and now >= self._send_at:
            self._send_at = now + _RETRY_S
            arguments, data = self._command
            self._recorder.on_reply(board.command(*arguments, data=data), partial(self._hear, self._command))
        return not self.outcome

    def _hear(self, command: _Command, status: int) -> None:
        if command is not self._command or self.outcome:  # the answer to a repeat
            return
        self._heard_at, self._send_at = time.monotonic(), 0.0
        self._sent += len(command[1])
        if status == p.INVALID and command[0][0] == p.RELOAD:  # it may have restarted on the first of two
            self._end("The board did not confirm the sheet. The one that is shown is the one that it has.", True)
        elif status != p.DONE:
            self._end(_REFUSALS.get(status, _REFUSALS[p.INVALID]), True)
        elif following := next(self._commands, None):
            self._command = following
        else:
            self._end("The board has the new day sheet.", False)

    def _end(self, outcome: str, failed: bool) -> None:
        self._failed, self.outcome = failed, outcome


def pieces(files: dict[str, bytes]) -> Iterator[_Command]:
    """The arguments and the data of each command."""
    offset, crc, total = 0, 0, sum(map(len, files.values()))
    for index, name in enumerate(p.LOADED_FILES):
        data = files[name]
        for at in range(0, len(data), p.LOAD_BYTES):
            yield (p.LOAD, index, offset + at, total), data[at : at + p.LOAD_BYTES]
        offset, crc = offset + len(data), crc32(data, crc)
    yield (p.RELOAD, int.from_bytes(crc.to_bytes(4), signed=True)), b""
