"""A fit as one self-contained HTML page."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from _rosseck_fw import VERSION
from rosseck._files.output import replacing
from rosseck._fit.fit import Fit
from rosseck._progress import progress
from rosseck._runs.track import Track

from .braking_plots import braking_plot
from .drawing import data_uri
from .fit_plots import effort_plot, height_plot, power_ratio, residual_plot, resistance_plot, run_plot
from .fit_words import MOST_DRAWN, UNITS, air_words, calibration_rows, coasting_line, curve_rows, narrowing_lines
from .map_plots import map_plot


def write_report(path: Path, fit: Fit, result: dict[str, Any]) -> None:
    templates = Environment(loader=PackageLoader("rosseck._report", "."), autoescape=True, undefined=StrictUndefined)
    templates.filters["figure"] = lambda value: f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"
    drawn = [(index, leg.track) for index, leg in enumerate(fit.legs) if leg.track][:MOST_DRAWN]
    shown = [track for _, track in drawn]
    with progress("Report", len(shown) + 1) as done:
        run_plots = []
        for index, track in drawn:
            run_plots.append((track.run.name, data_uri(run_plot(fit, index, track))))
            done(len(run_plots))
        effort, heights = effort_plot(fit, shown), height_plot(fit)
        brakings = braking_plot(shown, fit.train, fit.route) if fit.route and fit.train.brake else None
        line = fit.route and map_plot(fit.route)
        page = templates.get_template("fit.html").render(
            result=result,
            train=fit.train,
            route=fit.route,
            names=fit.law.names,
            units=UNITS,
            air=air_words(result),
            weight_kn=fit.weight_kn,
            curve=curve_rows(result),
            coasting=coasting_line(result),
            calibration=calibration_rows(result),
            narrowing=narrowing_lines(result),
            height_plot=heights and data_uri(heights),
            resistance_plot=data_uri(resistance_plot(fit)),
            run_plots=run_plots,
            residual_plot=data_uri(residual_plot(fit)),
            effort_plot=effort and data_uri(effort),
            braking_plot=brakings and data_uri(brakings),
            map_plot=line and data_uri(line),
            contradicted=_contradicted_share(fit, shown),
            version=VERSION,
            today=date.today().isoformat(),
        )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _contradicted_share(fit: Fit, tracks: list[Track]) -> float | None:
    ratios = [ratio[np.isfinite(ratio)] for track in tracks if (ratio := power_ratio(fit, track)) is not None]
    return float((np.concatenate(ratios) > 1).mean()) if sum(map(len, ratios)) else None
