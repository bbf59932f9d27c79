"""Prints the fit of a recording so far, and what to drive next. It runs as a process of its own."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.formats.recording import Stream, read_recording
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
from rosseck._runs.signals import stretches
from rosseck._runs.windows import Windows, make_windows
from rosseck._survey.survey import fit_on, survey_runs

from .ahead import in_force

_BAND_KMH = 10
_WANTED_S = 30  # in each band
_FEWEST_BANDS = 3  # that are half full; with less, a fit and its doubts are only noise
_WANTED_SHARE = 0.1  # of a and of b, for their intervals


def _fit(logs: list[Log], train: Train, route: Route, warnings: list[str]) -> Fit:
    """A board with no route holds a nameless one."""
    law, runs = Law(False, False, {}), logs[0].runs
    if not route.name and all(run.has_fixes for run in runs):
        return fit_on(survey_runs(runs, "the line as surveyed", warnings), logs, train, law, (), warnings)
    return fit_logs(logs, Setting(train, route if route.name else None), law, warnings)


def _consist(stream: Stream) -> tuple[object, ...]:
    """A restriction changes the route's hash, but not its name or its gradients."""
    setup = stream.header.get("setup", {})
    return setup.get("train"), setup.get("route", {}).get("name")


def estimate(path: Path) -> dict[str, Any]:
    recording = read_recording(path)
    train, route = in_force(recording.setup)
    last = _consist(recording.streams[-1])
    recording.streams = [stream for stream in recording.streams if _consist(stream) == last]
    logs, warnings = [Log(runs_of(recording, train, []))], list[str]()
    windows = make_windows(screened(logs[0], train, route if route.name else None, (), []), train)
    bands = _bands(windows, top_speed_ms(train, Line(route)) * MS_TO_KMH)
    result: dict[str, Any] = {"enough": False, "bands": bands, "warnings": []}
    if sum(band["seconds"] >= _WANTED_S / 2 for band in bands) >= min(_FEWEST_BANDS, len(bands)):
        with suppress(RosseckError):
            result |= _findings(_fit(logs, train, route, warnings)) | {"warnings": warnings[:3]}
    return result | {"next": _what_to_drive(bands, result["enough"])}


def _findings(fit: Fit) -> dict[str, Any]:
    terms = {name: fit.term(name) for name in "ab"}
    found: dict[str, Any] = {name: {"value": value, "half_width": width} for name, (value, width) in terms.items()}
    speed_kmh = np.round([np.average(fit.windows.speed_kmh, weights=fit.windows.span_s)], -1)
    value, width = fit.curve(speed_kmh)
    return found | {
        "enough": all(width <= _WANTED_SHARE * value for value, width in terms.values()),
        "w": {"speed_kmh": speed_kmh[0], "value": value[0], "half_width": width[0]},
    }


def _bands(windows: Windows, top_kmh: float) -> list[dict[str, Any]]:
    edges = np.arange(_BAND_KMH * round(top_kmh / 5 / _BAND_KMH), top_kmh + _BAND_KMH - 0.1, _BAND_KMH)
    seconds = np.histogram(windows.speed_kmh, edges, weights=windows.span_s)[0]
    coasted_s = np.histogram(windows.speed_kmh, edges, weights=windows.span_s * windows.coasting)[0]
    return [
        {"from_kmh": low, "to_kmh": min(low + _BAND_KMH, round(top_kmh)), "wanted_s": _WANTED_S}
        | {"seconds": round(spent), "coasted_s": round(coasted)}
        for low, spent, coasted in zip(edges.tolist(), seconds.tolist(), coasted_s.tolist(), strict=False)
    ]


def _what_to_drive(bands: list[dict[str, Any]], enough: bool) -> str:
    """Coasting is worth most, since no error of the effort touches it. The highest speeds tell most of b."""
    lacking = [band["coasted_s"] < _WANTED_S for band in bands]
    if enough or not bands:
        return ""
    if not any(lacking):
        return "Coast again from the highest speed, in the other direction if you can."
    firsts, afters = stretches(np.array(lacking))
    from_kmh, to_kmh = bands[afters[-1] - 1]["to_kmh"], bands[firsts[-1]]["from_kmh"]
    return f"Coast from {from_kmh:g} down to {to_kmh:g} km/h, with no power and no brake. It may be done in parts."


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        print(json.dumps(estimate(Path(sys.argv[1]))))
    except RosseckError:
        print("{}")
