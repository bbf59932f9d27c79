"""Each braking of a recorded run: how far from the ideal point it began, and what the brakes achieved."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import brentq

from rosseck._model import percentage
from rosseck._model.braking import FRICTION, wichert
from rosseck._model.targets import Target, find_targets
from rosseck._model.train import Resistance, Train
from rosseck._model.units import J_TO_KWH, KMH_TO_MS, MS_TO_KMH, Bools, Floats
from rosseck._runs.signals import integrate, stretches, widen
from rosseck._runs.track import Track

from .brake_bands import USUAL_EDGES_KMH, Band, Trace, bands_of, no_sooner, steady_ms2
from .course import Survey

_LEAST_DROP_MS = 8 * KMH_TO_MS
_MOST_OVER_MS, _MOST_UNDER_MS = 15 * KMH_TO_MS, 25 * KMH_TO_MS  # a limit, after the release
_INFERRED_MS2 = 0.08
_LIGHT_SHARE = 0.3
_FILLED = 0.63  # a cylinder has this much of its pressure after its mean delay
_LONGEST_DELAY_S = 8.0  # beyond the train file's; a signal that came earlier still was a light, holding brake


def unexplained_ms(track: Track, train: Train) -> Floats:
    """The speed, less what effort, resistance and gradient made of it. Only the friction brake lowers it."""
    resistance = track.resistance(train.resistance) if train.resistance else 0
    force = 1000 * np.nan_to_num(track.traction.effort_kn) / train.weight_kn - track.drag_permille - resistance
    return track.speed_ms - integrate(track.run.time_s, force * ~track.standing) * train.permille_to_ms2


def find_braking(track: Track, train: Train, warnings: list[str]) -> Bools:
    if track.run.brake is not None:
        return track.run.brake
    warnings.append(f"{track.run.name}: no brake signal was logged, so braking was inferred, and delays are unknown.")
    time_s = track.run.time_s
    size = max(round(3 / float(np.median(np.diff(time_s)))), 3)
    slowing = uniform_filter1d(np.gradient(unexplained_ms(track, train), time_s), size) < -_INFERRED_MS2
    return widen(time_s, slowing, 1, 1)


def measure_brakings(
    track: Track, braking: Bools, surveys: dict[str, Survey], rails: list[str]
) -> list[dict[str, Any]]:
    """`rails` has the state of the rail at each sample."""
    survey = surveys[rails[0]]
    left_ms, targets = unexplained_ms(track, survey.train), find_targets(survey.line, survey.top_ms)
    share = _share(track, survey.train)
    found = [
        _measure(track, slice(first, after), left_ms, share, surveys[rails[first]], targets)
        for first, after in zip(*stretches(braking & ~track.standing), strict=True)
    ]
    return [braking for braking in found if braking]


def band_edges_kmh(train: Train) -> Sequence[float]:
    """Those of the train file, if it has bands."""
    return train.brake.speed_kmh if train.brake and len(train.brake.speed_kmh) > 1 else USUAL_EDGES_KMH


def _share(track: Track, train: Train) -> tuple[Floats, str]:
    """How much of the full brake acted at each sample, and what says so."""
    run = track.run
    if run.brake_bar is not None and (
        train.sensors.brake_pressure or "brake_full_bar" in train.sensors.model_fields_set
    ):
        return np.nan_to_num(run.brake_bar / train.sensors.brake_full_bar).clip(0), "pressure"
    if run.brake_order is None:
        return np.ones(len(run.time_s)), "assumed"
    lag_s = train.brake_delay_s() + (train.brake.reaction_s if train.brake else 0)
    return np.interp(run.time_s - lag_s, run.time_s, np.nan_to_num(run.brake_order)), "advice"


def _by_percentage_ms2(tried: float, speed_ms: Floats) -> Floats:
    tops_kmh, levels_ms2 = np.array(percentage.steps(tried)).T
    return np.asarray(levels_ms2[np.searchsorted(tops_kmh, speed_ms * MS_TO_KMH)])


def _percentage(
    time_s: Floats, speed_ms: Floats, share: Floats, resistance_ms2: Floats, lost_ms: float
) -> float | None:
    """The one with which the brake would have taken off this much speed."""

    def excess_ms(tried: float) -> float:
        return float(np.trapezoid(share * (_by_percentage_ms2(tried, speed_ms) - resistance_ms2), time_s)) - lost_ms

    within = excess_ms(percentage.LEAST) < 0 < excess_ms(percentage.MOST)
    return float(brentq(excess_ms, percentage.LEAST, percentage.MOST)) if within else None


def _trace(track: Track, rows: slice, share: Floats, train: Train, acts_m: float) -> Trace:
    resistance = track.resistance(train.resistance)[rows] if train.resistance else 0.0
    pull = 1000 * np.nan_to_num(track.traction.effort_kn[rows]) / train.weight_kn
    slope_ms2 = track.drag_permille[rows] * train.permille_to_ms2
    unbraked_ms2 = slope_ms2 + (resistance - pull) * train.permille_to_ms2
    electric_ms2 = np.maximum(-pull, 0) * train.permille_to_ms2
    run_m = np.maximum.accumulate(track.heading * (track.position_m[rows] - acts_m))
    return Trace(track.speed_ms[rows], run_m, share, slope_ms2, unbraked_ms2, electric_ms2)


def _stated_ways(bands: list[Band], ratio: float, shown: float | None, survey: Survey, halted: bool) -> dict[str, Any]:
    """The three ways to state this brake. After a halt, none of them stops sooner than the train did."""
    train, friction = survey.train, FRICTION[survey.brakes.rail]
    resistance = train.resistance or Resistance(a=0.0, b=0.0)

    def by_blocks_ms2(tried: float, speed_ms: Floats) -> Floats:
        kmh = speed_ms * MS_TO_KMH
        return (resistance.at(kmh) + 1000 * tried * friction * wichert(kmh)) * train.permille_to_ms2

    if bands[-1].high_ms * MS_TO_KMH > percentage.FASTEST_KMH + 1:
        shown = None
    stated_ratio = survey.brakes.settings.block_force_ratio
    found_friction = ratio / stated_ratio * friction if stated_ratio else None
    if halted:
        ratio = no_sooner(ratio, 0.0, by_blocks_ms2, bands) or 0.0
        shown = shown and no_sooner(shown, percentage.LEAST, _by_percentage_ms2, bands)
    # Only a brake that is regulated to its deceleration would do as well without the climb that it had.
    regulated = bool(survey.brakes.settings.bands)
    decelerations_ms2 = [band.as_driven_ms2 if regulated else min(band.as_driven_ms2, band.level_ms2) for band in bands]
    return {
        "percentage": shown,
        "block_force_ratio": ratio,
        "friction": found_friction,
        "deceleration_ms2": steady_ms2(bands, decelerations_ms2),
        "bands": [
            {"speed_kmh": band.low_ms * MS_TO_KMH, "to_kmh": band.high_ms * MS_TO_KMH, "deceleration_ms2": ms2}
            for band, ms2 in zip(bands, decelerations_ms2, strict=True)
        ],
    }


def _measure(
    track: Track, rows: slice, left_ms: Floats, shares: tuple[Floats, str], survey: Survey, targets: list[Target]
) -> dict[str, Any]:
    train, stated_delay_s = survey.train, survey.brakes.delay_s
    time_s, speed, left = track.run.time_s[rows], track.speed_ms[rows], left_ms[rows]
    peak = float(speed.max())
    drop = peak - speed[-1]
    # The middle of the fall in speed: the brakes have taken hold, and are not yet being eased.
    steady = np.arange(len(speed)) > np.flatnonzero(speed >= peak - 0.1 * drop)[-1]
    steady &= (speed > peak - 0.9 * drop) & ~track.run.faults.get("wheel slip", track.spikes)[rows]
    if drop < _LEAST_DROP_MS or steady.sum() < 3:
        return {}
    share, source = shares[0][rows], shares[1]
    if source == "advice" and share[steady].mean() < _LIGHT_SHARE:  # the driver braked for a reason of his own
        share, source = np.ones(len(share)), "assumed"
    mean_share = float(share[steady].mean())
    if mean_share < _LIGHT_SHARE:
        return {}
    friction = FRICTION[survey.brakes.rail] * wichert(speed * MS_TO_KMH)
    grip = integrate(time_s, 1000 * friction * share) * train.permille_to_ms2
    ratio = -np.polyfit(grip[steady], left[steady], 1)[0]
    resistance_ms2 = (train.resistance.at(speed * MS_TO_KMH) if train.resistance else 0 * speed) * train.permille_to_ms2
    lost_ms = float(left[steady][0] - left[steady][-1])
    shown = _percentage(time_s[steady], speed[steady], share[steady], resistance_ms2[steady], lost_ms)
    early = np.flatnonzero(steady)[: max(steady.sum() // 4, 3)]
    slope, level = np.polyfit(time_s[early] - time_s[0], speed[early], 1)
    delay_s = max((peak - level) / min(slope, -1e-3), 0.0)  # until the line through the first fall leaves the top speed
    if source == "pressure":
        delay_s = float(time_s[np.argmax(share > _FILLED * share[: early[0] + 1].max())] - time_s[0])
    timed = track.run.brake is not None and delay_s < stated_delay_s + _LONGEST_DELAY_S
    began_s = time_s[0] + (0 if timed else delay_s - stated_delay_s)
    timed &= source == "pressure" or np.ptp(share[early[0] : early[-1] + 1]) < 0.01
    position_m, from_ms = (float(np.interp(began_s, track.run.time_s, v)) for v in (track.position_m, track.speed_ms))
    halted = bool(track.standing[min(rows.stop, len(track.standing) - 1)])
    to_ms = 0.0 if halted else float(speed[-1])
    ends_m = track.heading * position_m, track.heading * float(track.position_m[rows][-1])
    lag_s = delay_s if timed else stated_delay_s
    acting_ms = max(from_ms, peak) if time_s[speed.argmax()] < began_s + lag_s + 1 else from_ms
    acts_m = position_m + track.heading * (from_ms + acting_ms) / 2 * lag_s
    trace = _trace(track, rows, share, train, acts_m)
    bands = bands_of(trace, acting_ms, 0.0 if halted else float(speed[steady][-1]), band_edges_kmh(train))
    if not bands:
        return {}
    return {
        "position_m": position_m,
        "speed_kmh": from_ms * MS_TO_KMH,
        "to_kmh": to_ms * MS_TO_KMH,
        **_against_ideal(survey, targets, ends_m, from_ms, to_ms),
        "rail": survey.brakes.rail,
        "share": mean_share,
        "share_from": source,
        "end_m": float(track.position_m[rows][-1]),
        "time_s": [float(began_s), float(time_s[-1])],
        "run": track.run.name,
        **_stated_ways(bands, float(ratio), shown, survey, halted),
        "delay_s": float(delay_s) if timed else None,
        "energy_kwh": float(-np.diff(left) @ speed[1:]) * 1000 * train.mass_t * train.rotating_mass_factor * J_TO_KWH,
    }


def _against_ideal(
    survey: Survey, targets: list[Target], ends_m: tuple[float, float], from_ms: float, to_ms: float
) -> dict[str, float | None]:
    """A braking that ends near no stop or limit was for something else, such as a signal."""
    reach_m = 200 + (ends_m[1] - ends_m[0]) / 2
    meant = [
        target
        for target in targets
        if target.along_m > ends_m[0]
        and abs(target.along_m - ends_m[1]) < reach_m
        and target.speed_ms < from_ms
        and -_MOST_UNDER_MS < to_ms - target.speed_ms < _MOST_OVER_MS
    ]
    if not meant:
        return dict.fromkeys(("target_m", "target_kmh", "ideal_m", "late_m"))
    target = min(meant, key=lambda target: abs(target.along_m - ends_m[1]))
    curve = survey.brakes.curve(survey.line, target.along_m, target.speed_ms, from_ms + 1)
    ideal_m = float(np.interp(from_ms, np.maximum.accumulate(curve.applied_ms), curve.applied_m))
    return {
        "target_m": survey.line.heading * target.along_m + 0,
        "target_kmh": round(target.speed_ms * MS_TO_KMH, 6),
        "ideal_m": survey.line.heading * ideal_m,
        "late_m": ends_m[0] - ideal_m,
    }
