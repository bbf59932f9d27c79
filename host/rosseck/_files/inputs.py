"""Opens any train, route, day sheet, timetable or run that a command is given, and gathers the warnings."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from rosseck._errors import RosseckError
from rosseck._link.frames import is_recording
from rosseck._model.consist import with_wagons
from rosseck._model.day_sheet import DaySheet
from rosseck._model.programme import Programme
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.timetable import Timetable
from rosseck._model.train import Train
from rosseck._text import printable

from . import formats
from .column_options import ColumnOptions
from .documents import FOREIGN_SUFFIXES, read_document
from .formats import gtfs, nmea, programme_table, route_table, run_table, timetable_table
from .formats.recording import read_recording
from .formats.run_samples import runs_of, with_supply_current
from .formats.train_toml import read_toml
from .logs.codes import without_dummy_heights
from .saved.columns import ColumnMap, Matcher
from .saved.packed import inner_suffix
from .sections import check_length, doubt_gradients

Source = str | os.PathLike[str]


class Inputs:
    def __init__(self, columns: ColumnMap | None = None) -> None:
        self.warnings: list[str] = []
        self.paths: list[Path] = []
        self.columns = ColumnOptions(columns or {})
        known = run_table.COLUMNS + route_table.COLUMNS + timetable_table.COLUMNS
        Matcher(known, self.columns.mapping)  # refuses a name that no kind of file has

    def train(self, source: Source) -> Train:
        """`stock.yaml#ID` picks one train or vehicle of several."""
        name, _, choice = os.fspath(source).rpartition("#")
        if os.path.exists(source) or Path(name).suffix.lower() not in FOREIGN_SUFFIXES:
            name, choice = os.fspath(source), ""
        path = self._path(name)
        if inner_suffix(path) in FOREIGN_SUFFIXES:
            train = self._from_document(path, "train", choice)
        else:
            train = read_toml(path, Train, self.warnings)
        self.warnings += _doubts(train.from_source(str(path)))
        return train

    def consist(self, source: Source, wagons: int | None) -> Train:
        """The train of a file, with another number of wagons."""
        train = self.train(source)
        if wagons is None:
            return train
        if not 0 <= wagons <= 1000 or wagons != int(wagons):
            raise RosseckError(f"--wagons is {wagons:g}, but must be a whole number from 0 to 1000.")
        formed = with_wagons(train, int(wagons))
        if train.brake and formed is not train:
            self.warnings.append(
                f"{train.source}: with {wagons:g} wagons the train has {formed.mass_t:.0f} t, and its brake force is "
                "assumed to be in proportion to its mass."
            )
        return formed

    def day_sheet(self, source: Source) -> DaySheet:
        path = self._path(source)
        if path.is_file() and not path.stat().st_size:
            self.warnings.append(f"{path}: is empty, so it changes nothing.")
            return DaySheet()
        return read_toml(path, DaySheet, self.warnings).from_source(str(path))

    def route(self, source: Source) -> Route:
        path = self._path(source)
        route = check_length(path, self._route(path))
        doubt_gradients(path, route, self.warnings)
        return replace(route, name=printable(route.name))

    def _route(self, path: Path) -> Route:
        if inner_suffix(path) in FOREIGN_SUFFIXES:
            return self._from_document(path, "route")
        if module := formats.by_suffix(path, "read_route"):
            return module.read_route(path, self.warnings)
        return route_table.read_route_table(path, self.columns, self.warnings)

    def timetable(self, source: Source, route: Route | None = None) -> Timetable:
        """`feed.zip#ID` picks one trip of a GTFS feed, whose stops are then looked for on the route."""
        name, _, trip_id = os.fspath(source).partition(".zip#")
        path = self._path(f"{name}.zip" if trip_id and not os.path.exists(source) else source)
        if gtfs.is_feed(path):
            return gtfs.read_trip(path, trip_id, route, self.warnings)
        if module := formats.by_suffix(path, "read_timetable"):
            return module.read_timetable(path, self.warnings)
        return timetable_table.read_timetable_table(path, self.columns, self.warnings)

    def programme(self, source: Source) -> Programme:
        return programme_table.read_programme_table(self._path(source), self.warnings)

    def runs(self, source: Source, train: Train | None, mapping_only: bool = False) -> list[Run]:
        """With `mapping_only`, it is no matter that a table's other columns are not used."""
        runs = self._runs(self._path(source), train, mapping_only)
        return [without_dummy_heights(replace(run, name=printable(run.name)), self.warnings) for run in runs]

    def _runs(self, path: Path, train: Train | None, mapping_only: bool) -> list[Run]:
        if inner_suffix(path) == ".run" or is_recording(path):
            return runs_of(read_recording(path), train, self.warnings)
        if module := formats.by_suffix(path, "read_runs"):
            return module.read_runs(path, self.warnings)
        if nmea.looks_like(path):
            return nmea.read_runs(path, self.warnings)
        found: list[str] = []
        try:
            runs = run_table.read_run_table(path, self.columns, train, found)
            return [with_supply_current(run) for run in runs] if train and train.sensors.measures == "supply" else runs
        finally:
            self.warnings += [warning for warning in found if not (mapping_only and "were not used" in warning)]

    def check_columns(self) -> None:
        """Call once all the files have been read."""
        self.columns.check(self.warnings)

    def holds_route(self, source: Source) -> bool:
        """Whether a table is a route, by its header."""
        return route_table.looks_like(Path(source), self.columns.mapping)

    def note_braking(self, train: Train) -> None:
        if not train.brake:
            self.warnings.append(f"{train.source}: no [brake], so the board measures but gives no advice.")
        elif not train.resistance and not train.brake.percentage:
            self.warnings.append(
                f"{train.source}: no [resistance], so braking counts on none, and errs on the long side."
            )

    def note_rail(self, train: Train, rail: str) -> None:
        if train.brake and not train.brake.block_force_ratio and rail != "poor":
            stated = "percentage" if train.brake.percentage else "deceleration" if train.brake.bands else "force"
            self.warnings.append(
                f"{train.source}: a brake {stated} gives the same distance on wet and dry rail. "
                "For slippery rail, select poor."
            )

    def _from_document(self, path: Path, what: str, *choice: str) -> Any:
        document, readers = read_document(path, self.warnings), formats.offering(f"has_{what}")
        for module in readers:
            if getattr(module, f"has_{what}")(document):
                return getattr(module, f"{what}_in")(path, document, self.warnings, *choice)
        raise RosseckError(f"{path}: has none of {', '.join(module.KIND for module in readers)}, so it is no {what}.")

    def _path(self, source: Source) -> Path:
        self.paths.append(Path(source))
        return self.paths[-1]


def _doubts(train: Train) -> list[str]:
    doubts = []
    pull = max(train.traction.effort_kn) / train.weight_kn if train.traction else None
    heavy = train.mass_t > 50_000 or (train.length_m and train.mass_t / train.length_m > 50)
    if heavy or (pull is not None and pull < 0.002):
        doubts.append(f"mass_t is {train.mass_t:g}, which is too heavy for this train. Is it in kg, not tonnes?")
    if pull is not None and pull > 0.6:
        doubts.append(
            "traction.effort_kn is more than wheels can transmit at this mass_t. Is it in N, or mass_t too small?"
        )
    if train.resistance and min(train.resistance.a, train.resistance.b) < 0:
        doubts.append("resistance.a or b is negative, which no train's is.")
    if train.brake and train.brake.regime and not train.length_m and "delay_s" not in train.brake.model_fields_set:
        doubts.append("length_m is not given, so the brake's delay is that of the shortest train.")
    if train.locomotive and train.locomotive.mass_t > train.mass_t:
        doubts.append("locomotive.mass_t is more than mass_t, which should be the whole train's.")
    return [f"{train.source}: {doubt}" for doubt in doubts]
