"""Prints the fit of a recording so far, and the speeds that still need data. It runs as a process of its own."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.formats.recording import read_recording
from rosseck._files.formats.run_samples import runs_of
from rosseck._fit.fit import Fit, fit_logs
from rosseck._fit.law import Law
from rosseck._fit.reduction import Setting
from rosseck._fit.selection import screened
from rosseck._model.route import Line, Route
from rosseck._model.targets import top_speed_ms
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH
from rosseck._runs.prepare import Log
from rosseck._runs.windows import make_windows
from rosseck._survey.survey import fit_on, survey_runs

from .ahead import in_force

_BAND_KMH = 10
_WANTED_S = 30  # in each band
_WANTED_SHARE = 0.1  # of a and of b, for their intervals


def _fit(logs: list[Log], train: Train, route: Route, warnings: list[str]) -> Fit:
    """A board with no route holds a nameless one."""
    law, runs = Law(False, False, {}), logs[0].runs
    if not route.name and all(run.has_fixes for run in runs):
        return fit_on(survey_runs(runs, "the line as surveyed", warnings), logs, train, law, (), warnings)
    return fit_logs(logs, Setting(train, route if route.name else None), law, warnings)


def estimate(path: Path) -> dict[str, Any]:
    recording = read_recording(path)
    train, route = in_force(recording.setup)
    last = recording.streams[-1].header.get("setup")
    recording.streams = [stream for stream in recording.streams if stream.header.get("setup") == last]
    logs, warnings = [Log(runs_of(recording, train, []))], list[str]()
    result: dict[str, Any] = {"enough": False}
    try:
        fit = _fit(logs, train, route, warnings)
        terms = {name: fit.term(name) for name in "ab"}
        result |= {name: {"value": value, "half_width": width} for name, (value, width) in terms.items()}
        result["enough"] = all(width <= _WANTED_SHARE * value for value, width in terms.values())
        windows = fit.windows
        speed_kmh = np.round([np.average(windows.speed_kmh, weights=windows.span_s)], -1)
        value, width = fit.curve(speed_kmh)
        result["w"] = {"speed_kmh": speed_kmh[0], "value": value[0], "half_width": width[0]}
    except RosseckError:
        windows = make_windows(screened(logs[0], train, route if route.name else None, (), []), train)
    top_kmh = top_speed_ms(train, Line(route)) * MS_TO_KMH
    edges = np.arange(_BAND_KMH * round(top_kmh / 5 / _BAND_KMH), top_kmh + _BAND_KMH - 0.1, _BAND_KMH)
    seconds = np.histogram(windows.speed_kmh, edges, weights=windows.span_s)[0]
    bands = [
        {"from_kmh": low, "to_kmh": low + _BAND_KMH, "seconds": round(spent), "wanted_s": _WANTED_S}
        for low, spent in zip(edges.tolist(), seconds.tolist(), strict=False)
    ]
    return result | {"bands": bands, "warnings": warnings[:3]}


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        print(json.dumps(estimate(Path(sys.argv[1]))))
    except RosseckError:
        print("{}")
