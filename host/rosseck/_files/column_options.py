"""Keeps account of the --column options, so that none is ignored in silence."""

from difflib import get_close_matches
from typing import NamedTuple

from rosseck._errors import RosseckError, nearest

from .saved.columns import Column, ColumnMap, Matcher, headers_in
from .saved.table import Table


class _Miss(NamedTuple):
    """A table that could have had the option's header, and has not."""

    source: str
    kind: str  # the key of the first column of such tables
    key: str
    header: str
    harms: bool  # the table has no such column by another name either
    spare: list[str]  # its headers that were not used

    @property
    def alike(self) -> list[str]:
        return get_close_matches(self.header, self.spare, n=1)


class ColumnOptions:
    """One set of options serves the route, the timetable and the runs, so it is judged once all have been read."""

    def __init__(self, mapping: ColumnMap) -> None:
        self.mapping = mapping
        self._used_by: dict[str, set[str]] = {name: set() for name in mapping}  # kinds of table
        self._misses: dict[str, list[_Miss]] = {name: [] for name in mapping}

    def note(self, tables: list[Table], columns: tuple[Column, ...], mapping: ColumnMap) -> None:
        """Of one file, which was read with this part of the options."""
        found = {key: item for table in tables for key, item in table.found.items()}
        spare = [header for table in tables for header in table.unused]
        for name, text in mapping.items():
            matcher = Matcher(columns, {name: text}, strict=False)
            for key, header in matcher.wanted.items():
                if key in found and matcher.is_mapped(found[key].header):
                    self._used_by[name].add(columns[0].key)
                else:
                    miss = _Miss(str(tables[0].path), columns[0].key, key, header, key not in found, spare)
                    self._misses[name].append(miss)

    def check(self, warnings: list[str]) -> None:
        for name, text in self.mapping.items():
            option = " ".join(f"--column {name}={header}" for header in headers_in(text))
            used_by, misses = self._used_by[name], self._misses[name]
            if used_by:
                misses = [miss for miss in misses if miss.kind in used_by and miss.harms]
            elif not misses:
                warnings.append(f"{option} was not used, since no table that can have that column was read with it.")
            elif any(miss.alike for miss in misses):  # which shows the file that was meant
                misses = [miss for miss in misses if miss.alike]
            elif any(not miss.harms for miss in misses):
                misses = [miss for miss in misses if not miss.harms][-1:]  # the runs are read last
            for miss in misses:
                cause = f"has no header {miss.header!r}, which {option} names."
                if miss.harms:
                    hint = f"Did you mean {nearest(miss.header, miss.spare)!r}?" if miss.spare else "Leave it out."
                    raise RosseckError(f"{miss.source}: {cause} So it has no {miss.key}. {hint}")
                # Without the file's name, so that a fleet's logs give it once.
                warnings.append(f"At least one file {cause} Its own {miss.key} column was used.")
