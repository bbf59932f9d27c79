"""Notices rows that are narrower than their header for good, so that their values may stand in the wrong columns."""

from rosseck._errors import RosseckError

from .columns import Found

_LASTING_ROWS = 10


class Widths:
    """Some loggers leave off the empty cells at a row's end. That comes and goes, where a lost column stays lost."""

    def __init__(self, named: int) -> None:
        self._named = named
        self._widest = 0
        self.last = self._rows = self._since_line = 0  # the last width, in how many rows, and from where
        self._lasted = 0  # the greatest width that has lasted

    def add(self, line: int, width: int) -> None:
        width = min(width, self._named)
        if width != self.last:
            self.last, self._rows, self._since_line = width, 0, line
            self._widest = max(self._widest, width)
        self._rows += 1
        if self._rows == _LASTING_ROWS:
            self._lasted = max(self._lasted, width)

    def check(self, source: str, found: dict[str, Found], warnings: list[str]) -> None:
        """A log is refused if a column that is used could have moved."""
        if 0 < self._widest < self._named:
            width = self._widest
            cause = f"{source}: the header has {self._named} names, but no row has more than {width} values"
        elif self._rows >= _LASTING_ROWS and self.last < self._lasted:
            width = self.last
            cause = f"{source}, line {self._since_line}: the header has {self._named} names, but from here on the rows "
            cause += f"have only {width} values"
        else:
            return
        used = [item.index for item in found.values()]
        if "time_s" in found and max(used) >= min(width, len(used)):
            raise RosseckError(f"{cause}, and nothing shows which column is missing. Correct the header or the rows.")
        warnings.append(f"{cause}. The last columns were taken to be empty. If another is missing, correct the file.")
