"""The least error that any fit of the unmapped runs can have: the Cramér–Rao bound. Argument: the number of runs.

It is told the gusts' size and length, the curves, the rotating factor, and every place where the gradient changes.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

from _rosseck_hil.train import Truth
from rosseck._files.inputs import Inputs
from rosseck._fit.places import shares
from rosseck._fit.selection import screened
from rosseck._model.train import SIGMAS
from rosseck._runs.prepare import Log
from rosseck._runs.windows import Windows, make_windows
from support.field import field_case

GRADIENT_SIGMA = 16 / 12**0.5  # of the lines' gradients, which are even between ±8 ‰
DRAWS = 2000


def noise_of(windows: Windows, truth: Truth) -> np.ndarray:
    """The windows' covariance. Each weighs the gusts by a triangle that is two bins wide."""
    offsets_s = np.linspace(-1, 1, 21) * np.median(windows.span_s)
    triangle = np.bartlett(len(offsets_s)) / np.bartlett(len(offsets_s)).sum()
    apart_s = np.abs(windows.time_s[:, None] - windows.time_s)
    weights = np.convolve(triangle, triangle)
    shifts_s = np.linspace(2 * offsets_s[0], 2 * offsets_s[-1], len(weights))
    alike = sum(w * np.exp(-np.abs(apart_s + s) / truth.gust_s) for w, s in zip(weights, shifts_s, strict=True))
    gusts = truth.gust_permille**2 * alike * (windows.track[:, None] == windows.track)
    beside = np.diag(windows.read_covariance[1:], 1)
    return gusts + np.diag(windows.read_variance) + beside + beside.T


def least_errors(seed: int) -> list[np.ndarray]:
    """Draws of the largest error in w, with the effort as doubtful as it is by default, and with it known."""
    case, inputs = replace(field_case("unmapped", seed), mapped=True), Inputs()
    with tempfile.TemporaryDirectory() as folder:
        files = case.write(Path(folder))
        train = inputs.train(files["train"])
        logs = [Log(inputs.runs(path, train)) for path in files["runs"]]
    tracks = [track for log in logs for track in screened(log, train, case.route, (), [])]
    windows, route = make_windows(tracks, train), case.route
    changes = np.flatnonzero(np.diff(route.gradient_permille[:-1])) + 1
    gradients = shares(windows, route.position_m[[0, *changes, -1]]).toarray()
    efforts = [windows.effort, *windows.effort_errors.values()]
    sigmas = np.array([train.uncertainty.mass_percent / 100 / SIGMAS, *windows.effort_sigmas.values()])
    climbs = gradients * windows.heading[:, None]
    columns = np.column_stack([np.ones(len(windows)), windows.square_kmh2, climbs, *efforts])
    information = columns.T @ np.linalg.solve(noise_of(windows, case.truth), columns)
    slopes, scales = 2 + np.arange(gradients.shape[1]), len(efforts)
    information[slopes, slopes] += GRADIENT_SIGMA**-2
    information[-scales:, -scales:] += np.diag(sigmas**-2)
    ends = np.array([[1, 30**2], [1, 110**2]])
    true_w, dice = ends @ [case.truth.a, case.truth.b], np.random.default_rng(seed)
    covariances = (np.linalg.inv(known)[:2, :2] for known in (information, information[:-scales, :-scales]))
    draws = (dice.standard_normal((DRAWS, 2)) @ np.linalg.cholesky(covariance).T for covariance in covariances)
    return [100 * np.abs(drawn @ ends.T / true_w).max(axis=1) for drawn in draws]


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    errors = np.array(in_parallel(least_errors, [(seed,) for seed in range(count)]))
    for name, drawn in zip(("effort in doubt", "effort known"), errors.swapaxes(0, 1), strict=True):
        report(f"unmapped, {name}: least median error", np.median(drawn), "%")
        report(f"unmapped, {name}: least 95th percentile", np.percentile(drawn, 95), "%")


if __name__ == "__main__":
    run(main)
