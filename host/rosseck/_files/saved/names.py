"""Keeps a name a name, in a table and on its way through a spreadsheet."""

_FORMULA = "=", "+", "-", "@"
_FROM_PROGRAMS = {"None", "NA", "NAN", "NULL", "NONE", "Null", "Missing", "Undefined"}


def as_text(cell: str) -> str:
    """A spreadsheet runs a cell that opens like a formula, unless an apostrophe guards it."""
    return "'" + cell if _needs_a_guard(cell) else cell


def unguarded(cell: str) -> str:
    """The name that `as_text` was given. 's-Hertogenbosch keeps its apostrophe."""
    return cell[1:] if cell.startswith("'") and _needs_a_guard(cell[1:]) else cell


def _needs_a_guard(cell: str) -> bool:
    bare = cell.lstrip("'")
    return bare.lstrip().startswith(_FORMULA) or bare.startswith(("\t", "\r"))


def is_spelt_as_a_name(word: str) -> bool:
    """Of a word that may also mean nothing. Nan, Na and None are towns, and nan, NaN and n/a are not."""
    return word.isalpha() and (word.istitle() or word.isupper())


def may_be_from_a_program(word: str) -> bool:
    return word in _FROM_PROGRAMS
