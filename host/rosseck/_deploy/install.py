"""Writes a package to a board through mpremote."""

import contextlib
import hashlib
import io
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.ports import open_port
from rosseck._progress import progress

from .package import BLOCK_BYTES, FOLDER, stored_bytes

_SPARE_BYTES = 8 * BLOCK_BYTES
_ARMV6M_MPY = 6 | 3 << 8 | 4 << 10  # bytecode 6.3 with armv6m machine code, as MicroPython 1.23 and later report it
_SURVEY = f"""
import os, sys
def walk(folder):
    try:
        entries = list(os.ilistdir(folder))
    except OSError:
        return
    for entry in entries:
        if entry[1] == 0x4000:
            yield from walk(folder + '/' + entry[0])
        else:
            yield folder + '/' + entry[0], entry[3]
def make(folder):
    try:
        os.mkdir(folder)
    except OSError:
        pass
space = os.statvfs('/')
survey = sys.platform, sys.implementation._mpy, space[0] * space[3], dict(walk('{FOLDER}')), os.listdir('/')
"""


def install(name: str, files: dict[str, bytes], warnings: list[str]) -> int:
    """Returns the bytes left for logs. The board's logs are never touched."""
    with _repl(name) as repl:
        repl.exec(_SURVEY)
        platform, mpy, free, present, top = repl.eval("survey")
        if platform != "rp2" or mpy & 0x3FFF != _ARMV6M_MPY:
            raise RosseckError(f"{name}: this is not an RP2040 with MicroPython 1.28. Get that from micropython.org.")
        left = free + sum(-(-size // BLOCK_BYTES) * BLOCK_BYTES for size in present.values()) - stored_bytes(files)
        if left < _SPARE_BYTES:
            raise RosseckError(f"{name}: the board is too full, so nothing was written. Use `rosseck pull --remove`.")
        changed = {path: data for path, data in files.items() if not _same(repl, path, data, present)}
        if "main.py" in top:  # from here until the end, a restart finds no firmware and waits at the REPL
            _retire_main(repl, top, warnings)
        for path in present.keys() - (files.keys() - changed.keys()):
            repl.fs_rmfile(path)
        for folder in sorted({path.rpartition("/")[0] for path in files} - {""}):
            repl.exec(f"make({folder!r})")
        _write(repl, changed | {f"{FOLDER}/fresh": b""})
        repl.exec("os.rename('main.new', 'main.py')")
        repl.exit_raw_repl()
        repl.serial.write(b"\x04")  # a soft reset starts the firmware and keeps the port
        repl.serial.flush()
    return int(left - _SPARE_BYTES)


def _same(repl: Any, path: str, data: bytes, present: dict[str, int]) -> bool:
    return present.get(path) == len(data) and repl.fs_hashfile(path, "sha256", 2048) == hashlib.sha256(data).digest()


def _retire_main(repl: Any, top: list[str], warnings: list[str]) -> None:
    if b"_rosseck_fw" in repl.fs_readfile("main.py"):
        repl.fs_rmfile("main.py")
        return
    kept = next(name for number in range(1, len(top) + 2) if (name := f"main.py.{number}") not in top)
    repl.exec(f"os.rename('main.py', {kept!r})")
    warnings.append(f"The board had another main.py, which is kept as {kept}.")


def _write(repl: Any, files: dict[str, bytes]) -> None:
    written = 0
    with progress("Writing to the board", sum(map(len, files.values()))) as done:
        for path, data in files.items():
            target = "main.new" if path == "main.py" else path
            repl.fs_writefile(target, data, 2048, lambda count, _, before=written: done(before + count))
            if not _same(repl, target, data, {target: len(data)}):
                raise RosseckError(f"{path} did not arrive whole. Deploy again.")
            written += len(data)


@contextlib.contextmanager
def _repl(name: str) -> Iterator[Any]:
    for tries_left in (2, 1, 0):  # the firmware may be just starting, and not yet to be heard
        _stop_firmware(name)
        repl = None
        entered = False
        try:
            repl = SerialTransport(name, timeout=10)
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                repl.enter_raw_repl(soft_reset=True)
            entered = True
            yield repl
            return
        except (TransportError, OSError) as error:
            if entered:
                raise RosseckError(
                    f"{name}: deploying broke off ({error}). The board's logs are safe; deploy again."
                ) from None
            if not tries_left:
                raise RosseckError(f"{name}: MicroPython does not answer. Get it from micropython.org.") from None
        finally:
            if repl:
                repl.serial.close()


def _stop_firmware(name: str) -> None:
    with open_port(name) as port:
        board = Board(port, name)
        if board.is_running() and board.ask(p.LEAVE)[0] == p.MOVING:
            raise RosseckError(f"{name}: the train is moving, and deploying would end the advice. Stop first.")
