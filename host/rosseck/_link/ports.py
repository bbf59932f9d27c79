"""Finds and opens the board's serial port."""

import os
import sys

import serial
from serial.tools import list_ports

from rosseck._errors import RosseckError

_RASPBERRY_PI, _MICROPYTHON = 0x2E8A, 0x0005
POLL_S = 0.02

if sys.platform == "win32":
    _OPEN_ERRORS = (OSError, ValueError)
else:
    import termios

    _OPEN_ERRORS = (OSError, ValueError, termios.error)  # pyserial lets the last through, and it is no OSError


def find_pico() -> str:
    picos = [port.device for port in list_ports.comports() if (port.vid, port.pid) == (_RASPBERRY_PI, _MICROPYTHON)]
    if not picos:
        raise RosseckError(
            "No Pico with MicroPython was found on USB. Check the cable, or name the port. A new Pico needs "
            "MicroPython first: hold BOOTSEL while you plug it in, and copy the image from micropython.org onto it."
        )
    if len(picos) > 1:
        raise RosseckError(f"Several Picos were found: {', '.join(sorted(picos))}. Name the port.")
    return picos[0]


def open_port(name: str) -> serial.Serial:
    try:
        return serial.serial_for_url(name, 115_200, timeout=POLL_S, write_timeout=2, exclusive=True)
    except _OPEN_ERRORS as error:
        causes = {
            2: "there is no such port",
            5: "it has just been unplugged, or does not respond",
            11: "another program is using it",
            13: "permission is denied; on Linux, join the dialout group",
        }
        number = next((part for part in error.args if isinstance(part, int)), 0)
        raise RosseckError(f"{name}: cannot be opened: {causes.get(number, error)}.") from None


class Socket:
    """Where one board is plugged in. It may come back under another name, but keeps its serial number."""

    def __init__(self, name: str | None) -> None:
        self.name = name or find_pico()
        names = (self.name, os.path.realpath(self.name))
        self._serial_number = next((port.serial_number for port in list_ports.comports() if port.device in names), None)

    def reopen(self) -> serial.Serial | None:
        names = [self.name]
        if self._serial_number:  # its old name may by now belong to another device
            names = [port.device for port in list_ports.comports() if port.serial_number == self._serial_number]
        for name in names:
            try:
                port = open_port(name)
            except RosseckError:
                continue
            self.name = name
            return port
        return None
