"""The plots of a fit's report."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rosseck._fit.fit import Fit
from rosseck._model.units import MS_TO_KMH, Bools, Floats
from rosseck._runs.effort.current import MotorCurrent
from rosseck._runs.signals import stretches
from rosseck._runs.track import Track

from .drawing import BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, draw_profile, figure, legend_above, literal

_MOST_POINTS = 6000
_SHADES = {
    "standstill": GREY,
    "braking": ORANGE,
    "brake release": ORANGE,
    "inferred braking": ORANGE,
    "wheel slip": RED,
}


def resistance_plot(fit: Fit) -> Figure:
    windows = fit.windows
    measured = fit.curve(windows.speed_kmh)[0] + fit.residuals
    drawing, (panel,) = figure(3.6)
    speeds = np.linspace(0, 1.05 * windows.speed_kmh.max(), 100)
    curve, width = fit.curve(speeds)
    thin = _thinning(len(windows))
    panel.plot(windows.speed_kmh[thin], measured[thin], ".", color="#c4c4c4", markersize=3, label="windows")
    panel.fill_between(speeds, curve - width, curve + width, color=BLUE, alpha=0.25, linewidth=0, label="95 % band")
    panel.plot(speeds, curve, color=BLUE, label="fit")
    if fit.coasting and not windows.coasting.all():
        coasted_kmh = np.linspace(*fit.coasting.speed_range_kmh, 50)
        alone = fit.unknowns.curve(coasted_kmh) @ fit.coasting.estimate.values
        panel.plot(coasted_kmh, alone, color=ORANGE, linestyle="--", label="coasting alone")
    bands = (windows.speed_kmh / speeds[-1] * 14).astype(int)
    groups = [bands == band for band in np.unique(bands) if (bands == band).sum() >= 3]
    weights = 1 / (windows.read_variance + np.median(windows.read_variance))
    means = np.array(
        [[np.average(v[rows], weights=weights[rows]) for v in (windows.speed_kmh, measured)] for rows in groups]
    )
    panel.plot(*means.reshape(-1, 2).T, "o", color="black", markersize=5, label="means by speed")
    low, high = np.percentile(measured, [1, 99])
    panel.set(xlabel="speed, km/h", ylabel="resistance in still air, N/kN", xlim=(0, speeds[-1]))
    panel.set_ylim(min(0, low), 1.1 * max(high, curve.max(), 0.1))
    legend_above(panel)
    return drawing


def run_plot(fit: Fit, index: int, track: Track) -> Figure:
    drawing, panels = figure(2.6, 1.0) if track.line else figure(2.6)
    panel, km = panels[0], track.position_m / 1000
    thin = _thinning(len(km))
    panel.plot(km[thin], track.speed_ms[thin] * MS_TO_KMH, color="black", linewidth=1, label="measured")
    panel.plot(*_resimulate(fit, index), color=GREEN, linewidth=1.6, linestyle=(0, (3, 2)), label="re-simulated")
    shaded: dict[str, tuple[list[str], Bools]] = {}
    for reason, marked in track.excluded.items():
        reasons, before = shaded.get(_SHADES.get(reason, PURPLE), ([], marked))
        shaded[_SHADES.get(reason, PURPLE)] = [*reasons, reason], before | marked
    for colour, (reasons, marked) in shaded.items():
        firsts, afters = stretches(marked)
        spans = list(zip(km[firsts], km[afters - 1] - km[firsts], strict=True))
        label = ", ".join(reasons) if len(reasons) < 3 else "other exclusions"
        panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), color=colour, alpha=0.25, label=label)
    panel.set(ylabel="speed, km/h", ylim=(0, None))
    if track.line:
        draw_profile(panels[1], track.line)
    margin_km = 0.01 * np.ptp(km) + 1e-3
    panels[-1].set(xlabel="position, km", xlim=(km.min() - margin_km, km.max() + margin_km))
    legend_above(panel, 4)
    return drawing


def residual_plot(fit: Fit) -> Figure:
    windows, residuals = fit.windows, fit.residuals
    drawing, panels = figure(2.3, columns=3)
    against = {
        "speed, km/h": windows.speed_kmh,
        "position, km": windows.position_m / 1000,
        "effort, N/kN": windows.effort,
    }
    thin = _thinning(len(windows))
    colours = np.array(COLOURS)[windows.track % len(COLOURS)]
    for panel, (label, values) in zip(panels, against.items(), strict=True):
        panel.axhline(0, color="black", linewidth=0.8)
        panel.scatter(values[thin], residuals[thin], s=5, c=colours[thin], linewidths=0)
        panel.set_xlabel(label)
    panels[0].set_ylabel("measured − fit, N/kN")
    return drawing


def height_plot(fit: Fit) -> Figure | None:
    if not fit.heights:
        return None
    drawing, (panel,) = figure(1.8)
    allowed_m = fit.train.uncertainty.height_m
    panel.axhspan(-allowed_m, allowed_m, color=GREY, alpha=0.2, linewidth=0, label="what [uncertainty] allows")
    panel.plot(fit.heights.position_m / 1000, fit.heights.correction_m, color=BLUE, label="correction")
    panel.set(xlabel="position, km", ylabel="height, m")
    legend_above(panel)
    return drawing


def effort_plot(fit: Fit, drawn: list[Track]) -> Figure | None:
    """Effort by notch, and Rosseck's cross-check: the motors cannot give more power than they are fed."""
    tracks = [track for track in drawn if track.traction.source != "none"]
    if not tracks:
        return None
    checked = [(track, ratio) for track in tracks if (ratio := power_ratio(fit, track)) is not None]
    drawing, panels = figure(2.8, 1.5) if checked else figure(2.8)
    by_notch: dict[tuple[float, str], list[Any]] = {}
    for track in tracks:
        rows = np.flatnonzero(track.usable)[_thinning(int(track.usable.sum()) * len(tracks))]
        notches = np.zeros(len(rows)) if track.run.notch is None else track.run.notch[rows]
        for notch in np.unique(notches).tolist():
            label = "all" if track.run.notch is None else f"notch {track.run.notch_label(notch)}"
            own = rows[notches == notch]
            by_notch.setdefault((notch, label), []).append(
                [track.speed_ms[own] * MS_TO_KMH, track.traction.effort_kn[own]]
            )
    for number, ((_, label), parts) in enumerate(sorted(by_notch.items())[:24]):
        style = {"color": COLOURS[number % 7], "marker": ".x+"[number // 7 % 3], "markersize": 3, "linestyle": ""}
        panels[0].plot(*np.concatenate(parts, axis=1), label=literal(label), **style)  # type: ignore[arg-type]
    panels[0].set_ylabel("effort at the rim, kN")
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, fontsize=9, markerscale=3)
    for track, ratio in checked:
        thin = _thinning(len(ratio) * len(checked))
        panels[1].plot(track.speed_ms[thin] * MS_TO_KMH, ratio[thin], ".", color=BLUE, markersize=2)
        panels[1].axhline(1, color=RED, linewidth=1)
        panels[1].set_ylabel("rim power /\nline power")
    panels[-1].set_xlabel("speed, km/h")
    return drawing


def power_ratio(fit: Fit, track: Track) -> Floats | None:
    """Power at the rim over line voltage × current × motors, while pulling. NaN elsewhere."""
    volts, drive = track.run.voltage_v, fit.train.drive
    if not isinstance(track.traction, MotorCurrent) or volts is None or drive is None:
        return None
    current = track.traction.current_a
    pulling = track.usable & (track.traction.effort_kn > 0) & (current > 0.05 * drive.curve[0].current_a[-1])
    fed_w = np.where(pulling, np.maximum(volts, 1) * current * drive.motors, np.nan)
    return track.traction.effort_kn * 1000 * track.speed_ms / fed_w


def _resimulate(fit: Fit, index: int) -> tuple[list[float], list[float]]:
    """From the measured speed at the start of each usable stretch, with the logged effort and all that was fitted."""
    own, b = fit.windows.track == index, fit.term("b")[0]
    windows, per_s = fit.windows.select(own), fit.train.permille_to_ms2 * MS_TO_KMH
    gains = (windows.gain + fit.residuals[own]) * per_s * windows.span_s
    stiffness = 2 * b * windows.speed_kmh * per_s * windows.span_s  # a train that is too fast meets more air
    kms, speeds, speed = [], [], 0.0
    columns = windows.shares_bin, windows.from_kmh, gains, stiffness, windows.position_m
    for follows, from_kmh, gain, stiff, position_m in zip(*(column.tolist() for column in columns), strict=True):
        if not follows:
            speed = from_kmh
            kms.append(np.nan)
            speeds.append(np.nan)
        after = min(max(speed + gain - stiff * (speed - from_kmh), 0), 1000)
        kms.append(position_m / 1000)
        speeds.append((speed + after) / 2)
        speed = after
    return kms, speeds


def _thinning(count: int) -> slice:
    return slice(None, None, count // _MOST_POINTS + 1)
