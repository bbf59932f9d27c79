"""The ways to reach a firmware in bench mode."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import _rosseck_fw
from _rosseck_fw import protocol as p
from _rosseck_fw.commands import Commands
from _rosseck_fw.handover import Handover
from _rosseck_fw.link import Link
from _rosseck_fw.station import Station
from rosseck._errors import RosseckError
from rosseck._link.board import Board, connect
from rosseck._link.ports import open_port

SCRIPTS = Path(__file__).parent / "upy"
_HEAP_BYTES = 480_000  # a Pico's, for words of twice the size; a larger heap is also slower to sweep
FIRMWARE_PATH = str(Path(_rosseck_fw.__file__).parent.parent)


def micropython_command() -> list[str] | None:
    if os.name != "posix":
        return None  # there is no pty to talk over
    if find_spec("micropython_unix"):
        return [sys.executable, "-m", "micropython_unix"]
    found = shutil.which("micropython")
    return [found] if found else None


@contextmanager
def board_folder(files: dict[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rosseck-", ignore_cleanup_errors=True) as folder:
        for name, data in files.items():
            (Path(folder) / name).write_bytes(data)
        yield Path(folder)


@contextmanager
def simulated_board(files: dict[str, bytes], warnings: list[str], card: Path | None = None) -> Iterator[Board]:
    with board_folder(files) as folder:
        if command := micropython_command():
            arguments = SCRIPTS / "bench_main.py", FIRMWARE_PATH, folder, *([card] if card else [])
            with on_micropython([*command, "-X", f"heapsize={_HEAP_BYTES}", *map(str, arguments)]) as board:
                yield board
        else:
            warnings.append("No MicroPython was found, so the firmware ran on CPython, and with no serial port.")
            if card:
                warnings.append("On CPython the board has no card, so nothing that happens to one shows.")
            port = CPythonPort(folder)
            try:
                yield Board(port, "the firmware on CPython")
            finally:
                port.close()


@contextmanager
def on_micropython(command: Sequence[str]) -> Iterator[Board]:
    """A MicroPython process at the far end of a pty, whose near end pyserial opens like any port."""
    with ExitStack() as stack:
        far, near = os.openpty()
        try:
            port = stack.enter_context(open_port(os.ttyname(near)))
            os.set_blocking(far, False)
            errors = stack.enter_context(tempfile.TemporaryFile())
            # In its own session, so that Ctrl-C lets the host finish first.
            process = subprocess.Popen(command, stdin=far, stdout=far, stderr=errors, start_new_session=True)
        finally:
            os.close(far)
            os.close(near)
        try:
            yield Board(port, "the firmware on MicroPython")
        except RosseckError as error:
            errors.seek(0)
            if said := errors.read().decode(errors="replace").strip():
                raise RosseckError(f"{error} It said: {' | '.join(said.splitlines()[-3:])}") from None
            raise
        finally:
            port.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()
            process.wait()


@contextmanager
def real_board(name: str, files: dict[str, bytes]) -> Iterator[Board]:
    """A Pico that already has this train and route. It restarts as an instrument afterwards."""
    wanted = json.loads(files["config.json"])["setup"]
    with connect(name) as board:
        setup = board.describe()[1].get("setup", {})
        for part in ("train", "route"):
            if setup.get(part, {}).get("sha256") != wanted[part]["sha256"]:
                raise RosseckError(
                    f"{name}: the board has another {part}. Run `rosseck deploy` with these files first."
                )
        if setup.get("day_sheet") != wanted.get("day_sheet"):
            raise RosseckError(f"{name}: the board has another day sheet. Deploy with the same --day-sheet first.")
        if setup.get("programme") != wanted.get("programme"):
            raise RosseckError(f"{name}: the board has another programme. Deploy with the same --programme first.")
        if setup.get("timetable") != wanted.get("timetable"):
            raise RosseckError(f"{name}: the board has another timetable. Deploy with the same --time first.")
        if board.ask(p.ENTER_BENCH)[0] != p.DONE:
            raise RosseckError(f"{name}: the board's train is moving, so it will not give up advising.")
        while board.describe()[1].get("cause") != "bench":  # until the instrument's last frames are through
            pass
        try:
            yield board
        finally:
            with suppress(RosseckError):
                board.ask(p.RESUME, patience_s=2)


class _Wire:
    def __init__(self) -> None:
        self.to_board, self.to_host = bytearray(), bytearray()

    def read(self) -> bytes:
        data = bytes(self.to_board)
        self.to_board.clear()
        return data

    def write(self, data: bytes | memoryview) -> int:
        self.to_host += data
        return len(data)


class CPythonPort:
    """The same firmware in this process, behind the calls of a serial port."""

    def __init__(self, folder: Path) -> None:
        self._wire, self._folder = _Wire(), folder
        self._start(Link(self._wire))

    def _start(self, link: Link, handover: Handover | None = None) -> None:
        self.station = Station(str(self._folder), link, [], "bench", None, handover)
        self._commands = Commands(self.station)

    @property
    def in_waiting(self) -> int:
        return len(self._wire.to_host)

    def write(self, data: bytes) -> int:
        self._wire.to_board += data
        for reading in self._commands.receive():
            self.station.tick(reading)
            self.station.catch_up()
        if self._commands.wish in (p.ENTER_BENCH, p.RELOAD):
            handover = self.station.hand_over() if self._commands.wish == p.RELOAD else None
            self.station.close()
            self._start(self.station.link, handover)
        self.station.link.drain()
        return len(data)

    def read(self, size: int) -> bytes:
        self._commands.work()
        self.station.link.drain()
        data = bytes(self._wire.to_host[:size])
        del self._wire.to_host[:size]
        return data

    def close(self) -> None:
        self.station.close()
