"""`rosseck record`."""

import threading
import time
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.clock import ClockSetter
from rosseck._link.ports import Socket, open_port
from rosseck._recording.watch import watch
from rosseck._recording.writer import refuse_existing
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number
from .live import Outlets, recorded_words, recording


def record(
    port: str | None = None,
    *,
    out: Source,
    seconds: float | None = None,
    serve: bool = False,
    listen: str | None = None,
    mqtt: str | None = None,
    unit: str | None = None,
    mqtt_ca: Source | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Records a board until Ctrl-C, until `seconds` have passed, or until `stop` is set.

    Returns `samples`, `lost`, `damaged_frames`, `run` and `warnings`; with `mqtt`, also the keys of `publish`.
    """
    check_number("--seconds", seconds, 0, 1e7)
    refuse_existing(Path(out))
    socket = Socket(port)
    outlets = Outlets(serve, listen, mqtt, unit, mqtt_ca)
    with open_port(socket.name) as opened, recording(Path(out), [], stop, outlets) as live:
        until = float("inf") if seconds is None else time.monotonic() + seconds
        board = Board(opened, socket.name)
        clock = ClockSetter()

        def between(board: Board | None) -> None:
            live.between(board)
            if board:
                clock.step(board, live.recorder.latest)

        watch(live.recorder, socket, board, lambda: live.stop.is_set() or time.monotonic() > until, between)
    if not live.recorder.latest:
        raise RosseckError(f"{socket.name}: no samples came, so no file was kept. Has the board had `rosseck deploy`?")
    return live.result()


def options(parser: Parser) -> None:
    parser.port()
    parser.recording()
    parser.number("--seconds", "N", "stop after so many seconds")
    parser.serve()
    parser.mqtt()


def words(result: Result) -> str:
    return recorded_words(result)
