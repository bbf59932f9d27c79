"""The firmware. It is MicroPython, imports nothing from the host, and is private to the distribution."""

VERSION = "0.3.0"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    _Number = TypeVar("_Number", int, float)


def const(value: "_Number") -> "_Number":
    """For CPython. MicroPython's compiler knows this name, and keeps a private constant out of the heap."""
    return value
