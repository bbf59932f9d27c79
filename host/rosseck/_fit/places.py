"""Which stretches of the line each window feels, and how much."""

import numpy as np
from scipy.sparse import csr_array

from rosseck._model.route import Line, Route
from rosseck._model.train import Train
from rosseck._model.units import Floats, Ints
from rosseck._runs.windows import Windows

_SHORTEST_M = 0.1  # keeps a point train, or a step without travel, from dividing by zero
_FINEST_DRAG_M = 20.0  # a window is far longer, and a finer route would only cost time
_HEIGHT_SPACING_M = (100.0, 1500.0)  # a train does not feel closer heights apart; further ones get some between


def shares(windows: Windows, edges_m: Floats, shift_m: Floats | float = 0.0) -> csr_array:
    """A row for each window and a column for each section between the edges. The end sections go on."""
    path = windows.path_m + np.reshape(shift_m, (-1, 1))
    length_m = np.maximum(windows.length_m, _SHORTEST_M)
    inner = edges_m[1:-1]
    first = np.searchsorted(inner, path.min(axis=1) - length_m / 2 - _SHORTEST_M)
    counts = np.searchsorted(inner, path.max(axis=1) + length_m / 2 + _SHORTEST_M) - first + 1
    starts = np.append(0, np.cumsum(counts))
    rows = np.repeat(np.arange(len(windows)), counts)
    sections = np.arange(starts[-1]) - starts[rows] + first[rows]
    cut = np.ones(len(rows), dtype=bool)  # the section ends within the window's reach
    cut[starts[1:] - 1] = False
    below = np.ones(len(rows))
    at = rows[cut]
    below[cut] = _share_below(inner[sections[cut]], path[at], windows.path_weights[at], length_m[at, None])
    within = np.diff(below, prepend=0.0)
    within[starts[:-1]] = below[starts[:-1]]
    return csr_array((within, sections, starts), shape=(len(windows), len(edges_m) - 1))


def _share_below(place_m: Floats, path_m: Floats, weights: Floats, length_m: Floats) -> Floats:
    """Each step spreads the train evenly along itself, which makes a trapezium."""
    step_m = np.maximum(np.abs(np.diff(path_m, axis=1)), _SHORTEST_M)
    outer, inner = (step_m + length_m) / 2, (step_m - length_m) / 2
    ahead = np.clip(place_m[:, None] - (path_m[:, 1:] + path_m[:, :-1]) / 2, -outer, outer)
    area = (ahead + outer) ** 2 - np.maximum(ahead + inner, 0) ** 2 - np.maximum(ahead - inner, 0) ** 2
    return (weights * area / (2 * step_m * length_m)).sum(axis=1)


def thinned(places_m: Floats, spacing_m: float) -> Floats:
    """Both ends, and those between that lie at least so far from the one before."""
    kept = [0]
    while (after := int(np.searchsorted(places_m, places_m[kept[-1]] + spacing_m))) < len(places_m) - 1:
        kept.append(after)
    if len(kept) > 1 and places_m[-1] - places_m[kept[-1]] < spacing_m / 2:
        kept.pop()
    return places_m[[*kept, -1]]


class Ground:
    """A route as the windows feel it."""

    def __init__(self, route: Route, train: Train, surveyed: bool = False) -> None:
        """The errors of a line that was `surveyed` with receivers wander, where a profile's are each its own."""
        self._curve_factor, self.surveyed = train.curve_factor, surveyed
        line = Line(route)
        self._edges_m = thinned(route.position_m, _FINEST_DRAG_M)
        self._gradient, self._curving = (
            np.diff(line.integral(values, self._edges_m)) / np.diff(self._edges_m)
            for values in (line.gradient_permille, line.curve_permille)
        )
        steps = max(round((route.end_m - route.start_m) / _HEIGHT_SPACING_M[0]), 2)
        self.knots_m = (
            np.linspace(route.start_m, route.end_m, steps + 1) if surveyed else _height_knots(route.position_m)
        )

    def parts(self, windows: Windows, shift_m: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The drag of the gradients, and that of the curves by Röckl's formula."""
        felt = shares(windows, self._edges_m, shift_m)
        return windows.heading * (felt @ self._gradient), felt @ self._curving

    def relief_m(self, position_m: Floats) -> Floats:
        """The heights there, against their mean."""
        rises_m = np.cumsum(self._gradient * np.diff(self._edges_m)) / 1000
        height_m = np.interp(position_m, self._edges_m, np.append(0, rises_m))
        return height_m - height_m.mean()

    def drag(self, windows: Windows, shift_m: Floats | float = 0.0) -> Floats:
        """Less exact than the windows' own drag, but quick for any shift of the chainage."""
        climbing, curving = self.parts(windows, shift_m)
        return climbing + self._curve_factor * curving

    def height_design(self, windows: Windows, shift_m: Floats | float) -> tuple[csr_array, Ints]:
        """The drag in N/kN that a metre more of height makes, at each knot that the windows feel; and those knots."""
        felt = shares(windows, self.knots_m, shift_m).tocoo()
        slopes = felt.data * windows.heading[felt.row] * 1000 / np.diff(self.knots_m)[felt.col]
        knots, columns = np.unique(np.append(felt.col, felt.col + 1), return_inverse=True)
        entries = np.append(-slopes, slopes), (np.tile(felt.row, 2), columns)
        return csr_array(entries, shape=(len(windows), len(knots))), knots


def _height_knots(position_m: Floats) -> Floats:
    closest_m, furthest_m = _HEIGHT_SPACING_M
    knots = thinned(position_m, closest_m)
    parts = np.append(0, np.cumsum(np.ceil(np.diff(knots) / furthest_m)))
    return np.interp(np.arange(parts[-1] + 1), parts, knots)
