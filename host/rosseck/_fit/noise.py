"""Weighs columns by the inverse of the windows' covariance, at a cost that is linear in the data.

That covariance is dense, since gusts last and places repeat. But with the disturbances as further unknowns,
    [ readings   design    ]
    [ designᵀ   −precision ]
is sparse, and so is its factor.
"""

from collections.abc import Iterator
from math import exp
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from rosseck._model.units import Floats, Ints

from .disturbances import Shape, disturbances, read_unit, usual_gust
from .equation import Equation

# Such a matrix needs no pivoting, whatever the order of its rows.
_SYMMETRIC: dict[str, Any] = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}, "relax": 1, "panel_size": 1}
_LONGEST_MEMORY = 0.99999
_MOST_NUMBERS = 2_000_000

Columns: TypeAlias = "Floats | csc_array"


class Weighed(NamedTuple):
    products: Floats  # of each column with each, in units of the readings' noise
    log_volume: float  # the covariance's determinant
    rows: int


class Noise:
    def __init__(self, equation: Equation, values: Floats, shape: Shape, like: "Noise | None" = None) -> None:
        """A shape means the same here as in the noise that this is `like`."""
        windows = self._windows = equation.windows
        self.unit: float = like.unit if like else read_unit(windows)
        self._white_unit: float = like._white_unit if like else float(np.median(windows.white_variance))
        self.gust = usual_gust(equation, values) / self.unit
        self._parts = disturbances(equation, values, shape, self.unit)
        self._spans: dict[str, slice] = {}
        count = len(windows)
        places = [_band(0, count)]
        for name, part in self._parts.items():
            entries = part.design.tocoo()
            self._spans[name] = span = slice(count, count + part.design.shape[1])
            places.append(np.stack([entries.row, count + entries.col]))
            places.append(np.stack([count + entries.col, entries.row]))
            places.append(_band(count, span.stop))
            count = span.stop
        self._size = count
        self._last: tuple[Shape, SuperLU[np.float64], float] | None = None
        self._arrange(np.concatenate(places, axis=1), np.arange(count))
        order = splu(self._matrix(shape)[0], "MMD_AT_PLUS_A", **_SYMMETRIC).perm_c
        self._arrange(np.concatenate(places, axis=1), order)

    def weigh(self, shape: Shape, columns: Columns) -> Weighed:
        rows = self._order[: columns.shape[0]]
        products = np.hstack([columns.T @ solved[rows] for solved in self._solve(shape, columns)]) / self.unit**2
        return Weighed((products + products.T) / 2, self._factor(shape)[1], len(rows))

    def explain(self, shape: Shape, name: str, columns: Columns) -> Floats:
        """A disturbance's likeliest values in each of the columns, in units of its usual size."""
        rows = self._order[self._spans[name]]
        return np.hstack([solved[rows] for solved in self._solve(shape, columns)]) * exp(shape[name]) / self.unit

    def felt(self, name: str, values: Floats) -> Floats:
        """What these values of a disturbance add to each window."""
        return np.asarray(self._parts[name].design @ values) * self.unit

    def doubt(self, shape: Shape, name: str, sums: Floats) -> Floats:
        """The variance that is left in weighted sums of a disturbance's values, each a column, for a scale of 1."""
        factor, rows = self._factor(shape)[0], self._order[self._spans[name]]
        sides = np.zeros((self._size, sums.shape[1]), order="F")
        sides[rows] = sums
        return -(sums * factor.solve(sides)[rows]).sum(axis=0) * exp(2 * shape[name])

    def _solve(self, shape: Shape, columns: Columns) -> Iterator[Floats]:
        """A few columns at a time, since each becomes dense."""
        factor, (rows, count) = self._factor(shape)[0], columns.shape
        at_once = max(_MOST_NUMBERS // self._size, 1)
        for first in range(0, count, at_once):
            few = columns[:, first : first + at_once]
            sides = np.zeros((self._size, few.shape[1]), order="F")
            sides[self._order[:rows]] = few.toarray() if isinstance(few, csc_array) else few
            yield factor.solve(sides)

    def _factor(self, shape: Shape) -> "tuple[SuperLU[np.float64], float]":
        """The last is kept, since the shape that was learnt is asked for again and again."""
        if self._last is None or self._last[0] != shape:
            matrix, log_precision = self._matrix(shape)
            factor = splu(matrix, "NATURAL", **_SYMMETRIC)
            self._last = dict(shape), factor, float(np.log(np.abs(factor.U.diagonal())).sum()) - log_precision
        return self._last[1:]

    def _arrange(self, places: Ints, order: Ints) -> None:
        """Works out once where each entry goes, since only their values change with the shape."""
        rows, columns = order[places]
        self._order, self._sorting = order, np.argsort(columns.astype(np.int64) * self._size + rows)
        starts = np.append(0, np.cumsum(np.bincount(columns, minlength=self._size)))
        pattern = np.ones(len(rows)), rows[self._sorting].astype(np.intc), starts.astype(np.intc)
        self._sparse = csc_array(pattern, shape=(self._size, self._size))

    def _matrix(self, shape: Shape) -> tuple[csc_array, float]:
        windows = self._windows
        white = exp(2 * shape["white"]) / self._white_unit
        beside = (windows.read_covariance / self.unit**2 + white * windows.white_covariance)[1:]
        entries = [windows.read_variance / self.unit**2 + white * windows.white_variance, beside, beside]
        log_precision = 0.0
        for name, part in self._parts.items():
            memory = np.zeros(part.design.shape[1])
            if part.gaps is not None:
                memory = np.minimum(np.exp(-part.gaps / exp(shape.get(f"{name} length", 0.0))), _LONGEST_MEMORY)
            firmness = 1 / (1 - memory**2)
            log_precision += float(np.log(firmness).sum())
            beside = (memory * firmness)[1:]
            firmness[:-1] += memory[1:] * beside
            felt = part.design.data * exp(shape[name])
            entries += [felt, felt, -firmness, beside, beside]
        self._sparse.data[:] = np.concatenate(entries)[self._sorting]
        return self._sparse, log_precision


def _band(first: int, after: int) -> Ints:
    """The rows and columns of a diagonal, and of the entries on either side of it."""
    at = np.arange(first, after)
    return np.stack([np.concatenate([at, at[1:], at[:-1]]), np.concatenate([at, at[:-1], at[1:]])])
