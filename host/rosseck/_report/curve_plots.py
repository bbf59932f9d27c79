"""The plots of the studies of curves: a vehicle's stance and forces, and compound curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rosseck._model.units import KMH_TO_MS, MS_TO_KMH
from rosseck._study.compound import Compound
from rosseck._study.curving import axles_inside_m
from rosseck._study.frame import Case
from rosseck._study.guidance import all_wheels, stance
from rosseck._study.vehicle import Vehicle

from .drawing import BLUE, GREEN, GREY, ORANGE, RED, figure, legend_above

_ARROW_POINTS = 45  # of the largest force


def curve_plot(vehicle: Vehicle, steady: Case, y_over_q: float, play_mm: float) -> Figure:
    drawing, (above, forces, ratios) = figure(3.4, 2.0, 1.7, share=False)
    _draw_stance(above, vehicle, steady, play_mm)
    radius_m = steady.radius_m
    speed_kmh = MS_TO_KMH * (steady.centripetal_ms2 * radius_m) ** 0.5
    speeds = np.linspace(0, max(1.5 * speed_kmh, MS_TO_KMH * radius_m**0.5), 40)
    for name, entering, colour in (("entry", True, RED), ("steady", False, BLUE)):
        cases = [steady._replace(centripetal_ms2=v**2 / radius_m, entering=entering) for v in speeds * KMH_TO_MS]
        found = np.array([stance(vehicle, case).hardest for case in cases])
        _, guiding, lateral, _, ratio, _ = np.where(found[:, -1] <= 1, found.T, np.nan)  # until the inner wheel lifts
        forces.plot(speeds, guiding, "--", color=colour, label=f"P, {name}")
        forces.plot(speeds, lateral, color=colour, label=f"Y, {name}")
        ratios.plot(speeds, ratio, color=colour)
    ratios.axhline(y_over_q, color="black", linewidth=1)
    for panel in (forces, ratios):
        panel.axvline(speed_kmh, color=GREY, linewidth=1)
        panel.set(xlim=speeds[[0, -1]], ylim=(0, None))
    forces.set(ylabel="force at the worst wheel, kN")
    ratios.set(xlabel=f"speed in a curve of {radius_m:.0f} m, km/h", ylabel="Y/Q")
    legend_above(forces)
    return drawing


def _draw_stance(panel: Axes, vehicle: Vehicle, case: Case, play_mm: float) -> None:
    """From above, stretched sideways as Roy drew it: an axle is a point, and the track is as wide as the play."""
    found, length_m, radius_m = stance(vehicle, case), vehicle.length_m, case.radius_m

    def height_mm(at_m: float, inside_m: float = 0.0) -> float:
        return -1000 * ((at_m - length_m / 2) ** 2 / (2 * radius_m) + inside_m)

    along_m = np.linspace(-0.5, length_m + 0.5, 60)
    outer_mm = np.array([height_mm(at_m) for at_m in along_m])
    panel.fill_between(along_m, outer_mm, outer_mm - play_mm, facecolor="#ece8dd", edgecolor=GREY, label="play")
    for bar, name, colour in zip(found.bars, ("frame", "truck or bogie", "beam"), (BLUE, GREEN, ORANGE), strict=False):
        ends_mm = [height_mm(at_m, bar.inside_at(at_m, radius_m)) for at_m in bar[:2]]
        panel.plot(bar[:2], ends_mm, color=colour, linewidth=2.5, label=name)
    frame, inside_m = found.bars[0], axles_inside_m(vehicle, found, radius_m)
    for number, at_m in enumerate(vehicle.all_axles_m, 1):
        at_its_rail_m = play_mm / 1000 * (at_m > frame.centre_m)
        place = at_m, height_mm(at_m, inside_m.get(at_m, at_its_rail_m))
        panel.plot(*place, "o", color="black", markerfacecolor="black" if at_m in inside_m else "white")
        panel.annotate(str(number), place, (0, -14), textcoords="offset points", ha="center")
    centre = frame.centre_m, height_mm(frame.centre_m, frame.inside_at(frame.centre_m, radius_m))
    panel.plot(*centre, "x", color=RED, markersize=9, label="centre of friction")
    inward = [("P", vehicle.all_axles_m[one.axle - 1], 0.0, one.guiding_force_kn) for one in all_wheels(vehicle, found)]
    flying_kn = vehicle.mass_t * case.centripetal_ms2
    for name, at_m, force_kn in (("S", length_m / 2, -flying_kn), ("T", length_m, vehicle.coupling_force_kn)):
        inward += [(name, at_m, frame.inside_at(at_m, radius_m), force_kn)] * bool(force_kn)
    largest_kn = max(abs(row[-1]) for row in inward) or 1.0
    for name, at_m, within_m, force_kn in inward:
        arrow = {"arrowstyle": "-|>" if force_kn > 0 else "<|-", "color": RED}
        offset = 0, 12 + _ARROW_POINTS * abs(force_kn) / largest_kn
        style = {"textcoords": "offset points", "ha": "center", "va": "bottom", "color": RED, "arrowprops": arrow}
        panel.annotate(f"{name} {abs(force_kn):.0f} kN", (at_m, height_mm(at_m, within_m)), offset, **style)  # type: ignore[arg-type]
    low_mm, high_mm = panel.get_ylim()
    panel.set(xlabel="from the front, m (it runs to the left)", ylabel="outward, mm")
    panel.set_ylim(low_mm, high_mm + 0.45 * (high_mm - low_mm))
    legend_above(panel)


def compound_plot(solutions: list[Compound]) -> Figure:
    drawing, panels = figure(*[4.0] * len(solutions), share=False)
    for panel, curve in zip(panels, solutions, strict=True):
        first, second = curve.arcs()
        corners = np.array([0, curve.entry_m, second[-1]])
        parts = (
            (corners, GREY, f"m = {curve.entry_m:.2f} m, n = {curve.exit_m:.2f} m, α = {curve.total_deg:.3f}°"),
            (first, BLUE, f"R = {curve.first_radius_m:.2f} m, β = {curve.first_deg:.3f}°"),
            (np.array([first[-1], second[0]]), ORANGE, f"l = {curve.straight_m:.2f} m"),
            (second, GREEN, f"r = {curve.second_radius_m:.2f} m, γ = {curve.second_deg:.3f}°"),
        )
        for points, colour, label in parts:
            width = 1 if colour == GREY else 2.5
            panel.plot(
                points.real, points.imag, color=colour, linewidth=width, marker="o", markevery=[0, -1], label=label
            )
        panel.set(xlabel="along the first tangent, m", ylabel="m")
        panel.set_aspect("equal", adjustable="datalim")
        legend_above(panel, 2)
    return drawing
