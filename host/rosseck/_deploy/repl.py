"""Stops the firmware to reach MicroPython's REPL through mpremote, and starts it again."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.ports import open_port

from .package import FOLDER

_SELF_TEST_S = 120  # it takes 4 s on a board, and far longer on an emulator


@contextlib.contextmanager
def at_the_repl(name: str, doing: str, remedy: str) -> Iterator[Any]:
    for tries_left in (2, 1, 0):  # the firmware may be just starting, and not yet to be heard
        _stop_firmware(name, doing)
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
                    f"{name}: {doing} broke off ({error}). The board's logs are safe; {remedy}."
                ) from None
            if not tries_left:
                raise RosseckError(f"{name}: MicroPython does not answer. Get it from micropython.org.") from None
        finally:
            if repl:
                repl.serial.close()


def start_firmware(repl: Any) -> None:
    repl.exit_raw_repl()
    repl.serial.write(b"\x04")  # a soft reset starts the firmware and keeps the port
    repl.serial.flush()


def run_self_test(name: str, outputs: list[int], pulses: list[int]) -> dict[str, Any]:
    with at_the_repl(name, "the self-test", "unplug the board, and try again") as repl:
        try:
            repl.exec(f"import sys; sys.path.insert(0, '/{FOLDER}'); from _rosseck_fw.pico.self_test import measure")
        except TransportExecError:
            start_firmware(repl)
            raise RosseckError(f"{name}: its firmware has no self-test. Deploy again.") from None
        if failure := repl.exec_raw(f"measured = measure({outputs}, {pulses})", timeout=_SELF_TEST_S)[1]:
            raise TransportError(failure.decode(errors="replace").strip())
        measured: dict[str, Any] = repl.eval("measured")
        start_firmware(repl)
    return measured


def _stop_firmware(name: str, doing: str) -> None:
    with open_port(name) as port:
        board = Board(port, name)
        if board.is_running() and board.ask(p.LEAVE)[0] == p.MOVING:
            raise RosseckError(f"{name}: the train is moving, and {doing} would end the advice. Stop first.")
