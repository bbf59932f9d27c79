"""Bench mode: the readings, and with them the time, come over the serial line."""

from .commands import Commands
from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def run_bench(station: Station, wait: "Callable[[bool], bool]") -> int:
    """Runs until the host asks for something else, which it returns, or until `wait` says that the host is gone.

    `wait` is told whether this pass had anything to do, and may sleep if not.
    """
    commands = Commands(station)
    while not commands.wish:
        readings = commands.receive()
        for reading in readings:
            station.tick(reading)
            station.keep_log()
            station.catch_up()
        busy = commands.work()
        station.link.drain()
        if not wait(busy or bool(readings)):
            break
    return commands.wish
