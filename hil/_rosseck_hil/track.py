"""The line as the simulated train feels it. It shares no code with the advisor's model, so that they can disagree."""

from bisect import bisect_right
from itertools import accumulate, groupby
from math import inf

from rosseck._model.route import Route


class Track:
    """Distances run the way the train goes, and are negative on a reversed route."""

    def __init__(self, route: Route, length_m: float, heading: int = 1, curve_factor: float = 1.0) -> None:
        self.heading, self.length_m = heading, length_m
        self._edges = sorted(heading * position for position in route.position_m.tolist())
        limits_kmh = route.limits_kmh(heading)
        sections = list(zip(route.gradient_permille, route.curve_radius_m, limits_kmh, strict=True))[:-1]
        sections = sections[::heading]
        self._slopes = [float(heading * rise + curve_factor * _curving(radius)) for rise, radius, _ in sections]
        self._limits_ms = [float(limit) / 3.6 for _, _, limit in sections]
        rises = (slope * (to - at) for slope, at, to in zip(self._slopes, self._edges, self._edges[1:], strict=False))
        self._heights = list(accumulate(rises, initial=0.0))
        tunnels = [] if route.tunnel is None else route.tunnel[:-1][::heading].tolist()
        spans = zip(tunnels, self._edges, self._edges[1:], strict=False)
        runs = [list(run) for inside, run in groupby(spans, key=lambda span: span[0]) if inside]
        self._tunnels_m = [(run[0][1], run[-1][2]) for run in runs]
        self.start_m, self.end_m = self._edges[0], self._edges[-1]
        self.stops_m = sorted(heading * stop.position_m for stop in route.halts)[1:]
        falls = zip(self._edges[1:], self._limits_ms, self._limits_ms[1:], strict=False)
        self._restrictions = [(at, after) for at, before, after in falls if after < before]
        self._felt = inf, 0.0  # the last place asked for, and its slope

    def work_only(self, stops_m: list[float]) -> None:
        """A trip that begins at the first of these places, and halts at the others."""
        self.start_m, *self.stops_m = sorted(self.heading * stop_m for stop_m in stops_m)
        self.end_m = self.stops_m[-1]

    def restrictions(self, front_m: float, ahead_m: float) -> list[tuple[float, float]]:
        """Where the limit falls, and to what speed."""
        first, last = (bisect_right(self._restrictions, (at, inf)) for at in (front_m, front_m + ahead_m))
        return self._restrictions[first:last]

    def slope_permille(self, front_m: float) -> float:
        """Gradient and curving, from the difference in height between the train's ends."""
        if not self.length_m:
            return self._slopes[self._section(front_m)]
        if front_m != self._felt[0]:  # the driver and the train both ask
            self._felt = front_m, (self._height(front_m) - self._height(front_m - self.length_m)) / self.length_m
        return self._felt[1]

    def tunnel_share(self, front_m: float) -> float:
        """How much of the train is inside."""
        if not self._tunnels_m:
            return 0.0
        length_m = self.length_m or 0.01
        overlaps = (min(front_m, to) - max(front_m - length_m, at) for at, to in self._tunnels_m)
        return sum(max(overlap, 0.0) for overlap in overlaps) / length_m

    def limit_ms(self, front_m: float) -> float:
        return min(self._limits_ms[self._section(front_m - self.length_m) : self._section(front_m) + 1])

    def steepest_descent_permille(self, front_m: float, ahead_m: float) -> float:
        return min(self._slopes[self._section(front_m - self.length_m) : self._section(front_m + ahead_m) + 1])

    def _section(self, at_m: float) -> int:
        return bisect_right(self._edges, at_m, 1, len(self._slopes)) - 1

    def _height(self, at_m: float) -> float:
        section = self._section(at_m)
        return self._heights[section] + self._slopes[section] * (at_m - self._edges[section])


def _curving(radius_m: float) -> float:
    if radius_m == inf:
        return 0.0
    return 650 / (radius_m - 55) if radius_m >= 300 else 500 / (max(radius_m, 60) - 30)
