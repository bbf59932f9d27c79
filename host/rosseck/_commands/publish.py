"""`rosseck publish`."""

import socket
import threading
from math import inf
from pathlib import Path

from rosseck._depot.broker import Broker
from rosseck._depot.outbox import read_bookmark
from rosseck._depot.outcome import outcome
from rosseck._depot.publisher import Publisher
from rosseck._errors import RosseckError
from rosseck._link.frames import is_recording
from rosseck._progress import progress
from rosseck._recording.watch import stopping_on_signals
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number


def publish(
    run: Source, *, mqtt: str | None = None, unit: str | None = None, mqtt_ca: Source | None = None, timeout: float = 15
) -> Result:
    """Sends what a broker has not yet had of a recording. By default that is the broker and unit it was last sent to.

    It gives up after `timeout` seconds without headway.
    Returns `published`, `unpublished`, `collected` (a collector confirmed that it has all), `missing` and `warnings`.
    """
    check_number("--timeout", timeout, 0.1, 1e7)
    path, warnings = Path(run), list[str]()
    if not is_recording(path):
        raise RosseckError(f"{path}: {'is not a recording' if path.exists() else 'there is no such file'}.")
    before = read_bookmark(path)
    if not (url := mqtt or before.get("url")):
        raise RosseckError(f"{path}: has not been published before. Name the broker with --mqtt.")
    broker = Broker(url, mqtt_ca or (before.get("ca_file") if url == before.get("url") else None), warnings)
    publisher = Publisher(path, broker, unit or before.get("unit") or socket.gethostname(), with_neighbours=False)
    with progress("Publishing", path.stat().st_size) as done, stopping_on_signals(stop := threading.Event()):
        publisher.finish(inf, timeout, stop, done)
    sent = outcome(publisher)
    if sent.failures:
        raise RosseckError(" ".join(sent.failures))
    if not publisher.connection.connections:
        raise RosseckError(f"{broker.url}: {publisher.connection.problem}. No collector was asked; publish again.")
    return sent.keys | {"warnings": warnings + sent.warnings}


def options(parser: Parser) -> None:
    parser.add_argument("run", metavar="X.run", help="the recording")
    parser.mqtt()
    parser.number("--timeout", "S", "give up after this many seconds without progress (default: 15)")


def words(result: Result) -> str:
    depot = "A collector has them all." if result["collected"] else "No collector has confirmed them."
    return f"Published {result['published']} samples; none are left. {depot}"
