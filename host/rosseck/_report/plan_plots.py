"""Speed against distance over the gradient profile: a plan, and runs beside it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rosseck._model.units import MS_TO_KMH
from rosseck._plan.plan import Plan
from rosseck._plan.running import Profile
from rosseck._runs.track import Track

from .drawing import BLUE, GREEN, GREY, PURPLE, RED, draw_profile, figure, legend_above, literal

_MOST_NAMES = 25


def plan_plot(plan: Plan, tracks: Sequence[Track] = (), later: Sequence[Plan] = ()) -> Figure:
    """`later` are the further trips of a working."""
    line, profile = plan.line, plan.profile
    drawing, (panel, ground) = figure(3.4, 1.1)
    to_km = line.heading / 1000
    limits = np.minimum(line.limits_ms(profile.along_m), plan.runner.survey.top_ms) * MS_TO_KMH
    panel.plot(profile.along_m * to_km, limits, color=GREY, linewidth=1, label="limit")
    if plan.coasts:
        shortest = Profile.joined(plan.shortest)
        panel.plot(shortest.along_m * to_km, shortest.speed_ms * MS_TO_KMH, ":", color=BLUE, label="shortest")
        spans = [(coast.from_m * to_km, (coast.to_m - coast.from_m) * to_km) for coast in plan.coasts]
        panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), color=GREEN, alpha=0.15, label="coast")
    panel.plot(profile.along_m * to_km, profile.speed_ms * MS_TO_KMH, color=BLUE, label="plan")
    for index, trip in enumerate(later):
        at_km, speeds = trip.profile.along_m * trip.line.heading / 1000, trip.profile.speed_ms * MS_TO_KMH
        panel.plot(at_km, speeds, "--", color=PURPLE, linewidth=1, label=None if index else "later trips")
    points = np.array(profile.brake_points).reshape(-1, 4)
    panel.plot(points[:, 0] * to_km, points[:, 1] * MS_TO_KMH, "v", color=RED, label="brake point")
    for index, track in enumerate(tracks):
        thin = slice(None, None, len(track.speed_ms) // 20_000 + 1)
        speeds = track.speed_ms[thin] * MS_TO_KMH
        panel.plot(track.position_m[thin] / 1000, speeds, color="black", linewidth=1, label=None if index else "run")
    draw_profile(ground, line)
    for stop in line.stops if len(line.stops) <= _MOST_NAMES else ():
        place = (stop.position_m * to_km, 0)
        panel.annotate(literal(stop.name[:24]), place, (4, 4), textcoords="offset points", rotation=90, fontsize=8)
    panel.set(ylabel="speed, km/h", ylim=(0, None))
    panel.xaxis.set_inverted(line.heading < 0)
    legend_above(panel, 6)
    return drawing
