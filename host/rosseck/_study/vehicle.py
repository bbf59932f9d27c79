"""A vehicle for Heumann's method: one frame, and what leads it. See docs/studies/guiding-forces.md."""

from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from rosseck._model.train import NotNegative, Positive, Table
from rosseck._model.units import GRAVITY_MS2

_LONGEST_GAP_M = 6.0


class Leading(Table):
    kind: Literal["pony", "bogie", "lotter"]
    axles_m: list[Positive]
    axle_load_t: float = Field(gt=0, le=50)
    wheel_diameter_m: float = Field(ge=0.05, le=3.5)
    pivot_m: Positive | None = None
    spring_kn: NotNegative = 0
    spring_kn_per_mm: NotNegative = 0

    @model_validator(mode="after")
    def _of_its_kind(self) -> Self:
        if len(self.axles_m) != (1 if self.kind == "pony" else 2):
            raise ValueError("a pony truck has one axle in axles_m, and a bogie two")
        if self.kind == "bogie" and self.pivot_m is not None:
            raise ValueError("a bogie's pivot is midway between its axles, so leave out pivot_m")
        if self.kind != "bogie" and (self.pivot_m or 0) < self.middle_m + 0.1:
            raise ValueError("pivot_m must be given, and lie behind the middle of axles_m")
        if self.kind != "pony" and (self.spring_kn or self.spring_kn_per_mm):
            raise ValueError("only a pony truck's spring is modelled; a bogie's pivot is held sideways")
        return self

    @property
    def middle_m(self) -> float:
        return sum(self.axles_m) / len(self.axles_m)


class Vehicle(Table):
    name: str = ""
    mass_t: float = Field(gt=0, le=1000)
    length_m: float = Field(gt=0, le=60)
    axles_m: list[Positive] = Field(max_length=20)
    sliding_axles: list[int] = []
    wheel_diameter_m: float = Field(ge=0.05, le=3.5)
    centre_height_m: float = Field(ge=0, le=4)
    friction: float = Field(default=0.25, ge=0.02, le=0.8)
    contact_width_m: float = Field(default=1.5, ge=0.3, le=3)
    coupling_force_kn: float = Field(default=0, ge=-500, le=500)
    coupling_height_m: float | None = Field(default=None, ge=0, le=4)
    leading: Leading | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_frame(cls, given: Any) -> Any:
        if any("bogie" in key or "truck" in key for key in given):
            raise ValueError("the method cannot model bogies at both ends. One that leads a frame goes in [leading]")
        return given

    @model_validator(mode="after")
    def _can_be_modelled(self) -> Self:
        leading, every_m = self.leading, self.all_axles_m
        if not set(self.sliding_axles) <= set(range(1, len(self.axles_m) + 1)):
            raise ValueError(f"sliding_axles are counted from 1 to {len(self.axles_m)}")
        if len(self.fixed_m) < (1 if leading and leading.kind != "pony" else 2):
            raise ValueError("a rigid frame needs at least two fixed axles to guide it, or one and a bogie")
        if any(after <= before for before, after in pairwise([*every_m, self.length_m])):
            raise ValueError("axles_m must rise, from those under [leading] on, and lie within length_m")
        if not every_m[0] < self.length_m / 2 < every_m[-1]:
            raise ValueError("the middle of length_m, where the mass is taken to be, must lie between the axles")
        if len(self.axles_m) > 3 and max(after - before for before, after in pairwise(self.axles_m)) > _LONGEST_GAP_M:
            raise ValueError("groups of axles over 6 m apart are bogies, which the method here cannot model")
        if self.coupling_force_kn and self.coupling_height_m is None:
            raise ValueError("coupling_force_kn needs coupling_height_m, above the rail")
        if self.wheel_kn <= 0:
            raise ValueError("leading.axle_load_t leaves nothing of mass_t for the frame's axles")
        if leading and leading.kind == "lotter" and (leading.pivot_m or 0) >= self.axles_m[0]:
            raise ValueError("leading.pivot_m must lie before the first of axles_m, which the beam holds")
        return self

    @property
    def all_axles_m(self) -> list[float]:
        return [*(self.leading.axles_m if self.leading else ()), *self.axles_m]

    @property
    def fixed_m(self) -> list[float]:
        """Of the frame's axles, those that cannot slide sideways in it."""
        sliding = {*self.sliding_axles, *([1] if self.leading and self.leading.kind == "lotter" else [])}
        return [at_m for number, at_m in enumerate(self.axles_m, 1) if number not in sliding]

    @property
    def wheel_kn(self) -> float:
        """Q: the load on each of the frame's wheels."""
        leading_t = self.leading.axle_load_t * len(self.leading.axles_m) if self.leading else 0.0
        return (self.mass_t - leading_t) * GRAVITY_MS2 / (2 * len(self.axles_m))

    @property
    def unit_kn(self) -> float:
        """f·Q, in which Heumann counts all forces."""
        return self.friction * self.wheel_kn

    @property
    def leading_share(self) -> float:
        """The load on a leading wheel, over Q."""
        return self.leading.axle_load_t * GRAVITY_MS2 / 2 / self.wheel_kn if self.leading else 0.0
