"""A fit as one self-contained HTML page."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from _rosseck_fw import VERSION
from rosseck._files.output import replacing
from rosseck._fit.fit import Fit
from rosseck._model.units import GRAVITY_MS2
from rosseck._progress import progress
from rosseck._runs.track import Track

from .braking_plots import braking_plot
from .campaign_words import group_rows, part_lines, verdict_lines
from .drawing import data_uri
from .fit_plots import effort_plot, height_plot, power_ratio, residual_plot, resistance_plot, run_plot
from .fit_words import MOST_DRAWN, UNITS, air_words, calibration_rows, coasting_line, curve_rows, narrowing_lines
from .group_plots import group_plot
from .map_plots import map_plot
from .other_tools import forms_for_other_tools


def write_report(path: Path, fit: Fit, result: dict[str, Any], options: dict[str, Any]) -> None:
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
        line, groups = fit.route and map_plot(fit.route), group_plot(result)
        forces = [result["newton_ms"][letter]["value"] for letter in "ABC"]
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
            title_block={key: text for key, text in fit.train.test.model_dump().items() if text.strip()},
            groups=result["groups"] and group_rows(result),
            verdicts=result["groups"] and verdict_lines(result),
            group_plot=groups and data_uri(groups),
            parts=part_lines(result),
            other_tools=forms_for_other_tools(forces[0], forces[1], forces[2], fit.weight_kn / GRAVITY_MS2),
            exclusions=_exclusions(result),
            height_plot=heights and data_uri(heights),
            resistance_plot=data_uri(resistance_plot(fit)),
            run_plots=run_plots,
            residual_plot=data_uri(residual_plot(fit)),
            effort_plot=effort and data_uri(effort),
            braking_plot=brakings and data_uri(brakings),
            map_plot=line and data_uri(line),
            contradicted=_contradicted_share(fit, shown),
            options={name: words for name, value in options.items() if (words := _in_words(value))},
            version=VERSION,
            today=date.today().isoformat(),
        )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _in_words(value: object) -> str:
    if value is None or value is False:
        return ""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_in_words(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(":".join(map(str, item)) if isinstance(item, tuple) else str(item) for item in value)
    return "yes" if value is True else str(value)


def _exclusions(result: dict[str, Any]) -> list[dict[str, Any]]:
    """Of many runs, only the sum for each reason."""
    if len(result["runs"]) <= MOST_DRAWN:
        return list(result["exclusions"])
    sums: dict[str, dict[str, Any]] = {}
    for item in result["exclusions"]:
        total = sums.setdefault(item["reason"], item | {"run": "All", "count": 0, "seconds": 0.0, "times_s": []})
        total["count"] += item["count"]
        total["seconds"] += item["seconds"]
    return list(sums.values())


def _contradicted_share(fit: Fit, tracks: list[Track]) -> float | None:
    ratios = [ratio[np.isfinite(ratio)] for track in tracks if (ratio := power_ratio(fit, track)) is not None]
    return float((np.concatenate(ratios) > 1).mean()) if sum(map(len, ratios)) else None
