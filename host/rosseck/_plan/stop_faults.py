"""Why a stop says nothing about the full brake. Each check gives its reason, or None."""

from itertools import pairwise

import numpy as np

from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH, Floats
from rosseck._runs.signals import running_mean, usual_step_s
from rosseck._runs.track import Track

from .brakings import unexplained_ms
from .stop_correction import StopMotion

CREEP_MS = 5 * KMH_TO_MS  # what the driver does below this changes the distance by a metre or two
_SPARSEST_S = 2.5
_LEAST_RECOVERY_MS = 1 * KMH_TO_MS
_MOST_STEP_UP, _MOST_STEP_DOWN = 1.6, 0.8  # of the deceleration, from the faster bands to the next
_HARDEST_MS2 = 4.0  # more than adhesion and a track brake give together
_HELD = 0.9  # of the highest pressure
_MOST_LATE_S = 8.0  # beyond the train file's delay
_MOST_SLOPE_SHARE = 1 / 3
_ON_THE_ROUTE_M = 50.0
_APPROACH_S, _RELEASE_S, _MOST_UNEXPLAINED_PERMILLE = 20.0, 20.0, 3.0
_FLAGGED = {
    "wheel slip": "the board flagged a wheel slide",
    "sensor fault": "the board flagged a sensor fault",
    "running backward": "the train ran backward",
}


def in_the_log(track: Track, rows: slice) -> str | None:
    """`rows` run from the first with the brake applied to the halt."""
    run = track.run
    for flag, reason in _FLAGGED.items():
        if flag in run.faults and run.faults[flag][rows].any():
            return reason
    if track.gap_before[rows].any() or not np.isfinite(track.speed_ms[rows]).all():
        return "the log has a gap during the stop"
    if (step_s := usual_step_s(run.time_s[rows.start - 1 : rows.stop])) > _SPARSEST_S:
        return f"a row every {step_s:.0f} s is too few to time the application"
    if track.speed_ms[rows.stop - 1] > CREEP_MS and not track.standing[rows.stop - 1]:
        return "the log ends before the halt"
    if run.brake is not None and (~run.brake[rows] & (track.speed_ms[rows] > CREEP_MS)).any():
        return "the brake was released before the halt"
    return None


def off_the_route(track: Track, along_m: Floats) -> str | None:
    line = track.line
    if line and (along_m.min() < line.start_m - _ON_THE_ROUTE_M or along_m.max() > line.end_m + _ON_THE_ROUTE_M):
        return "it lies beyond the route's end, where the gradient is unknown"
    return None


def misplaced(track: Track, first: int, train: Train) -> str | None:
    """With no position, the approach shows whether the train was on the gradient that the route has there."""
    time_s = track.run.time_s
    released, begin = np.searchsorted(time_s, time_s[first] - _APPROACH_S - np.array([_RELEASE_S, 0]))
    approach = slice(begin, first)
    if not train.resistance or track.traction.source in ("none", "supply") or first - begin < 10:
        return None
    braked = track.run.brake is not None and track.run.brake[released:first].any()
    if braked or not track.usable[approach][: -(first - begin) // 4].all():
        return None
    seconds = time_s[approach] - time_s[begin]
    rate_ms2 = np.polyfit(seconds, unexplained_ms(track, train)[approach], 1)[0]
    doubt_ms2 = 3 * track.speed_noise_ms / (seconds.std() * np.sqrt(len(seconds)))
    effort_permille = 1000 * np.nanmean(np.abs(track.traction.effort_kn[approach])) / train.weight_kn
    allowed_permille = _MOST_UNEXPLAINED_PERMILLE + 0.1 * effort_permille + doubt_ms2 / train.permille_to_ms2
    if (off_permille := abs(rate_ms2) / train.permille_to_ms2) > allowed_permille:
        return f"its approach was {off_permille:.0f} ‰ off the route's gradient; check its start and direction"
    return None


def slide(motion: StopMotion, noise_ms: float) -> str | None:
    """A sliding wheel slows faster than a train can, or speeds up again under the brake."""
    level_ms = (motion.speed_ms + motion.slope_took_ms)[np.searchsorted(motion.time_s, motion.delay_s / 2) :]
    recovery_ms = (level_ms - np.minimum.accumulate(level_ms)).max(initial=0)
    if recovery_ms > max(_LEAST_RECOVERY_MS, 8 * noise_ms):
        return "the speed dipped and rose again, as in a wheel slide"
    if max(band.level_ms2 for band in motion.bands[:-1]) > _HARDEST_MS2:
        return "the speed fell faster than a train's can, as in a wheel slide"
    return None


def uneven_pressure(motion: StopMotion, pressure_bar: Floats) -> str | None:
    """The pressure is at the times of the motion."""
    rolling = motion.speed_ms > CREEP_MS
    smooth_bar = running_mean(motion.time_s, pressure_bar, 1.0)[0][rolling]
    held = smooth_bar >= _HELD * smooth_bar.max()
    reached = int(held.argmax())
    if not held[reached:].all() and smooth_bar[reached:].min() < (_HELD - 0.02) * smooth_bar.max():
        return f"the brake was eased from {smooth_bar.max():.1f} to {smooth_bar[reached:].min():.1f} bar"
    if motion.time_s[rolling][reached] > 3 * motion.delay_s + 2:
        return "the brake was applied in steps"
    return None


def uneven_deceleration(motion: StopMotion, train: Train, held: bool) -> str | None:
    """Where the pressure shows that the brake was `held`, a deceleration that fades is the brake's own doing."""
    bands = motion.bands[:-1]  # blocks bite, and sensors lag, in the last
    if max(abs(band.slope_ms2) / band.deceleration_ms2 for band in bands) > _MOST_SLOPE_SHARE:
        return "the gradient is too steep, against this deceleration, to be corrected for"
    if motion.bands[-1].level_ms2 < bands[-1].level_ms2 / 4:
        return "the train crept to its halt, so the brake was eased"
    speeds_kmh = np.array([band.high_ms for band in bands]) * MS_TO_KMH
    resistance_ms2 = train.resistance.at(speeds_kmh) * train.permille_to_ms2 if train.resistance else 0.0
    brake_ms2 = np.array([band.level_ms2 for band in bands]) - resistance_ms2
    eased = brake_ms2 < _MOST_STEP_DOWN * np.maximum.accumulate(brake_ms2)
    if eased.any() and not held:
        return f"the deceleration fell near {speeds_kmh[eased.argmax()]:.0f} km/h: an eased brake, or a wheel slide"
    for faster, slower in pairwise(bands):
        if slower.level_ms2 > _MOST_STEP_UP * faster.level_ms2:
            kmh = slower.high_ms * MS_TO_KMH
            return f"the deceleration leapt near {kmh:.0f} km/h: a brake applied in steps, or a wheel slide"
    return None


def late(motion: StopMotion, train: Train) -> str | None:
    stated_s = train.brake_delay_s()
    if motion.delay_s > stated_s + _MOST_LATE_S:
        return (
            f"the brake took {motion.delay_s:.0f} s to act, against the train file's {stated_s:.0f} s: "
            "a light application came first, or delay_s is wrong"
        )
    return None
