"""Keeps a recording going through pulled cables, until it is told to stop."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from _rosseck_fw import protocol as p
from rosseck._link.board import Board, LinkLostError
from rosseck._link.frames import flag_names
from rosseck._link.ports import Socket
from rosseck._progress import status, tell

from .recorder import Recorder

_REOPEN_S = 0.1
_CATCH_UP_S, _FINISH_S = 1.5, 5.0
_ORDINARY = {"dry", "poor", "reverse", "wheel_backward"}


@contextmanager
def stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C, a closed terminal or a shutdown ends the work between two steps, not in the middle of one."""
    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    kept_hup = [number for number in numbers[2:] if signal.getsignal(number) == signal.SIG_IGN]  # under nohup
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers if number not in kept_hup}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class StatusLine:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._every_s = 0.25 if sys.stderr.isatty() else 5.0
        self._shown_at = time.monotonic() - self._every_s + 1
        self._seen = recorder.latest

    def update(self, connected: bool = True) -> None:
        if time.monotonic() < self._shown_at + self._every_s:
            return
        self._shown_at = time.monotonic()
        latest, counts = self._recorder.latest, self._recorder.counts()
        now = "NO DATA" if connected else "UNPLUGGED"
        if latest and latest is not self._seen:
            sample = latest.sample()
            flags = [name for name in flag_names(sample["flags"]) if name not in _ORDINARY]
            now = "{speed_kmh:5.1f} km/h {position_m:7.0f} m {current_a:5.0f} A ".format_map(sample)
            now += " ".join([p.ADVICE[min(sample["advice"], p.BRAKE)], *flags])
        self._seen = latest
        status(f"{counts['samples']} samples, {counts['lost']} lost | {now}"[:100])


def watch(
    recorder: Recorder,
    socket: Socket,
    first: Board,
    finished: Callable[[], bool],
    between: Callable[[Board | None], None],
) -> None:
    """`between` is called after each step, to pass commands on."""
    board: Board | None = first
    line = StatusLine(recorder)
    try:
        while not finished():
            line.update(board is not None)
            if board is None:
                if port := socket.reopen():
                    tell(f"Connected again on {socket.name}.")
                    board = Board(port, socket.name)
                    recorder.ask_again()
                else:
                    between(None)
                    time.sleep(_REOPEN_S)
                continue
            try:
                recorder.step(board)
                between(board if board.has_spoken else None)
            except LinkLostError as error:
                tell(f"{error} Waiting for the board to come back.")
                with suppress(OSError):
                    board.port.close()
                board = None
        if board:
            finish(recorder, board)
    finally:
        if board:
            with suppress(OSError):
                board.port.close()


def finish(recorder: Recorder, board: Board) -> None:
    """Catches up with the board, and lets the filling of gaps run on for as long as it makes headway."""
    with suppress(LinkLostError):
        _catch_up(recorder, board)
        lost, deadline = recorder.counts()["lost"], time.monotonic() + _FINISH_S
        recorder.step(board)
        while lost and recorder.busy and time.monotonic() < deadline:
            recorder.step(board)
            if recorder.counts()["lost"] < lost:
                deadline = time.monotonic() + _FINISH_S
            lost = recorder.counts()["lost"]


def _catch_up(recorder: Recorder, board: Board) -> None:
    """A reply comes after the board's backlog, and only the next sample shows whether any were dropped."""
    if recorder.latest:
        recorder.ask_again()
        deadline, before = time.monotonic() + _CATCH_UP_S, recorder.latest
        while (recorder.busy or recorder.latest is before) and time.monotonic() < deadline:
            before = recorder.latest
            recorder.step(board)
