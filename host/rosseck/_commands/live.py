"""What `record`, `bench` and `replay` share: a recording that is whole however it ends, and who follows it."""

import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._progress import tell
from rosseck._recording.file_guard import GuardedWriter
from rosseck._recording.recorder import Recorder
from rosseck._recording.watch import stopping_on_signals
from rosseck._terminal.layout import lines

from .checks import Result, Source

if TYPE_CHECKING:
    from rosseck._cab.cab import Cab
    from rosseck._depot.publisher import Publisher

_DRAIN_S, _DRAIN_IDLE_S = 15.0, 6.0


class Outlets(NamedTuple):
    """The options of the same names."""

    serve: bool = False
    listen: str | None = None
    mqtt: str | None = None
    unit: str | None = None
    mqtt_ca: Source | None = None


class Live:
    def __init__(self, recorder: Recorder, warnings: list[str], stop: threading.Event) -> None:
        self.recorder, self.warnings, self.stop = recorder, warnings, stop
        self.cab: Cab | None = None
        self.publisher: Publisher | None = None
        self._sent: Result = {}
        self._told = ""

    def between(self, board: Board | None) -> bool:
        """Called between two steps of the recorder. Says whether a day sheet is being loaded."""
        if self.publisher:
            connection = self.publisher.connection
            self.publisher.outboxes[0].path = self.recorder.writer.path
            state = ("; and ".join(self.publisher.causes) or "connected") if connection.online else connection.problem
            if state != self._told and state != "it has not answered":
                self._told = state
                tell(f"{connection.broker.url}: {state}.")
        if self.cab:
            self.cab.depot = self._told
            return self.cab.serve_orders(board)
        return False

    def drain(self) -> None:
        if not self.publisher:
            return
        from rosseck._depot.outcome import outcome

        self.publisher.outboxes[0].path = self.recorder.writer.path
        with stopping_on_signals(impatient := threading.Event()):
            self.publisher.finish(_DRAIN_S, _DRAIN_IDLE_S, impatient)
        sent = outcome(self.publisher)
        self._sent = sent.keys
        self.warnings += sent.failures + sent.warnings

    def simulated_result(self) -> Result:
        if self.stop.is_set():
            self.warnings.append("It was interrupted, so the recording ends early.")
        return self.result() | {"interpreter": self.recorder.header.get("interpreter")}

    def result(self) -> Result:
        counts, writer = self.recorder.counts(), self.recorder.writer
        if writer.cut_bytes:
            raise RosseckError(
                f"{writer.path}: another program cut {writer.cut_bytes} bytes out of it during the recording. "
                "The rest is readable. Fetch the board's own log with `rosseck pull`."
            )
        lost = [f"{counts['lost']} samples were lost, and the board could not supply them."] if counts["lost"] else []
        return {**counts, **self._sent, "run": str(writer.path), "warnings": self.warnings + lost}


@contextmanager
def recording(
    path: Path, warnings: list[str], stop: threading.Event | None = None, outlets: Outlets | None = None
) -> Iterator[Live]:
    outlets = outlets or Outlets()
    if outlets.listen and not outlets.serve:
        raise RosseckError("--listen goes with --serve.")
    if (outlets.unit is not None or outlets.mqtt_ca) and not outlets.mqtt:
        raise RosseckError("--unit and --mqtt-ca go with --mqtt.")
    live = Live(Recorder(GuardedWriter(path, warnings)), warnings, stop or threading.Event())
    with ExitStack() as stack:  # it unwinds in reverse: the file is complete before the rest of it is sent
        stack.callback(live.recorder.writer.close)
        stack.callback(live.drain)
        stack.enter_context(stopping_on_signals(live.stop))
        stack.callback(live.recorder.end)
        if outlets.serve:
            from rosseck._cab.server import serving

            live.cab = stack.enter_context(serving(live.recorder, outlets.listen))
        if outlets.mqtt:
            from rosseck._depot.broker import Broker
            from rosseck._depot.publisher import Publisher

            unit = socket.gethostname() if outlets.unit is None else outlets.unit
            live.publisher = Publisher(
                path, Broker(outlets.mqtt, outlets.mqtt_ca, warnings), unit, with_neighbours=True
            )
        yield live


def recorded_words(result: Result) -> str:
    damaged = f", {result['damaged_frames']} damaged frames" if result.get("damaged_frames") else ""
    return lines(f"Recorded {result['samples']} samples, {result['lost']} lost{damaged}: {result['run']}")


def simulated_words(result: Result) -> str:
    return f"Firmware on {result['interpreter']}\n{recorded_words(result)}"
