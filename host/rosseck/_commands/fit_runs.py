"""Reads the runs of a fit and reduces them, each file by itself, in this process or through an executor."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.campaign import Entry
from rosseck._files.column_options import ColumnOptions
from rosseck._files.inputs import Inputs
from rosseck._fit.fit import Fit, fit_logs, fit_reduced
from rosseck._fit.law import Law
from rosseck._fit.reduction import Reduced, Setting, reduce_log
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._progress import progress
from rosseck._runs.prepare import Log

_Item = TypeVar("_Item")
_Done = TypeVar("_Done")
_CORRECTED_SHARE = 0.1  # a train file this near to the one mass that was deployed corrects it
_SAME_LENGTH = 0.05  # as a share
_MOST_ALIKE = 5


class _Job(NamedTuple):
    entry: Entry
    keep_samples: bool


@dataclass(frozen=True)
class Reader:
    train: Train
    columns: ColumnOptions  # as the route has left them
    by: str | None = None
    may_correct: bool = False  # all recordings had one mass deployed, and the train may have been weighed since

    def logs(self, entry: Entry, warnings: list[str]) -> list[Log]:
        """One for each day sheet in the file."""
        return [self._formed(log, warnings) for log in self._log(entry, warnings).by_day_sheet()]

    def _formed(self, log: Log, warnings: list[str]) -> Log:
        run, train = log.runs[0], self.train
        sheet, wagons = run.day_sheet, log.wagons
        if wagons is None and self._counts_wagons(run):
            wagons = sheet.wagons
        if (
            wagons is None
            and sheet.length_m
            and abs(sheet.length_m - train.length_m) > _SAME_LENGTH * train.length_m > 0
        ):
            warnings.append(
                f"{run.name}: its day sheet has {sheet.length_m:g} m, and {train.source} {train.length_m:g} m. Both "
                "trains are taken to have the same air drag, so b is wrong if the wagons differ. To allow for that, "
                "give wagons in the sheet or a --campaign table, and [wagons] in the train file."
            )
        return log._replace(wagons=wagons, length_m=sheet.length_m)

    def _counts_wagons(self, run: Run) -> bool:
        return run.day_sheet.wagons is not None and bool(self.train.wagons and self.train.locomotive)

    def _log(self, entry: Entry, warnings: list[str]) -> Log:
        inputs = Inputs()
        inputs.columns = deepcopy(self.columns)
        try:
            runs = inputs.runs(entry.path, self.train)
            inputs.check_columns()
        finally:
            warnings += inputs.warnings
        runs = [replace(run, mass_t=None) if self._counts_wagons(run) and not run.is_weighed else run for run in runs]
        is_stated = entry.mass_t is not None or entry.wagons is not None
        if is_stated or (self.may_correct and self.corrects(_deployed_t(runs))):
            runs = [run if run.is_weighed else replace(run, mass_t=None) for run in runs]
        for mass_t in _deployed_t(runs) - {self.train.mass_t}:
            warnings.append(
                f"{entry.path.name}: was recorded with {mass_t:g} t deployed, which is used in place of the train "
                f"file's {self.train.mass_t:g} t. If that was wrong, give the run's mass_t in a --campaign table."
            )
        runs = [_as_stated(run, entry) for run in runs]
        return Log(runs, entry.start_m, entry.reverse, entry.day, entry.wagons, entry.labels.get(self.by or "", ""))

    def corrects(self, deployed_t: set[float]) -> bool:
        return len(deployed_t) == 1 and 0 < abs(min(deployed_t) / self.train.mass_t - 1) <= _CORRECTED_SHARE

    def has_position(self, entry: Entry) -> bool:
        return self._log(entry, []).runs[0].position_m is not None


def _deployed_t(runs: list[Run]) -> set[float]:
    return {float(run.mass_t[0]) for run in runs if run.mass_t is not None and not run.is_weighed}


def _as_stated(run: Run, entry: Entry) -> Run:
    stated = {key: getattr(entry, key) for key in ("mass_t", "air_temperature_c", "air_pressure_hpa")}
    columns: dict[str, Any] = {key: np.full(len(run.time_s), at) for key, at in stated.items() if at is not None}
    return replace(run, **columns, is_weighed=run.is_weighed or "mass_t" in columns)


def each(work: Callable[[_Item], _Done], items: Sequence[_Item], executor: Executor | None) -> list[_Done]:
    results = []
    with progress("Reading the runs", len(items)) as done:
        for result in executor.map(work, items) if executor else map(work, items):
            results.append(result)
            done(len(results))
    return results


def fit_files(
    entries: Sequence[Entry],
    reader: Reader,
    setting: Setting,
    law: Law,
    drawn: int,
    executor: Executor | None,
    warnings: list[str],
) -> Fit:
    """The samples of the first `drawn` files are kept."""
    reader = replace(reader, may_correct=len(entries) == 1 or _one_mass_is_corrected(entries, reader))
    if not setting.route and (len(entries) == 1 or _needs_a_survey(_peek(reader, entries[0]))):
        return _fit_with_no_route(
            [log for entry in entries for log in reader.logs(entry, warnings)], setting, law, warnings
        )
    jobs = [_Job(entry, number < drawn) for number, entry in enumerate(entries)]
    files = each(partial(_reduce, reader, setting), jobs, executor)
    return fit_reduced([reduced for file in files for reduced in file], setting, law, warnings)


def _peek(reader: Reader, entry: Entry) -> list[Run]:
    """A fault in the file is reported when it is read in earnest."""
    try:
        return [run for log in reader.logs(entry, []) for run in log.runs]
    except RosseckError:
        return []


def _one_mass_is_corrected(entries: Sequence[Entry], reader: Reader) -> bool:
    deployed_t: set[float] = set()
    for entry in entries:
        deployed_t |= _deployed_t(_peek(reader, entry))
        if not reader.corrects(deployed_t):  # as a rule, the first file shows that
            return False
    return True


def _needs_a_survey(runs: list[Run]) -> bool:
    return all(run.has_fixes for run in runs) and any(run.gradient_permille is None for run in runs)


def _fit_with_no_route(logs: list[Log], setting: Setting, law: Law, warnings: list[str]) -> Fit:
    """A survey needs all the runs' samples at once."""
    runs = [run for log in logs for run in log.runs]
    if not _needs_a_survey(runs):
        return fit_logs(logs, setting, law, warnings)
    from rosseck._survey.survey import fit_on, survey_runs

    surveyed = survey_runs(runs, "the line as surveyed", warnings)
    return fit_on(surveyed, logs, setting.train, law, setting.excluded_m, warnings)


def _reduce(reader: Reader, setting: Setting, job: _Job) -> list[Reduced]:
    warnings: list[str] = []
    try:
        first, *later = (reduce_log(log, setting, job.keep_samples) for log in reader.logs(job.entry, warnings))
    except RosseckError as error:
        if job.entry.is_found:  # a depot's folder may well hold a trip that never began
            return [Reduced([], None, warnings, error)]
        error.warnings = warnings
        raise
    return [first._replace(warnings=warnings + first.warnings), *later]


def condensed(warnings: Sequence[str]) -> list[str]:
    """Of those that differ only in a run's name and in figures, the first few and a count."""
    distinct = list(dict.fromkeys(warnings))
    kinds = [re.sub(r"^.*?(: | disagrees )|[-+.\d]+", "", warning) for warning in distinct]
    counts, shown = Counter(kinds), Counter[str]()
    kept = []
    for warning, kind in zip(distinct, kinds, strict=True):
        shown[kind] += 1
        if shown[kind] == _MOST_ALIKE < counts[kind]:
            kept.append(f"{warning} The same warning applies to {counts[kind] - _MOST_ALIKE} more runs.")
        elif shown[kind] <= _MOST_ALIKE:
            kept.append(warning)
    return kept
