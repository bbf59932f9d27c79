"""One unbroken log of a train's movement."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from .day_sheet import NO_SHEET, DaySheet
from .units import Bools, Floats

EFFORTS = "current_a", "effort_kn", "torque_nm", "power_kw", "drawbar_kn", "supply_kw"  # the columns that can give it
FIRST_NAMED_NOTCH = 1000  # notches that are logged as letters are numbered from here


@dataclass(frozen=True, eq=False)
class Run:
    """Time rises. What was not logged is None, and a missing value is NaN."""

    name: str
    time_s: Floats
    speed_ms: Floats
    current_a: Floats | None = None
    effort_kn: Floats | None = None
    notch: Floats | None = None
    brake: Bools | None = None
    voltage_v: Floats | None = None
    position_m: Floats | None = None
    faults: dict[str, Bools] = field(default_factory=dict)  # what the instrument itself flagged, by reason
    notch_names: tuple[str, ...] = ()
    dry: Bools | None = None
    power_kw: Floats | None = None  # at the rim
    drawbar_kn: Floats | None = None
    torque_nm: Floats | None = None  # of one motor
    electric_brake_kn: Floats | None = None  # positive, and logged apart from the effort
    supply_kw: Floats | None = None
    gradient_permille: Floats | None = None  # as the train meets it
    air_speed_kmh: Floats | None = None
    yaw_deg: Floats | None = None
    brake_bar: Floats | None = None
    brake_order: Floats | None = None  # the share of the full brake that the board advised
    air_temperature_c: Floats | None = None
    air_pressure_hpa: Floats | None = None
    # Of the antenna; NaN between fixes.
    latitude: Floats | None = None
    longitude: Floats | None = None
    altitude_m: Floats | None = None
    fix_age_s: Floats | None = None  # how long before its row a fix was taken
    by_wheel: bool = True  # False where the speed comes from the fixes
    clock_s: float | None = None  # the time of day at a `time_s` of 0, where that is known
    poor: Bools | None = None  # rail, as `dry`
    date: str | None = None  # a label for the day from which the time counts
    mass_t: Floats | None = None  # the whole train's, where that is not simply the train file's
    is_weighed: bool = False  # that mass was stated for this run, and not only deployed
    coasted: Bools | None = None  # where a board that led a test programme saw the train coast
    day_sheet: DaySheet = NO_SHEET  # as the board had it
    skips: tuple[tuple[float, float], ...] = ()  # when the crew skipped a stop, and its position

    @property
    def has_fixes(self) -> bool:
        return self.latitude is not None and int(np.isfinite(self.latitude).sum()) > 1

    @property
    def has_effort(self) -> bool:
        return any(getattr(self, name) is not None for name in EFFORTS)

    def rails(self) -> list[str]:
        """At each sample, as recorded; wet where nothing was."""
        rails = np.full(len(self.time_s), "wet", dtype=object)
        for name, rows in (("dry", self.dry), ("poor", self.poor)):
            if rows is not None:
                rails[rows] = name
        return list(rails)

    def part(self, rows: slice | Bools, name: str | None = None) -> "Run":
        columns = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {key: value[rows] for key, value in columns.items() if isinstance(value, np.ndarray)}
        faults = {reason: marked[rows] for reason, marked in self.faults.items()}
        return replace(self, name=name or self.name, faults=faults, **arrays)  # type: ignore[arg-type]

    def notch_label(self, notch: float) -> str:
        return self.notch_names[int(notch) - FIRST_NAMED_NOTCH] if notch >= FIRST_NAMED_NOTCH else f"{notch:g}"
