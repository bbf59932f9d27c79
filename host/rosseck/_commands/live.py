"""What `record`, `bench` and `replay` share: a recording that is whole however it ends."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rosseck._link.board import Board
from rosseck._link.recorder import Recorder
from rosseck._link.watch import stopping_on_signals
from rosseck._link.writer import RunWriter

from .options import Result


class Live:
    def __init__(self, recorder: Recorder, warnings: list[str], stop: threading.Event) -> None:
        self.recorder, self.warnings, self.stop = recorder, warnings, stop

    def between(self, board: Board) -> None:
        """Called between two steps of the recorder."""

    def result(self) -> Result:
        counts = self.recorder.counts()
        lost = [f"{counts['lost']} samples were lost, and the board could not supply them."] if counts["lost"] else []
        return {**counts, "run": str(self.recorder.writer.path), "warnings": self.warnings + lost}


@contextmanager
def recording(path: Path, warnings: list[str], stop: threading.Event | None = None) -> Iterator[Live]:
    live = Live(Recorder(RunWriter(path)), warnings, stop or threading.Event())
    with stopping_on_signals(live.stop):
        try:
            yield live
        finally:
            live.recorder.close()
