"""Each braking against the curve that the advice plans on, and against that of the full brake."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rosseck._errors import RosseckError
from rosseck._model.braking import Brakes
from rosseck._model.route import Line, Route
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH
from rosseck._plan.brakings import find_braking, measure_brakings
from rosseck._plan.course import Survey
from rosseck._runs.track import Track

from .drawing import BLUE, GREY

_COLUMNS, _MOST, _ROW_INCHES = 4, 24, 2.1
Braking = dict[str, Any]


def braking_plot(tracks: Sequence[Track], train: Train, route: Route) -> Figure | None:
    """None where there is nothing to draw."""
    brakings = []
    try:
        for track in tracks:
            rails = track.run.rails()
            surveys = {rail: Survey(train, Line.met_by(train, route, track.heading), rail) for rail in set(rails)}
            brakings += measure_brakings(track, find_braking(track, train, []), surveys, rails)
    except RosseckError:  # the fit needs no brakes that hold
        return None
    drawing = with_brakings(Figure(figsize=(9, 0.01), layout="constrained"), brakings, tracks, train, route)
    return drawing if drawing.axes else None


def with_brakings(
    drawing: Figure, brakings: list[Braking], tracks: Sequence[Track], train: Train, route: Route
) -> Figure:
    """Adds rows of panels below what the figure holds."""
    aimed = [braking for braking in brakings if braking["target_m"] is not None][:_MOST]
    if not aimed:
        return drawing
    rows, (width, height) = ceil(len(aimed) / _COLUMNS), drawing.get_size_inches()
    drawing.set_size_inches(width, height + rows * _ROW_INCHES + 0.3)
    whole = drawing.add_gridspec(2, 1, height_ratios=[height, rows * _ROW_INCHES])
    if drawing.axes:
        above = whole[0].subgridspec(len(drawing.axes), 1, height_ratios=[3, 1][: len(drawing.axes)])
        for index, panel in enumerate(drawing.axes):
            panel.set_subplotspec(above[index])
    below, by_name = whole[1].subgridspec(rows, _COLUMNS), {track.run.name: track for track in tracks}
    for index, braking in enumerate(aimed):
        panel = drawing.add_subplot(below[divmod(index, _COLUMNS)])
        _draw(panel, braking, by_name[braking["run"]], train, route)
        if not index:
            panel.legend(fontsize=7, frameon=False, loc="lower left")
            panel.set_ylabel("speed, km/h")
    return drawing


def _draw(panel: Axes, braking: Braking, track: Track, train: Train, route: Route) -> None:
    line, target_m = Line.met_by(train, route, track.heading), track.heading * braking["target_m"]
    share = train.need(train.brake, "[brake]", "draw a braking").service_share
    for part, colour, label in ((1.0, GREY, "full brake"), (share, BLUE, "planned"))[share == 1 :]:
        try:
            ends_ms = braking["target_kmh"] * KMH_TO_MS, braking["speed_kmh"] * KMH_TO_MS
            curve = Brakes(train, braking["rail"], part).curve(line, target_m, *ends_ms)
        except RosseckError:
            continue
        panel.plot(curve.acting_m - target_m, curve.acting_ms * MS_TO_KMH, color=colour, linewidth=1.2, label=label)
    rows = slice(*np.searchsorted(track.run.time_s, np.add(braking["time_s"], (-2, 1))))
    to_go_m = track.heading * track.position_m[rows] - target_m
    panel.plot(to_go_m, track.speed_ms[rows] * MS_TO_KMH, color="black", linewidth=1, label="run")
    what = f"{braking['target_kmh']:g} km/h" if braking["target_kmh"] else "stop"
    panel.set_title(f"{what} at km {braking['target_m'] / 1000:.2f}", fontsize=9)
    panel.set_xlabel("m from the target", fontsize=8)
    panel.tick_params(labelsize=8)
    panel.spines[["top", "right"]].set_visible(False)
