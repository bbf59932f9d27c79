"""Rations lasting connections. A browser opens only six to one server, for all of its tabs and their buttons."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

_PER_DEVICE = 3


class StreamLimit:
    def __init__(self) -> None:
        self._taken: Counter[str] = Counter()
        self._lock = threading.Lock()

    @contextmanager
    def take(self, address: str) -> Iterator[bool]:
        """Says whether this device had one free."""
        with self._lock:
            granted = self._taken[address] < _PER_DEVICE
            self._taken[address] += granted
        try:
            yield granted
        finally:
            with self._lock:
                self._taken[address] -= granted
