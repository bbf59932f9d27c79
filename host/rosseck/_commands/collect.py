"""`rosseck collect`."""

import hashlib
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from rosseck._depot.broker import Broker
from rosseck._depot.collector import Collector
from rosseck._errors import RosseckError
from rosseck._progress import status
from rosseck._recording.watch import stopping_on_signals
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source, check_number


def collect(
    url: str,
    *,
    out: Source,
    mqtt_ca: Source | None = None,
    seconds: float | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Writes what units publish into the folder `out`, until Ctrl-C, until `seconds` have passed, or until `stop`.

    Returns `samples`, `runs` (each `path`, `samples`, `missing`), `malformed` and `warnings`.
    """
    check_number("--seconds", seconds, 0, 1e9)
    warnings: list[str] = []
    broker, folder, stop = Broker(url, mqtt_ca, warnings), Path(out), stop or threading.Event()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RosseckError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise RosseckError(f"{folder}: cannot be written to.")
    until, shown = float("inf") if seconds is None else time.monotonic() + seconds, time.monotonic() - 4
    with _alone_in(folder), stopping_on_signals(stop):
        collector = Collector(broker, folder, warnings)
        connection = collector.connection
        try:
            while not (stop.wait(0.1) or collector.failure or time.monotonic() > until):
                if connection.refused and not collector.subscribed:
                    break
                if time.monotonic() > shown + 5:
                    shown, trouble = time.monotonic(), "" if connection.online else f" | broker: {connection.problem}"
                    new, lacking = (
                        sum(list(counts.values())) for counts in (collector.written, collector.answers.missing)
                    )
                    status(f"{new} samples, {len(collector.written)} runs, {lacking} known to be missing{trouble}")
        finally:
            collector.close()
    if collector.failure or not collector.subscribed:
        raise collector.failure or RosseckError(f"{broker.url}: nothing was collected, since {connection.problem}.")
    missing = collector.answers.missing
    runs = [
        {"path": str(path), "samples": count, "missing": missing.get(path, 0)}
        for path, count in sorted(collector.written.items())
    ]
    return {"samples": collector.written.total(), "runs": runs, "malformed": collector.malformed, "warnings": warnings}


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two collectors would write each sample twice. The lock lies elsewhere, so the folder holds only recordings."""
    found = folder.stat()
    identity = found.st_dev, found.st_ino or folder.resolve()  # some network drives number no files
    key = hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]
    lock = FileLock(Path(tempfile.gettempdir()) / f"rosseck-collect-{key}.lock", blocking=False)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock)
        except Timeout:
            raise RosseckError(f"{folder}: another `rosseck collect` is writing there.") from None
        except (PermissionError, NotImplementedError):
            pass  # another user's collector left the file, or this drive has no locks
        yield


def options(parser: Parser) -> None:
    parser.add_argument("url", metavar="URL", help="mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS")
    parser.file("--out", "DIR", "the folder for the runs", required=True)
    parser.mqtt_ca()
    parser.number("--seconds", "N", "stop after so many seconds")


def words(result: Result) -> str:
    rows = ("{path}: {samples} new samples".format_map(run) for run in result["runs"])
    return lines(*rows) or "No new samples came."
