"""The one exception that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class RosseckError(Exception):
    """Bad input, or work that cannot be done. The message names the cause and, where there is one, the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.warnings: list[str] = []  # those that came before it


def nearest(word: str, known: Iterable[str]) -> str:
    return get_close_matches(word.lower(), list(known), n=1, cutoff=0)[0]
