"""Carries the square of the speed over steps of distance, by the midpoint rule. Forces are in m/s².

Plain floats throughout, since this is where a plan spends its time.
"""

from collections.abc import Iterable, Sequence
from math import floor, sqrt
from typing import cast

import numpy as np

from rosseck._model.units import Floats

TABLE_MS = 0.02
CRAWL_SQ, _CRAWL_STEP_M = 9.0, 0.5  # slower than this, a whole step could overshoot the balancing speed


class Stepper:
    def __init__(self, pulled: Floats, rolled: Floats) -> None:
        """The gains on the level, at full effort and with none, for speeds that are `TABLE_MS` apart."""
        self._pulled = [column.tolist() for column in _lines(pulled)]
        self._rolled = views(*_lines(rolled))
        self._by_square = (np.arange(len(pulled)) * TABLE_MS) ** 2, pulled

    def full_gain(self, squares: Floats) -> Floats:
        """On the level."""
        return np.interp(squares, *self._by_square)

    def advance(self, square: float, step: float, drag: float, coasting: float) -> float:
        """`coasting` is the share of the step without power."""
        count = 1 if square > CRAWL_SQ else floor(step / _CRAWL_STEP_M) + 1
        step /= count
        for _ in range(count):
            halfway = square + step * (self._gain(square, coasting) - drag)
            square += 2.0 * step * (self._gain(halfway, coasting) - drag)
        return square

    def pull_freely(self, square: float, ahead: Iterable[tuple[float, ...]]) -> list[float]:
        """`advance` at full effort, for as long as no ceiling is met. Most steps are such, so it is spelt out."""
        (levels, slopes), squares, rows_per_ms = self._pulled, [], 1 / TABLE_MS
        for step, drag, tunnel, ceiling in ahead:
            drag += tunnel * square
            speed = sqrt(square)
            row = floor(speed * rows_per_ms)
            halfway = square + step * (levels[row] + slopes[row] * speed - drag)
            speed = sqrt(halfway) if halfway > 0.0 else 0.0
            row = floor(speed * rows_per_ms)
            square += 2.0 * step * (levels[row] + slopes[row] * speed - drag)
            if not CRAWL_SQ < square < ceiling:
                break
            squares.append(square)
        return squares

    def _gain(self, square: float, coasting: float) -> float:
        speed = sqrt(square) if square > 0.0 else 0.0
        row = floor(speed / TABLE_MS)
        levels, slopes = self._pulled
        gain: float = levels[row] + slopes[row] * speed
        if coasting:
            levels, slopes = self._rolled
            gain += coasting * (levels[row] + slopes[row] * speed - gain)
        return gain


def views(*columns: Floats) -> list[Sequence[float]]:
    """Their items are plain floats, as quick as a list's, and nothing is converted that is never read."""
    return [cast(Sequence[float], column.data) for column in columns]


def _lines(table: Floats) -> tuple[Floats, Floats]:
    """Between each two speeds, the level and the slope of a straight line."""
    rises = np.diff(table)
    return table[:-1] - rises * np.arange(len(rises)), rises / TABLE_MS
