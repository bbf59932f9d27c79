"""A brake test: the stops that are alike, corrected to one speed and to level track, and their mean."""

from collections import Counter
from statistics import fmean, median, median_high, stdev
from typing import Any

from scipy.special import stdtrit

from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH

from .stop_correction import StopMotion
from .stops import MeasuredStop

_MOST_OFF_NOMINAL = 0.1
_ROUND_STEPS_KMH, _MOST_ROUNDING = (10, 5), 0.05
_FULL = 0.95  # of the full pressure
_LEAST_ADVISED = 0.3  # with less advice, the driver braked for a reason of his own
_MOST_APART = 0.15  # from the median distance
_NO_PRESSURE = "no cylinder pressure was logged, so a full application is assumed"


def brake_test(stops: list[MeasuredStop], train: Train, nominal_kmh: float | None) -> dict[str, Any]:
    """Completes each stop's `left_out` and `notes`, by setting it against the others."""
    _keep_full_applications(stops, train)
    nominal_kmh = nominal_kmh or _usual_speed_kmh(stops)
    corrected_m: dict[int, float] = {}
    notes: list[str] = []
    if nominal_kmh:
        _keep_near(stops, nominal_kmh)
        _keep_alike(stops)
        corrected_m = {id(stop): motion.corrected_m(nominal_kmh * KMH_TO_MS) for stop, motion in _counted(stops)}
        _check_scatter(stops, corrected_m)
        notes = _notes(stops, train, nominal_kmh)
    counted = [stop for stop, _ in _counted(stops)]
    return {
        "nominal_speed_kmh": nominal_kmh,
        "rail": counted[0].rail if counted else None,
        "stops": [_row(stop, corrected_m.get(id(stop))) for stop in stops],
        "counted": len(counted),
        "mean_m": _mean([corrected_m[id(stop)] for stop in counted]),
        "notes": notes,
    }


def _counted(stops: list[MeasuredStop]) -> list[tuple[MeasuredStop, StopMotion]]:
    return [(stop, stop.motion) for stop in stops if stop.motion and not stop.left_out]


def _speed_kmh(motion: StopMotion) -> float:
    return float(motion.speed_ms[0]) * MS_TO_KMH


def _keep_full_applications(stops: list[MeasuredStop], train: Train) -> None:
    sensors = train.sensors
    stated = sensors.brake_pressure or "brake_full_bar" in sensors.model_fields_set
    full_bar = sensors.brake_full_bar if stated else max((stop.pressure_bar or 0.0 for stop in stops), default=0.0)
    for stop, _ in _counted(stops):
        if stop.pressure_bar is None and _LEAST_ADVISED < stop.advised_share < _FULL:
            stop.left_out = f"a part application: the board advised {stop.advised_share:.0%} of the brake"
        elif stop.pressure_bar is None:
            stop.notes.append(_NO_PRESSURE)
        elif stop.pressure_bar < _FULL * full_bar:
            stop.left_out = f"a part application, with {stop.pressure_bar:.1f} of {full_bar:.1f} bar"
        elif not stated:
            stop.notes.append(f"{full_bar:.1f} bar is taken as the full brake, since brake_full_bar is not given")
        elif _FULL * stop.pressure_bar > full_bar:
            stop.notes.append(f"its {stop.pressure_bar:.1f} bar is more than brake_full_bar, as in an emergency stop")


def _usual_speed_kmh(stops: list[MeasuredStop]) -> float | None:
    """The upper median is some stop's own speed, and so never falls between two series of stops."""
    speeds_kmh = [_speed_kmh(motion) for _, motion in _counted(stops)]
    if not speeds_kmh:
        return None
    usual_kmh = median_high(speeds_kmh)
    rounded_kmh = (step * round(usual_kmh / step) for step in _ROUND_STEPS_KMH)
    return float(next((kmh for kmh in rounded_kmh if abs(kmh / usual_kmh - 1) <= _MOST_ROUNDING), round(usual_kmh)))


def _keep_near(stops: list[MeasuredStop], nominal_kmh: float) -> None:
    for stop, motion in _counted(stops):
        if abs(_speed_kmh(motion) / nominal_kmh - 1) > _MOST_OFF_NOMINAL:
            stop.left_out = f"it began more than {100 * _MOST_OFF_NOMINAL:g} % from the nominal {nominal_kmh:g} km/h"


def _keep_alike(stops: list[MeasuredStop]) -> None:
    """The commonest conditions stay. Of two that are as common, the earlier does."""
    conditions = Counter((stop.rail, stop.electric_brake) for stop, _ in _counted(stops))
    for (rail, electric), _ in conditions.most_common(1):
        for stop, _ in _counted(stops):
            if stop.rail != rail:
                stop.left_out = f"it was on {stop.rail} rail, and the test is on {rail}"
            elif stop.electric_brake != electric:
                with_it = "with" if stop.electric_brake else "without"
                stop.left_out = f"it was made {with_it} the electric brake, unlike the stops that count"
            elif electric:
                stop.notes.append("the electric brake helped")


def _check_scatter(stops: list[MeasuredStop], corrected_m: dict[int, float]) -> None:
    """A long stop at full pressure is what a brake test looks for, so it stays in the mean."""
    if len(corrected_m) < 2:
        return
    usual_m = median(corrected_m.values()) if len(corrected_m) > 2 else min(corrected_m.values())
    for stop, _ in _counted(stops):
        apart = corrected_m[id(stop)] / usual_m - 1
        differs = (
            f"it is {100 * abs(apart):.0f} % {'longer' if apart > 0 else 'shorter'} than the usual {usual_m:.0f} m"
        )
        if apart > _MOST_APART and stop.pressure_bar is None and len(corrected_m) > 2:
            stop.left_out = f"{differs}: a part application, or else the brake or the rail failed"
        elif abs(apart) > _MOST_APART:
            stop.notes.append(f"{differs}, so the stops were not alike")


def _notes(stops: list[MeasuredStop], train: Train, nominal_kmh: float) -> list[str]:
    motions = [motion for _, motion in _counted(stops)]
    if not motions or not train.brake or not train.brake.bands:
        return []
    plain_m, regulated_m = (
        fmean(motion.corrected_m(nominal_kmh * KMH_TO_MS, regulated) for motion in motions)
        for regulated in (False, True)
    )
    if abs(regulated_m / plain_m - 1) < 0.005:
        return []
    return [
        "The correction takes the brake's force to be the same on any gradient. If the brake regulates its "
        f"deceleration, as deceleration_ms2 in the train file implies, the mean is {regulated_m:.0f} m."
    ]


def _mean(distances_m: list[float]) -> dict[str, float | None] | None:
    count = len(distances_m)
    if not count:
        return None
    mean_m = fmean(distances_m)
    if count == 1:
        return {"value": mean_m, "low": None, "high": None}
    half_m = float(stdtrit(count - 1, 0.975)) * stdev(distances_m) / count**0.5
    return {"value": mean_m, "low": max(mean_m - half_m, 0.0), "high": mean_m + half_m}


def _row(stop: MeasuredStop, corrected_m: float | None) -> dict[str, Any]:
    motion = stop.motion
    return {
        "run": stop.run,
        "time_s": stop.time_s,
        "position_m": stop.position_m,
        "heading": stop.heading,
        "rail": stop.rail,
        "speed_kmh": _speed_kmh(motion) if motion else None,
        "distance_m": float(motion.run_m[-1]) if motion else None,
        "gradient_permille": stop.gradient_permille,
        "corrected_m": corrected_m,
        "left_out": stop.left_out,
        "notes": [] if stop.left_out else stop.notes,
    }
