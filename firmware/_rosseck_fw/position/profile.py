"""Gradient and curves as the train feels them, from a table of heights that stays in the file."""

from array import array

from .. import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_WINDOW = const(64)  # heights read at a time


class Profile:
    def __init__(self, file: "BinaryIO", config: "dict[str, Any]") -> None:
        self._file = file
        self._step_mm: int = config["height_step_mm"]
        self._tables: list[list[int]] = config["heights"]  # for each heading: offset, count, and the first's place
        self._heights_mm = array("i", bytes(4 * _WINDOW))
        self._heading = self._first = self._into_mm = 0

    def drag_permille(self, heading: int, along_mm: int) -> float:
        at = self._find(heading, along_mm)
        return 1000 * (self._heights_mm[at + 1] - self._heights_mm[at]) / self._step_mm

    def height_m(self, heading: int, along_mm: int) -> float:
        """The work against gradient and curves since the start, as a height."""
        at = self._find(heading, along_mm)
        low_mm = self._heights_mm[at]
        return 0.001 * (low_mm + (self._heights_mm[at + 1] - low_mm) * (self._into_mm / self._step_mm))

    def _find(self, heading: int, along_mm: int) -> int:
        """The place in the window of the height just before this point. Beyond its ends, the last gradient goes on."""
        offset, count, start_mm = self._tables[heading < 0]
        index = min(max((along_mm - start_mm) // self._step_mm, 0), count - 2)
        self._into_mm = along_mm - start_mm - index * self._step_mm
        if heading != self._heading or not 0 <= index - self._first < _WINDOW - 1:
            self._heading = heading
            self._first = max(index - 2, 0)
            self._file.seek(offset + 4 * self._first)
            self._file.readinto(self._heights_mm)  # type: ignore[attr-defined]
        return index - self._first
