"""`rosseck export`."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.formats.export import logged_chunks, recorded_chunks, write_csv, write_parquet
from rosseck._files.formats.recording import read_recording
from rosseck._files.formats.run_samples import runs_of
from rosseck._files.inputs import Inputs
from rosseck._files.output import check_output, replacing
from rosseck._files.saved.columns import ColumnMap
from rosseck._link.frames import is_recording
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.units import Floats
from rosseck._runs.locate import Locator
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source, explaining

_MAPS = (".geojson", ".gpx")


def export(run: Source, *, out: Source, route: Source | None = None, columns: ColumnMap | None = None) -> Result:
    """Writes a recording as `.csv` or `.parquet`, or a route as `.geojson`, `.gpx` or `.csv`.

    A train is written as railtoolkit's `.yaml` or OSRD's `.json`.
    With `route`, any log with coordinates is placed on it, which gives `position_m` and `off_route_m`.
    Returns `samples`, `lost`, `damaged_bytes`, `out` and `warnings`; for a train or a route, only the last two.
    """
    source, path = Path(run), Path(out)
    check_output(path, [run, route, str(run).rpartition("#")[0]])
    inputs, suffix = Inputs(columns), path.suffix.lower()
    if suffix in (".yaml", ".yml", ".json"):
        return _export_train(run, path, inputs)
    with explaining(inputs.warnings) as warned:
        if suffix in _MAPS or (source.suffix.lower() in (*_MAPS, ".json", ".yaml", ".yml", ".xml") and not route):
            return warned(_export_route(source, path, inputs))
        if suffix == ".csv" and not route and not is_recording(source) and inputs.holds_route(source):
            return warned(_export_route(source, path, inputs))
        write = {".csv": write_csv, ".parquet": write_parquet}.get(suffix)
        if not write:
            raise RosseckError(
                f"{path}: the name must end in .csv or .parquet; .geojson or .gpx for a route; "
                ".yaml or .json for a train."
            )
        if suffix == ".parquet" and not find_spec("pyarrow"):
            raise RosseckError(f"{path}: Parquet needs pyarrow, which has no build for Windows on ARM. Write .csv.")
        line = inputs.route(route) if route else None
        if not line and source.suffix.lower() != ".run" and source.is_file() and not is_recording(source):
            raise RosseckError(
                f"{source}: is a log from elsewhere, and such a log is exported only to place it on a route. Give "
                "--route. The other commands read it as it is."
            )
        if line and not is_recording(source):
            runs = inputs.runs(source, None, mapping_only=True)
            counts = {"samples": sum(len(one.time_s) for one in runs), "lost": 0, "damaged_bytes": 0}
            chunks = logged_chunks(runs, _placed(runs, line, inputs.warnings))
        else:
            recording = read_recording(source)
            inputs.warnings += recording.losses()
            placed = _placed(runs_of(recording, None, []), line, inputs.warnings) if line else []
            counts, chunks = recording.counts(), recorded_chunks(recording, placed)
        inputs.check_columns()
        with replacing(path) as scratch:
            write(chunks, scratch)
        return warned({**counts, "out": str(path)})


def _placed(runs: list[Run], route: Route, warnings: list[str]) -> list[dict[str, Floats]]:
    if not any(run.has_fixes for run in runs):
        raise RosseckError(f"{runs[0].name}: has no latitude and longitude to place it by. --column maps a name.")
    locator, placed = Locator(route), []
    for run in runs:
        nothing = np.full(len(run.time_s), np.nan)
        position_m, off_route_m, used = locator.locate(run) if run.has_fixes else (nothing, nothing, 0.0)
        if used < 0.8:
            warnings.append(f"{run.name}: {1 - used:.0%} of its fixes are stray or off the route, and were not used.")
        placed.append({"position_m": position_m, "off_route_m": off_route_m})
    return placed


def _export_route(source: Path, path: Path, inputs: Inputs) -> Result:
    from rosseck._files.routes import check_route_name, write_route

    if is_recording(source):
        raise RosseckError(f"{source}: is a recording. `rosseck survey` makes a route of it.")
    check_route_name(path, [])
    route = inputs.route(source)
    inputs.check_columns()
    write_route(path, route, inputs.warnings)
    return {"out": str(path)}


def _export_train(train: Source, path: Path, inputs: Inputs) -> Result:
    from rosseck._files.formats.railjson_export import railjson_text
    from rosseck._files.formats.rolling_stock_export import rolling_stock_text

    if is_recording(Path(train)):
        raise RosseckError(f"{train}: is a recording. Fit it with --update-train, and export that train file.")
    inputs.check_columns()
    if Path(train).suffix.lower() in (".csv", ".xlsx", ".xml", *_MAPS):
        raise RosseckError(
            f"{path}: only a train is written as {path.suffix}, and {train} is no train file. "
            "Write a log as .csv or .parquet, and a route as .geojson, .gpx or .csv."
        )
    as_text = railjson_text if path.suffix.lower() == ".json" else rolling_stock_text
    text = as_text(inputs.train(train), inputs.warnings)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return {"out": str(path), "warnings": inputs.warnings}


def options(parser: Parser) -> None:
    parser.add_argument("run", metavar="FILE", help="the recording or other log, the route, or the train file")
    kinds = "X.csv or X.parquet; for a route, X.geojson or X.gpx too; for a train, X.yaml or OSRD's X.json"
    parser.file("--out", "FILE", kinds, required=True)
    parser.route(required=False, help="place the log on this route, by its coordinates")


def words(result: Result) -> str:
    if "samples" not in result:
        return lines(f"Wrote {result['out']}")
    return lines("Wrote {samples} samples, {lost} lost, {damaged_bytes} bytes damaged: {out}".format_map(result))
