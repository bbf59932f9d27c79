"""A test programme: where to coast, on passes out and back over the whole route."""

from typing import NamedTuple

from rosseck._errors import RosseckError

from .route import Route

MOST_COASTS, MOST_PASSES = 500, 100


class Coast(NamedTuple):
    pass_number: int  # from 1
    heading: int
    from_m: float
    speed_kmh: float
    to_m: float
    to_kmh: float  # the lowest on the way, which beyond a summit is not the last


class Programme(NamedTuple):
    name: str
    coasts: list[Coast]

    @property
    def headings(self) -> list[int]:
        """Of each pass. They alternate."""
        first = self.coasts[0]
        numbers = range(1, self.coasts[-1].pass_number + 1)
        return [first.heading * (-1) ** abs(number - first.pass_number) for number in numbers]

    def check(self, route: Route) -> None:
        headings, before = self.headings, None
        for number, coast in enumerate(self.coasts, 1):
            name, way = f"{self.name}: coast {number}", coast.heading
            if before and coast.pass_number < before.pass_number:
                raise RosseckError(f"{name} is in an earlier pass than the row above. List them in the order driven.")
            if coast.pass_number > len(headings) or way != headings[coast.pass_number - 1]:
                raise RosseckError(f"{name} runs the wrong way. Each pass goes back the way that the last one came.")
            if not all(route.start_m <= at_m <= route.end_m for at_m in (coast.from_m, coast.to_m)):
                span = f"{route.start_m:g} to {route.end_m:g} m"
                raise RosseckError(f"{name} is not on {route.name}, which runs from {span}. Is it for this route?")
            if way * (coast.to_m - coast.from_m) <= 0:
                raise RosseckError(f"{name} ends before it begins. Check from_m, until_m and reverse.")
            if before and before.pass_number == coast.pass_number and way * (coast.from_m - before.to_m) < 0:
                raise RosseckError(f"{name} begins before the one above has ended.")
            before = coast
