"""Bench mode: the readings, and with them the time, come over the serial line."""

from .commands import Commands
from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from .reading import Reading


def run_bench(station: Station, wait: "Callable[[bool], bool]") -> int:
    """Runs until the host asks for something else, which it returns, or until `wait` says that the host is gone.

    `wait` is told whether this pass had anything to do, and may sleep if not.
    """
    commands = Commands(station)
    station.work_through(_from_the_line(station, commands, wait))
    return commands.wish


def _from_the_line(station: Station, commands: Commands, wait: "Callable[[bool], bool]") -> "Iterator[Reading]":
    while not commands.wish:
        readings = commands.receive()
        for reading in readings:
            yield reading
            station.keep_log()
            station.catch_up()
        busy = commands.work()
        station.link.drain()
        if not wait(busy or bool(readings)):
            break
