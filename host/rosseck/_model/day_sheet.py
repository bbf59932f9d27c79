"""The day sheet: what differs today from the train and route files. docs/day-sheet.md explains every key."""

import json
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from rosseck._errors import RosseckError, nearest

from . import percentage
from .consist import formed_with, with_mass, with_wagons
from .route import Route
from .route_edits import restricted
from .timetable import same_name
from .train import Table, Train

_SHORTEST_M = 5.0
_MOST_LISTED = 50  # the board keeps the sheet in its heap
_OTHER_BRAKES = ("block_force_ratio", "deceleration_ms2", "force_n_per_kn", "speed_kmh", "delay_s")


class Restriction(Table):
    from_m: float
    to_m: float
    speed_kmh: float = Field(ge=1, le=500)

    @property
    def span_m(self) -> tuple[float, float]:
        return min(self.from_m, self.to_m), max(self.from_m, self.to_m)

    @model_validator(mode="after")
    def _long_enough(self) -> Self:
        if abs(self.to_m - self.from_m) < _SHORTEST_M:
            raise ValueError(f"it is under {_SHORTEST_M:g} m long. Give from_m and to_m in metres, not kilometres")
        return self

    def touches(self, route: Route) -> bool:
        low_m, high_m = self.span_m
        return low_m < route.end_m and high_m > route.start_m


class DaySheet(Table):
    mass_t: float | None = Field(default=None, gt=0, le=1e6)
    length_m: float | None = Field(default=None, ge=0, le=10_000)
    wagons: int | None = Field(default=None, ge=0, le=1000)
    brake_percentage: float | None = Field(default=None, ge=percentage.LEAST, le=percentage.MOST)
    brake_regime: percentage.Regime | None = None
    rail: Literal["wet", "dry", "poor"] | None = None
    passes: list[str] = Field(default=[], alias="pass", max_length=_MOST_LISTED)
    restriction: list[Restriction] = Field(default=[], max_length=_MOST_LISTED)
    _source: str = PrivateAttr(default="The day sheet")

    def from_source(self, source: str) -> Self:
        self._source = source
        return self

    def document(self) -> dict[str, Any]:
        """With the file's keys."""
        return self.model_dump(by_alias=True, exclude_defaults=True)

    def as_text(self) -> str:
        return json.dumps(self.document(), separators=(",", ":"))

    def formed(self, train: Train, warnings: list[str]) -> Train:
        """The day's train."""
        if self.mass_t and not train.could_weigh(self.mass_t):
            raise RosseckError(
                f"{self._source}: mass_t is {self.mass_t:g}, and that of {train.source} is {train.mass_t:g}. "
                "Both must be the whole train's, in tonnes."
            )
        formed = self._with_wagons(train, warnings)
        if self.mass_t:
            formed = with_mass(formed, self.mass_t)
        document = formed.model_dump(exclude_unset=True)
        if self.length_m is not None:
            document["length_m"] = self.length_m
        if moved := self._antenna(train, document.get("length_m", 0.0), warnings):
            document["sensors"] |= moved
        if self.brake_percentage or self.brake_regime:
            document["brake"] = self._brake(train, document.get("brake") or {})
        if train.brake and formed.mass_t > train.mass_t and not self.brake_percentage:
            warnings.append(
                f"{self._source}: with {formed.mass_t:g} t, the brake force is assumed to grow with the mass. "
                "If it does not, give brake_percentage."
            )
        return train if document == train.model_dump(exclude_unset=True) else self._checked(document, train)

    def restrict(self, route: Route) -> Route:
        for one in self.restriction:
            if not one.touches(route):
                raise RosseckError(
                    f"{self._source}: the restriction from {one.from_m:g} to {one.to_m:g} m is not on {route.name}, "
                    f"which runs from {route.start_m:g} to {route.end_m:g} m."
                )
            route = restricted(route, *one.span_m, one.speed_kmh)
        return route

    def passed_m(self, route: Route) -> set[float]:
        places_m: set[float] = set()
        for name in self.passes:
            named_m = {stop.position_m for stop in route.halts if same_name(stop.name, name)}
            if not named_m:
                names = {stop.name.lower(): stop.name for stop in route.halts}
                like = names[nearest(name, names)]
                raise RosseckError(f"{self._source}: {route.name} has no stop {name!r} to pass. Did you mean {like!r}?")
            if named_m & {route.start_m, route.end_m}:
                raise RosseckError(f"{self._source}: {name!r} is an end of {route.name}, so it cannot be passed.")
            places_m |= named_m
        return places_m

    def within(self, route: Route) -> "DaySheet":
        """Without what lies off this part of the route."""
        passes = [name for name in self.passes if any(same_name(stop.name, name) for stop in route.halts)]
        restrictions = [one for one in self.restriction if one.touches(route)]
        return self.model_copy(update={"passes": passes, "restriction": restrictions})

    def _with_wagons(self, train: Train, warnings: list[str]) -> Train:
        if self.wagons is None or (train.wagons and self.wagons == train.wagons.count):
            return train
        if not train.wagons and self.mass_t:
            warnings.append(f"{self._source}: wagons is only noted, since {train.source} has no [wagons] to compare.")
            return train
        if train.wagons and train.resistance and None not in (train.wagons.a, train.wagons.air_n):
            formed = with_wagons(train, self.wagons)
        else:
            formed = formed_with(train, self.wagons)
        return formed if self.wagons else formed.model_copy(update={"wagons": None})

    def _antenna(self, train: Train, length_m: float, warnings: list[str]) -> dict[str, float]:
        """In the direction in which it rides at the rear, the change of length lies ahead of it."""
        sensors = train.sensors
        key = "antenna_m" if sensors.antenna_m >= sensors.antenna_behind_m(-1) else "antenna_reverse_m"
        stated_m = getattr(sensors, key)
        if length_m == train.length_m or not 0 < train.length_m / 2 < stated_m:
            return {}
        behind_m = max(stated_m + length_m - train.length_m, 0.0)
        warnings.append(f"{self._source}: with the new length, {key} is taken to be {behind_m:g}, not {stated_m:g}.")
        return {key: behind_m}

    def _brake(self, train: Train, stated: dict[str, Any]) -> dict[str, Any]:
        share = self.brake_percentage or stated.get("percentage")
        regime = self.brake_regime or stated.get("regime")
        if not share or not regime:
            raise RosseckError(
                f"{self._source}: {train.source} states no brake percentage, so give both brake_percentage and "
                f"brake_regime. The regimes are {', '.join(percentage.LONGEST_M)}."
            )
        if regime != stated.get("regime"):  # then its delay is another brake's too
            stated = {key: value for key, value in stated.items() if key not in _OTHER_BRAKES}
        return stated | {"percentage": share, "regime": regime}

    def _checked(self, document: dict[str, Any], train: Train) -> Train:
        try:
            formed = Train.model_validate(document)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ")
            key = "".join(f"{part}: " for part in fault["loc"])
            raise RosseckError(f"{self._source}: does not suit {train.source}: {key}{cause}.") from None
        if formed.locomotive and formed.locomotive.mass_t > formed.mass_t:
            raise RosseckError(f"{self._source}: mass_t is less than the locomotive's. Give the whole train's.")
        return formed.from_source(train.source)


NO_SHEET = DaySheet()
