"""What all plots share."""

import base64
import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rosseck._files.output import replacing
from rosseck._model.route import Line
from rosseck._text import printable

# After Okabe and Ito, whose colours stay apart for the colour-blind.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#777777",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)


def figure(*heights: float, columns: int = 1, share: bool = True) -> tuple[Figure, list[Axes]]:
    """Panels of these heights in inches. It uses no pyplot, so it needs no display and keeps no state."""
    drawing = Figure(figsize=(9, sum(heights) + 0.7), layout="constrained")
    grid = drawing.subplots(
        len(heights), columns, sharex="col" if share else False, height_ratios=heights, squeeze=False
    )
    panels: list[Axes] = list(grid.ravel())
    for panel in panels:
        panel.grid(color="#e4e4e4")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return drawing, panels


def literal(text: str) -> str:
    """Matplotlib reads $ as the start of a formula, and hides a label that opens with an underscore."""
    return " " * text.startswith("_") + printable(text[:60]).replace("$", r"\$")


def legend_above(panel: Axes, columns: int = 5) -> None:
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=9)


def draw_profile(panel: Axes, line: Line) -> None:
    """The line's height against position in km."""
    height_m = line.integral(line.gradient_permille, line.edges_m) / 1000
    km = line.heading * line.edges_m / 1000
    panel.fill_between(km, height_m, np.min(height_m) - 0.05 * np.ptp(height_m) - 1, color="#d9d4c7", linewidth=0)
    panel.plot(km, height_m, color="#6b6250", linewidth=1)
    panel.set(xlabel="position, km", ylabel="height, m")


def data_uri(drawing: Figure) -> str:
    image = io.BytesIO()
    _render(drawing, image, "png")
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def save(drawing: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        _render(drawing, scratch, path.suffix[1:].lower())


def _render(drawing: Figure, target: Path | io.BytesIO, kind: str) -> None:
    import warnings

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        drawing.savefig(target, format=kind, dpi=130)
