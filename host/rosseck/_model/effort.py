"""Effort at the rim from the motor current, and the most that the locomotive can pull."""

import numpy as np

from rosseck._errors import RosseckError

from .run import FIRST_NAMED_NOTCH
from .train import Drive, TorqueCurve, Train
from .units import GRAVITY_MS2, MS_TO_KMH, Bools, Floats, Ints


def kn_per_nm(drive: Drive) -> float:
    """From one motor's torque to the force of all, before gear losses: motors · gear ratio / wheel radius."""
    return drive.motors * drive.gear_ratio / (drive.wheel_diameter_m / 2) / 1000


def through_gears(drive: Drive, force_kn: Floats) -> Floats:
    """The gears' loss lowers the force at the rim in pulling, and raises it in braking."""
    return np.where(force_kn < 0, force_kn / drive.gear_efficiency, force_kn * drive.gear_efficiency)


def force_curve(drive: Drive, curve: TorqueCurve) -> tuple[list[float], list[float]]:
    """Current against force in kN before gear losses."""
    origin = [0.0] if curve.current_a[0] > 0 else []
    return origin + curve.current_a, origin + [torque * kn_per_nm(drive) for torque in curve.torque_nm]


def effort_from_current(
    train: Train, current_a: Floats, notch: Floats | None, names: tuple[str, ...] = ()
) -> tuple[Floats, Bools]:
    """Effort in kN (NaN where the notch has no curve), and where the current lies beyond the curve.

    A negative notch or current is electric braking: the sign turns and the efficiency divides.
    """
    drive = train.need(train.drive, "[drive]", "turn current into effort")
    force_kn = np.full(len(current_a), np.nan)
    beyond = np.zeros(len(current_a), dtype=bool)
    for curve, rows in _rows_by_curve(train, drive, len(current_a), notch, names):
        currents, forces = force_curve(drive, curve)
        size = np.abs(current_a[rows])
        slope = (forces[-1] - forces[-2]) / (currents[-1] - currents[-2])
        force_kn[rows] = np.interp(size, currents, forces) + slope * np.maximum(size - currents[-1], 0)
        beyond[rows] = size > currents[-1]
    braking = current_a < 0 if notch is None else (current_a < 0) | (notch < 0)
    return through_gears(drive, np.where(braking, -force_kn, force_kn)), beyond


def curve_numbers(train: Train, count: int, notch: Floats | None, names: tuple[str, ...] = ()) -> Ints:
    """Which of the train's torque curves serves each sample."""
    drive = train.need(train.drive, "[drive]", "turn current into effort")
    numbers = np.zeros(count, dtype=np.intp)
    for curve, rows in _rows_by_curve(train, drive, count, notch, names):
        numbers[rows] = drive.curve.index(curve)
    return numbers


def most_effort_kn(train: Train, speed_ms: Floats) -> Floats:
    """The traction curve, held level beyond its ends, and capped by adhesion where the file gives that."""
    traction = train.need(train.traction, "[traction]", "work out what the train can pull")
    effort_kn = np.interp(speed_ms * MS_TO_KMH, traction.speed_kmh, traction.effort_kn)
    if train.locomotive:
        return np.minimum(effort_kn, train.locomotive.adhesion * train.locomotive.adhesive_mass_t * GRAVITY_MS2)
    return effort_kn


def _rows_by_curve(
    train: Train, drive: Drive, count: int, notch: Floats | None, names: tuple[str, ...]
) -> list[tuple[TorqueCurve, Bools]]:
    numbers = {name: FIRST_NAMED_NOTCH + index for index, name in enumerate(names)}
    listed = [entry for curve in drive.curve for entry in curve.notches]
    if names and listed and all(isinstance(entry, int) for entry in listed):
        raise RosseckError(
            f"{train.source}: the torque curves name notches by number, but the run has the notches "
            f'{", ".join(names)}. Add the letters to their curve, as in notches = [9, "{names[-1]}"].'
        )
    rest = np.ones(count, dtype=bool)
    served = []
    for curve in sorted(drive.curve, key=lambda curve: not curve.notches):
        if not curve.notches:
            served.append((curve, rest))
        elif notch is not None:
            wanted = [
                numbers.get(entry.upper(), np.nan) if isinstance(entry, str) else entry for entry in curve.notches
            ]
            rows = np.isin(notch, wanted)
            served.append((curve, rows))
            rest = rest & ~rows
    if all(curve.notches for curve in drive.curve):
        if notch is None:
            raise RosseckError(f"{train.source}: every torque curve is for certain notches, but the run has no notch.")
        served.append((drive.curve[0], rest & (notch == 0)))  # no current flows, so any curve serves
    return served
