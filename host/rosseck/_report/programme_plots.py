"""A test programme: the speed of each pass over the gradient profile, with its coasts."""

from matplotlib.figure import Figure

from rosseck._model.units import MS_TO_KMH
from rosseck._programme.passes import Pass

from .drawing import BLUE, GREEN, draw_profile, figure, legend_above

_MOST_PASSES = 8


def programme_plot(passes: list[Pass]) -> Figure:
    shown = passes[:_MOST_PASSES]
    drawing, (*panels, ground) = figure(*[1.7] * len(shown), 1.1)
    numbers = iter(range(1, 1 + sum(len(one.coasts) for one in shown)))
    for index, (panel, one) in enumerate(zip(panels, shown, strict=True)):
        heading, along_m = one.line.heading, one.profile.along_m
        at_km, speed_kmh = heading * along_m / 1000, one.profile.speed_ms * MS_TO_KMH
        panel.plot(at_km, speed_kmh, color=BLUE, linewidth=1, label="power or brake")
        for coast in one.coasts:
            rows = (along_m >= heading * coast.from_m) & (along_m <= heading * coast.to_m)
            label = "coast" if coast is one.coasts[0] else None
            panel.plot(at_km[rows], speed_kmh[rows], color=GREEN, linewidth=3, label=label)
            place = coast.from_m / 1000, coast.speed_kmh
            panel.annotate(str(next(numbers)), place, (0, 4), textcoords="offset points", ha="center", fontsize=8)
        panel.set(ylabel=f"pass {index + 1} {'→' if heading > 0 else '←'}\nkm/h", ylim=(0, 1.15 * speed_kmh.max()))
    if len(passes) > len(shown):
        drawing.suptitle(f"The first {len(shown)} of {len(passes)} passes")
    draw_profile(ground, passes[0].line)
    legend_above(panels[0])
    return drawing
