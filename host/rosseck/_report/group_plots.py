"""How the groups of a campaign differ."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .campaign_words import group_rows
from .drawing import BLUE, GREY, RED, figure, literal

_MOST_NAMED = 40


def group_plot(result: dict[str, Any]) -> Figure | None:
    groups = result["groups"] or []
    if len(groups) < 2:
        return None
    drawing, (by_speed, by_group) = figure(min(max(2.6, 0.2 * len(groups)), 8), columns=2, share=False)
    by_speed.axhline(0, color="black", linewidth=0.8)
    for group in groups[1:] if len(groups) == 2 else groups:
        difference, colour = group["difference"], RED if group["stands_out"] else BLUE if len(groups) == 2 else GREY
        is_shown = group["stands_out"] or len(groups) == 2
        label = literal(group["name"]) if is_shown else None
        by_speed.plot(difference["speed_kmh"], difference["value"], color=colour, linewidth=1 + is_shown, label=label)
        if is_shown:
            edges = difference["speed_kmh"], difference["low"], difference["high"]
            by_speed.fill_between(*edges, color=colour, alpha=0.2, linewidth=0)
    reference = literal(groups[0]["name"]) if len(groups) == 2 else "the typical other group"
    by_speed.set(xlabel="speed, km/h", ylabel=f"w less that of\n{reference}, N/kN")
    if by_speed.get_legend_handles_labels()[0]:
        by_speed.legend(frameon=False, fontsize=9)
    _draw_intervals(by_group, result)
    return drawing


def _draw_intervals(panel: Axes, result: dict[str, Any]) -> None:
    speed_kmh, rows = group_rows(result)
    panel.axvline(0, color="black", linewidth=0.8)
    for number, row in enumerate(rows):
        colour = RED if row["verdict"] else BLUE
        panel.errorbar(row["difference"], number, xerr=row["high"] - row["difference"], fmt="o", color=colour)
    named = [number for number, row in enumerate(rows) if row["verdict"] or len(rows) <= _MOST_NAMED]
    panel.set_yticks(np.array(named), [literal(rows[number]["name"][:24]) for number in named])
    panel.set(xlabel=f"difference at {speed_kmh:g} km/h with its 95 % interval, N/kN", ylim=(len(rows) - 0.5, -0.5))
