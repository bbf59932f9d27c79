"""A train, as its file describes it. docs/files/trains.md explains every key."""

from itertools import pairwise
from math import inf, pi
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, PrivateAttr, Tag, model_validator

from rosseck._errors import RosseckError

from . import percentage as model
from .units import GRAVITY_MS2, Floats

SIGMAS = 2.0  # in a half-width of [uncertainty]

Positive = Annotated[float, Field(gt=0, le=1e9)]
NotNegative = Annotated[float, Field(ge=0, le=1e9)]
ONE, SEVERAL = "<one>", "<several>"  # the forms of a key that takes either
_Deceleration = Annotated[float, Field(ge=0.03, le=5)]
_Decelerations = Annotated[
    Annotated[_Deceleration, Tag(ONE)] | Annotated[list[_Deceleration], Tag(SEVERAL)],
    Discriminator(lambda value: SEVERAL if isinstance(value, list) else ONE),
]
_Value = TypeVar("_Value")
_Speed = TypeVar("_Speed", float, Floats)

_LATE_FIX_M = 3.0


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _check_curve(across: str, xs: list[float], up: str, ys: list[float]) -> None:
    if len(xs) != len(ys):
        raise ValueError(f"{across} has {len(xs)} values and {up} has {len(ys)}; they must pair up")
    if len(xs) < 2:
        raise ValueError(f"{across} needs at least two values")
    _check_rising(across, xs)


def _check_rising(name: str, values: list[float]) -> None:
    for before, after in pairwise(values):
        if after <= before:
            raise ValueError(f"{name} must rise, but {after:g} follows {before:g}")


class Resistance(Table):
    a: float = Field(ge=-10, le=200)
    b: float = Field(ge=-0.01, le=1)
    linear: float = Field(default=0, ge=-1, le=10)
    tunnel_factor: float = Field(default=1, ge=0.5, le=20)
    curve_factor: float = Field(default=1, ge=0, le=10)

    def at(self, speed_kmh: _Speed) -> _Speed:
        return self.a + (self.linear + self.b * speed_kmh) * speed_kmh

    def more_in_tunnel(self, speed_kmh: _Speed) -> _Speed:
        """What a tunnel adds to `at`, with the whole train inside."""
        return (self.tunnel_factor - 1) * self.b * speed_kmh * speed_kmh


class Traction(Table):
    speed_kmh: list[NotNegative]
    effort_kn: list[NotNegative]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        _check_curve("speed_kmh", self.speed_kmh, "effort_kn", self.effort_kn)
        return self


class Brake(Table):
    block_force_ratio: float | None = Field(default=None, gt=0, le=3)
    deceleration_ms2: _Decelerations | None = None
    speed_kmh: list[NotNegative] = []  # where each band of a list of decelerations begins
    force_n_per_kn: float | None = Field(default=None, gt=0, le=1000)  # resistance and gradient add to it
    percentage: float | None = None
    regime: model.Regime | None = None
    delay_s: float = Field(default=0, ge=0, le=60)
    service_share: float = Field(default=0.75, ge=0.3, le=1)
    reaction_s: float = Field(default=1, ge=0, le=30)
    margin_m: float = Field(default=0, ge=0, le=2000)
    release: Literal["graduated", "direct"] = "graduated"
    recharge_s: float = Field(default=60, ge=0, le=600)
    poor_adhesion: float = Field(default=0.05, ge=0.01, le=0.3)

    @property
    def bands(self) -> list[tuple[float, float]]:
        """Up to each speed in km/h, the stated deceleration."""
        stated = self.deceleration_ms2
        if not isinstance(stated, list):
            return [(inf, stated)] if stated else []
        return list(zip([*self.speed_kmh[1:], inf], stated, strict=True))

    @model_validator(mode="after")
    def _banded(self) -> Self:
        stated, speeds = self.deceleration_ms2, self.speed_kmh
        if not isinstance(stated, list):
            if speeds:
                raise ValueError("speed_kmh needs a list as deceleration_ms2, with a value for each band")
            return self
        if len(speeds) != len(stated) or not stated:
            raise ValueError(
                f"deceleration_ms2 has {len(stated)} values and speed_kmh has {len(speeds)}; "
                "give the speed at which each band begins"
            )
        if speeds[0]:
            raise ValueError(f"speed_kmh says where each band begins, so it must begin with 0, not {speeds[0]:g}")
        _check_rising("speed_kmh", speeds)
        return self

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.block_force_ratio, self.deceleration_ms2, self.force_n_per_kn, self.percentage].count(None) != 3:
            raise ValueError(
                "give either block_force_ratio or deceleration_ms2, or else force_n_per_kn, or percentage and regime"
            )
        if (self.percentage is None) != (self.regime is None):
            raise ValueError(f"percentage and regime go together; the regimes are {', '.join(model.LONGEST_M)}")
        if self.percentage is not None and not model.LEAST <= self.percentage <= model.MOST:
            raise ValueError(
                f"percentage is {self.percentage:g}, but the model holds from {model.LEAST:g} to {model.MOST:g}"
            )
        return self


class TorqueCurve(Table):
    current_a: list[NotNegative]
    torque_nm: list[NotNegative]
    notches: list[int | str] = []

    @model_validator(mode="after")
    def _paired(self) -> Self:
        _check_curve("current_a", self.current_a, "torque_nm", self.torque_nm)
        if any(after < before for before, after in pairwise(self.torque_nm)) or not self.torque_nm[-1]:
            raise ValueError("torque_nm must rise with the current")
        return self


class Drive(Table):
    motors: int = Field(ge=1, le=200)
    gear_ratio: float = Field(gt=0, le=100)
    gear_efficiency: float = Field(gt=0.3, le=1)
    wheel_diameter_m: float = Field(ge=0.05, le=3.5)
    curve: list[TorqueCurve] = []  # a drive that reports its torque needs none

    @model_validator(mode="after")
    def _one_curve_a_notch(self) -> Self:
        notches = [str(notch).upper() for curve in self.curve for notch in curve.notches]
        if sum(not curve.notches for curve in self.curve) > 1:
            raise ValueError("two curves have no notches; give notches to all but one")
        for notch in notches:
            if notches.count(notch) > 1:
                raise ValueError(f"notch {notch} is given to two curves")
        return self


class Supply(Table):
    """Where the fit starts from, for a log of electrical power."""

    efficiency: float = Field(default=0.88, gt=0.3, le=1)
    auxiliary_kw: float | None = Field(default=None, ge=0, le=10_000)


class Locomotive(Table):
    mass_t: Positive
    adhesive_mass_t: Positive
    adhesion: float = Field(default=0.15, gt=0, le=0.6)
    length_m: float | None = Field(default=None, ge=0, le=10_000)
    rotating_mass_factor: float | None = Field(default=None, ge=1, le=2)

    @model_validator(mode="after")
    def _within_mass(self) -> Self:
        if self.adhesive_mass_t > self.mass_t:
            raise ValueError("adhesive_mass_t cannot exceed the locomotive's mass_t")
        return self


class Wagons(Table):
    count: int = Field(ge=1, le=1000)
    a: float | None = Field(default=None, ge=0, le=200)
    air_n: float | None = Field(default=None, ge=0, le=100)  # of one wagon, per (km/h)²


def _as_text(value: Any) -> Any:
    """TOML has kinds of its own for a date, a number and a list."""
    if isinstance(value, list):
        return "\n".join(map(str, value))
    return value if isinstance(value, dict) else str(value)


_Text = Annotated[str, BeforeValidator(_as_text)]


class TitleBlock(Table):
    customer: _Text = ""
    vehicle: _Text = ""
    date: _Text = ""
    place: _Text = ""
    engineer: _Text = ""
    instruments: _Text = ""
    remarks: _Text = ""


class Sensors(Table):
    pulses_per_turn: int = Field(default=100, ge=1, le=5000)
    axle_channels: Literal[0, 1, 2] = 2
    wheel_diameter_m: float | None = Field(default=None, ge=0.05, le=3.5)
    wheel_tolerance: float = Field(default=0.02, ge=0, le=0.1)
    current: Literal["dc", "ac", "none"] = "dc"
    current_measures: Literal["motor", "supply", "torque"] = "motor"
    current_zero_code: float = Field(default=2048, ge=0, le=4095)
    current_a_per_code: float = Field(default=1, ge=-100, le=100)
    voltage: Literal["dc", "ac", "none"] = "dc"
    voltage_zero_code: float = Field(default=2048, ge=0, le=4095)
    voltage_v_per_code: float = Field(default=20, gt=0, le=100)
    notch_of_code: list[Annotated[int, Field(ge=0, le=127)]] = Field(default=[], max_length=32)
    notch_voltage_ratio: list[Positive] = Field(default=[], max_length=127)
    notch_resistance_ohm: list[NotNegative] = []
    brake_pressure: bool = False
    brake_zero_code: float = Field(default=400, ge=0, le=4095)
    brake_bar_per_code: float = Field(default=0.002, gt=0, le=0.1)
    brake_full_bar: float = Field(default=3.8, ge=0.5, le=12)
    receiver: bool = False
    receiver_baud: Literal[4800, 9600, 19200, 38400, 57600, 115200] = 9600
    antenna_m: float = Field(default=0, ge=0, le=2000)
    antenna_reverse_m: float | None = Field(default=None, ge=0, le=2000)
    sd_card: bool = False
    flash_rate_hz: float = 0.5

    @property
    def measures(self) -> str:
        """What the current input gives: motor, supply, torque or none."""
        return "none" if self.current == "none" else self.current_measures

    @property
    def has_voltage(self) -> bool:
        """With no current, only where the file states it."""
        return self.voltage != "none" and (self.current != "none" or "voltage" in self.model_fields_set)

    @property
    def has_receiver(self) -> bool:
        return self.receiver or not self.axle_channels

    @property
    def is_unwired(self) -> bool:
        """The box has only a receiver, and so no contact for the brake or the notch either."""
        return not self.axle_channels and self.current == "none"

    def antenna_behind_m(self, heading: int) -> float:
        return self.antenna_reverse_m if heading < 0 and self.antenna_reverse_m is not None else self.antenna_m

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.flash_rate_hz not in (0.5, 1, 2, 4, 5, 10):
            raise ValueError("flash_rate_hz must be 0.5, 1, 2, 4, 5 or 10")
        if self.measures in ("supply", "torque") and self.current != "dc":
            raise ValueError(f'current_measures = "{self.measures}" needs current = "dc"')
        if self.measures == "supply" and self.voltage != "dc":
            raise ValueError('current_measures = "supply" needs voltage = "dc", to give the power')
        if not self.current_a_per_code:
            raise ValueError("current_a_per_code cannot be 0")
        if self.notch_resistance_ohm and len(self.notch_resistance_ohm) != len(self.notch_voltage_ratio):
            raise ValueError("notch_resistance_ohm needs one value for each of notch_voltage_ratio")
        return self


class Uncertainty(Table):
    """Half-widths. The defaults are what a data sheet and a gradient profile are good for."""

    mass_percent: float = Field(default=5, ge=0, le=50)
    torque_percent: float = Field(default=5, ge=0, le=50)
    rotating_mass_factor: float = Field(default=0.03, ge=0, le=0.5)
    height_m: float = Field(default=0.3, ge=0, le=50)
    position_m: float = Field(default=50, ge=0, le=2000)
    curve_percent: float = Field(default=70, ge=0, le=300)
    torque_shape_percent: float = Field(default=4, ge=0, le=50)
    load_percent: float = Field(default=0, ge=0, le=60)

    @model_validator(mode="before")
    @classmethod
    def _exact_throughout(cls, stated: Any) -> Any:
        """A file that states its first five uncertainties as 0 says that all is exact."""
        first_five = ("mass_percent", "torque_percent", "rotating_mass_factor", "height_m", "position_m")
        if isinstance(stated, dict) and all(stated.get(key) == 0 for key in first_five):
            return {"curve_percent": 0.0, "torque_shape_percent": 0.0} | stated
        return stated


class Train(Table):
    name: str = ""
    mass_t: Positive
    rotating_mass_factor: float = Field(ge=1, le=2)
    length_m: float = Field(default=0, ge=0, le=10_000)
    max_speed_kmh: float | None = Field(default=None, gt=0, le=500)
    resistance: Resistance | None = None
    traction: Traction | None = None
    brake: Brake | None = None
    drive: Drive | None = None
    supply: Supply = Supply()
    locomotive: Locomotive | None = None
    wagons: Wagons | None = None
    sensors: Sensors = Sensors()
    uncertainty: Uncertainty = Uncertainty()
    test: TitleBlock = Field(default=TitleBlock(), exclude=True)  # only for the report, so it stays off the board
    _source: str = PrivateAttr(default="the train")

    @model_validator(mode="after")
    def _within_the_brake_model(self) -> Self:
        if self.brake and self.brake.regime:
            longest_m = model.LONGEST_M[self.brake.regime]
            if self.length_m > longest_m:
                raise ValueError(
                    f"length_m is {self.length_m:g}, but a brake percentage in {self.brake.regime} holds "
                    f"from 0 to {longest_m:g} m"
                )
            if (self.max_speed_kmh or 0) > model.FASTEST_KMH:
                raise ValueError(
                    f"max_speed_kmh is {self.max_speed_kmh:g}, but a brake percentage holds "
                    f"from 0 to {model.FASTEST_KMH:g} km/h"
                )
        return self

    def could_weigh(self, mass_t: float) -> bool:
        """A light engine and a heavy train differ less than a hundredfold, so more than that is a wrong unit."""
        return 0.01 < mass_t / self.mass_t < 100

    def brake_delay_s(self, emergency: bool = False, to_a_stop: bool = True) -> float:
        """As stated, or else by the model of the brake percentage."""
        brake = self.brake
        if not brake or not brake.regime or "delay_s" in brake.model_fields_set:
            return brake.delay_s if brake else 0.0
        factor = 1.0 if to_a_stop else model.slowing_factor(brake.regime)
        return factor * model.delay_s(brake.regime, self.length_m, emergency)

    @property
    def source(self) -> str:
        return self._source

    def from_source(self, source: str) -> Self:
        self._source = source
        return self

    @property
    def weight_kn(self) -> float:
        return self.mass_t * GRAVITY_MS2

    @property
    def curve_factor(self) -> float:
        return self.resistance.curve_factor if self.resistance else 1.0

    @property
    def torque_curves(self) -> list[TorqueCurve]:
        return self.drive.curve if self.drive else []

    @property
    def trailing_t(self) -> float:
        """What a drawbar pulls. A file with no [locomotive] describes that load alone."""
        return self.mass_t - (self.locomotive.mass_t if self.locomotive else 0)

    @property
    def permille_to_ms2(self) -> float:
        return GRAVITY_MS2 / 1000 / self.rotating_mass_factor

    @property
    def wheel_diameter_m(self) -> float:
        """Of the wheel that carries the axle sensor."""
        diameter = self.sensors.wheel_diameter_m or (self.drive.wheel_diameter_m if self.drive else None)
        return self.need(diameter, "wheel_diameter_m, under [drive] or [sensors],", "measure speed")

    @property
    def brake_margin_m(self) -> float:
        """How far short of a target the advice aims. A speed that comes late and once a second needs more."""
        return (self.brake.margin_m if self.brake else 0.0) + (0.0 if self.sensors.axle_channels else _LATE_FIX_M)

    @property
    def pitch_m(self) -> float:
        """With no axle sensor, the board counts in metres."""
        if not self.sensors.axle_channels:
            return 1.0
        return pi * self.wheel_diameter_m / self.sensors.pulses_per_turn

    def need(self, value: _Value | None, what: str, purpose: str) -> _Value:
        if value is None:
            raise RosseckError(f"{self.source}: {what} is missing, and is needed to {purpose}. Add it to the file.")
        return value
