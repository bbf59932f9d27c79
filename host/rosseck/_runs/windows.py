"""Integrates the equation of motion, so that no noisy speed is ever differentiated.

Each usable stretch is cut into bins of a few seconds. Between the means of two neighbouring bins,
    mean resistance = mean effort − mean drag − change of speed / time,
all in N/kN. That pair of bins is a window, and is one observation for the fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rosseck._model.train import Train
from rosseck._model.units import GRAVITY_MS2, MS_TO_KMH, Bools, Floats, Ints

from .air import STANDARD_KGM3, airflow_of, density_kgm3
from .signals import integrate, usual_step_s
from .track import Track

_BIN_S = 5.0
_FEWEST_BINS = 40  # a short coast-down gets shorter bins
_PATH_STEPS = 12
_WHOLLY = 0.98

ErrorName = tuple[str, str]  # the source of effort, and the kind of error


@dataclass(frozen=True, eq=False)
class Windows:
    track: Ints
    first: Ints  # the samples that it covers
    after: Ints
    time_s: Floats
    span_s: Floats
    position_m: Floats
    heading: Floats
    from_kmh: Floats
    to_kmh: Floats
    top_kmh: Floats
    speed_kmh: Floats
    square_kmh2: Floats
    effort: Floats
    effort_errors: dict[ErrorName, Floats]  # what each way of being wrong would add to the effort
    effort_sigmas: dict[ErrorName, float]
    coasting: Bools
    effort_rate: Floats  # per second
    drag: Floats
    gain: Floats
    air: Floats  # its density over the standard one
    air_square_kmh2: Floats  # by an anemometer; NaN where there is none
    yaw_deg: Floats  # without its sign
    tunnel_share: Floats
    has_gradients: Bools
    day: Ints
    mass_t: Floats
    lightness: Floats  # the train file's mass over that
    is_weighed: Bools
    length_m: Floats
    by_chainage: Bools  # placed by a logged position, and not by the route's own marks
    path_m: Floats  # where the train's middle was, at even steps of time
    path_weights: Floats  # what each of those steps counts for
    # Variances, and covariances with the window before: of the readings, and of a white disturbance of unit size.
    read_variance: Floats
    read_covariance: Floats
    white_variance: Floats
    white_covariance: Floats
    shares_bin: Bools  # with the window before

    def __len__(self) -> int:
        return len(self.track)

    @property
    def air_is_measured(self) -> Bools:
        return np.isfinite(self.air_square_kmh2)

    @property
    def resistance(self) -> Floats:
        return self.effort - self.drag - self.gain

    def by_track(self) -> Iterator[tuple[int, slice]]:
        """Each track's index, and its rows."""
        tracks, firsts, counts = np.unique(self.track, return_index=True, return_counts=True)
        for track, first, count in zip(tracks.tolist(), firsts.tolist(), counts.tolist(), strict=True):
            yield track, slice(first, first + count)

    def select(self, kept: Bools | slice) -> "Windows":
        columns: dict[str, Any] = {name: getattr(self, name)[kept] for name in _COLUMNS}
        columns["effort_errors"] = {name: effort[kept] for name, effort in self.effort_errors.items()}
        rows = np.arange(*kept.indices(len(self))) if isinstance(kept, slice) else np.flatnonzero(kept)
        follows = np.diff(rows, prepend=-2) == 1
        for name in ("read_covariance", "white_covariance", "shares_bin"):
            columns[name] = columns[name] * follows
        return replace(self, **columns)

    @property
    def opens_run(self) -> Bools:
        return (np.diff(self.track, prepend=-1) != 0) | (np.diff(self.time_s, prepend=np.inf) <= 0)

    def without_effort(self) -> "Windows":
        nothing = np.zeros(len(self))
        errors = dict.fromkeys(self.effort_errors, nothing)
        return replace(self, effort=nothing, effort_rate=nothing, effort_errors=errors)

    def followed_by(self, other: "Windows") -> "Windows":
        """As further runs of the same tracks."""
        return joined([self, other])


_COLUMNS = [item.name for item in fields(Windows) if item.name not in ("effort_errors", "effort_sigmas")]


def make_windows(tracks: list[Track], train: Train) -> Windows:
    return joined([_windows_of(index, track, train) for index, track in enumerate(tracks)])


def joined(parts: list[Windows]) -> Windows:
    columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    errors, sigmas = {}, {}
    for name in dict.fromkeys(name for part in parts for name in part.effort_errors):
        errors[name] = np.concatenate([part.effort_errors.get(name, np.zeros(len(part))) for part in parts])
        sigmas[name] = max(part.effort_sigmas.get(name, 0.0) for part in parts)
    return Windows(**columns, effort_errors=errors, effort_sigmas=sigmas)


def _windows_of(index: int, track: Track, train: Train) -> Windows:
    time_s, usable = track.run.time_s, track.usable
    step_s = usual_step_s(time_s)
    # A speed logged in coarse steps may take longer than a bin to change at all.
    per_change = usable.sum() / max(np.count_nonzero(np.diff(track.speed_ms[usable])), 1)
    per_bin = max(1, round(min(max(_BIN_S / step_s, per_change), usable.sum() / _FEWEST_BINS)))
    opens = usable & (track.gap_before | ~np.append(False, usable[:-1]))
    rows = np.flatnonzero(usable & ~track.spikes)
    stretch = np.cumsum(opens)[rows]
    lengths = np.bincount(stretch)
    within = np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    in_bin = within - within // per_bin * per_bin  # numpy divides far quicker than it takes remainders
    starts = np.flatnonzero(in_bin == 0)
    counts = np.diff(starts, append=len(rows))
    pairs = np.flatnonzero(stretch[starts][1:] == stretch[starts][:-1])
    shares_bin = np.diff(pairs, prepend=-2) == 1

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, starts) if len(rows) else np.empty(0)

    def means(values: Floats) -> Floats:
        return total(values[rows]) / counts

    centres = means(time_s - time_s[0])
    span_s = np.diff(centres)[pairs]
    before_s = np.roll(span_s, 1)

    def rate(values: Floats) -> Floats:
        return np.diff(means(values))[pairs] / span_s

    def mean(values: Floats) -> Floats:
        return rate(integrate(time_s, values)) if values.any() else np.zeros(len(pairs))

    share = 1 - in_bin / np.repeat(counts, counts)

    def scatter(kicks: Floats) -> tuple[Floats, Floats]:
        """An error in the integral just before a sample moves the rest of its bin, and all of the next."""
        kicks = kicks[rows]
        variance = total(kicks * (1 - share) ** 2)[pairs] + total(kicks * share**2)[pairs + 1]
        return variance / span_s**2, shares_bin * total(kicks * share * (1 - share))[pairs] / (span_s * before_s)

    mass_t = np.full(len(time_s), train.mass_t) if track.run.mass_t is None else track.run.mass_t
    weight_kn = mass_t * GRAVITY_MS2
    effort = np.nan_to_num(1000 * track.traction.effort_kn / weight_kn)
    speed_kmh = track.speed_ms * MS_TO_KMH
    steps_s = np.diff(time_s, prepend=time_s[0])
    # When in a sampling interval the effort jumped is not known.
    jump_variance, jump_covariance = scatter((np.diff(effort, prepend=effort[0]) * steps_s) ** 2 / 12)
    white_variance, white_covariance = scatter(steps_s)
    bin_variance = (track.speed_noise_ms / train.permille_to_ms2) ** 2 / counts
    bin_kmh, bin_m = means(speed_kmh), means(track.position_m)
    firsts, lasts = rows[starts], rows[starts + counts - 1]
    path_s, path_weights = _path(*(time_s[ends[pairs + later]] for later in (0, 1) for ends in (firsts, lasts)))
    density, airflow = density_kgm3(track.run), airflow_of(track.run)
    lightness = train.mass_t / mass_t[firsts[pairs]]
    rotating = 1 + (train.rotating_mass_factor - 1) * lightness  # load does not rotate
    errors, sigmas = {}, {}
    for error in track.traction.errors(train):
        errors[error.source, error.kind] = mean(1000 * error.effort_kn / weight_kn)
        sigmas[error.source, error.kind] = error.sigma
    return Windows(
        track=np.full(len(pairs), index),
        first=firsts[pairs],
        after=lasts[pairs + 1] + 1,
        time_s=time_s[0] + centres[pairs] + span_s / 2,
        span_s=span_s,
        position_m=(bin_m[pairs] + bin_m[pairs + 1]) / 2,
        heading=np.full(len(pairs), float(track.heading)),
        from_kmh=bin_kmh[pairs],
        to_kmh=bin_kmh[pairs + 1],
        top_kmh=np.maximum(speed_kmh[firsts[pairs]], speed_kmh[lasts[pairs + 1]]).clip(bin_kmh[pairs]),
        speed_kmh=mean(speed_kmh),
        square_kmh2=mean(speed_kmh**2),
        effort=mean(effort),
        effort_errors=errors,
        effort_sigmas=sigmas,
        coasting=mean(track.traction.coasting.astype(float)) > _WHOLLY,
        effort_rate=rate(effort),
        air=np.ones(len(pairs)) if density is None else mean(density) / STANDARD_KGM3,
        air_square_kmh2=mean(airflow.speed_kmh**2) if airflow else np.full(len(pairs), np.nan),
        yaw_deg=np.abs(mean(airflow.yaw_deg)) if airflow else np.zeros(len(pairs)),
        tunnel_share=mean(track.tunnel_share),
        has_gradients=np.full(len(pairs), track.has_gradients),
        day=np.zeros(len(pairs), dtype=int),
        mass_t=train.mass_t / lightness,
        lightness=lightness,
        is_weighed=np.full(len(pairs), track.run.is_weighed),
        length_m=np.full(len(pairs), train.length_m),
        by_chainage=np.full(len(pairs), track.placed_by == "logged position"),
        path_m=np.interp(path_s, time_s, track.position_m) - track.heading * train.length_m / 2,
        path_weights=path_weights,
        drag=mean(track.drag_permille),
        gain=rate(track.speed_ms) * rotating * 1000 / GRAVITY_MS2,
        read_variance=(bin_variance[pairs] + bin_variance[pairs + 1]) / span_s**2 + jump_variance,
        read_covariance=jump_covariance - shares_bin * bin_variance[pairs] / (span_s * before_s),
        white_variance=white_variance,
        white_covariance=white_covariance,
        shares_bin=shares_bin,
    )


def _path(begin_s: Floats, full_s: Floats, fading_s: Floats, end_s: Floats) -> tuple[Floats, Floats]:
    """A force counts for more and more through the first bin, and for less and less through the second."""
    path_s = np.linspace(begin_s, end_s, _PATH_STEPS + 1)
    middle_s = (path_s[1:] + path_s[:-1]) / 2
    rising = (middle_s - begin_s) / np.maximum(full_s - begin_s, 1e-9)
    falling = (end_s - middle_s) / np.maximum(end_s - fading_s, 1e-9)
    weights = np.minimum(np.minimum(rising, falling), 1)
    return path_s.T, (weights / weights.sum(axis=0)).T
