"""The gradient from a log's own column, where there is no route."""

from dataclasses import replace

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.train import Train

from .robust import misfit
from .signals import bridge_brief, integrate
from .track import Track
from .windows import make_windows

_LARGEST_STEP_PERMILLE = 128.0  # from one row to the next


def on_logged_gradients(track: Track, train: Train, by_forces: bool) -> Track:
    """Some loggers give the mean under the train, and some the gradient at its front. The motion tells which."""
    run = track.run
    if run.gradient_permille is None:
        return track
    gradient = bridge_brief(run.time_s, run.gradient_permille)
    if (np.abs(np.diff(gradient)) > _LARGEST_STEP_PERMILLE).any():
        raise RosseckError(
            f"{run.name}: gradient_permille leaps to {np.nanmax(np.abs(gradient)):g}, which no line does. Check its "
            "unit. If it is an unsigned byte, take 256 off each value above 127."
        )
    track.exclude("gradient unknown", np.isnan(gradient))
    as_logged = replace(track, drag_permille=np.nan_to_num(gradient))
    if not train.length_m or not by_forces:
        return as_logged
    travel_m = integrate(run.time_s, track.speed_ms)
    rise = integrate(travel_m, as_logged.drag_permille)
    rear_m = travel_m - train.length_m
    rise_at_rear = np.interp(rear_m, travel_m, rise) + as_logged.drag_permille[0] * np.minimum(rear_m, 0)
    under_train = replace(track, drag_permille=(rise - rise_at_rear) / train.length_m)
    return min(as_logged, under_train, key=lambda one: misfit(make_windows([one], train)))
