"""Lines and tables for the terminal."""

from typing import Any

from rosseck._text import printable

Result = dict[str, Any]
TARGET_COLUMNS = {"for km/h": ("target_kmh", ".0f"), "at, m": ("target_m", ".0f")}


def lines(*rows: str | None) -> str:
    return "\n".join(printable(row).rstrip() for row in rows if row)


def table(rows: list[Result], columns: dict[str, tuple[str, str]]) -> list[str]:
    """`columns` takes each title to a key and its format. The table comes after an empty line."""
    cells = [list(columns), *([_cell(row[key], layout) for key, layout in columns.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [" ", *("  ".join(map(str.rjust, row, widths)) for row in cells)] if rows else []


def _cell(value: Any, layout: str) -> str:
    return "–" if value is None else format(value, layout)[:40]
