"""Writes a recording, or any other log, as a table."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from _rosseck_fw import protocol as p
from rosseck._files.saved.names import as_text
from rosseck._link.frames import flag_names
from rosseck._model.run import EFFORTS, Run
from rosseck._model.units import MS_TO_KMH, Floats
from rosseck._progress import progress

from .recording import Recording, Stream
from .run_samples import day_sheet_of

_MEASURED = {"time_s": 3, "speed_kmh": 2, "current_a": 2, "effort_kn": 3, "voltage_v": 0, "position_m": 2}
_ADVISED = {"brake_in_m": 2, "brake_in_s": 2, "target_m": 2, "target_kmh": 1, "uncertainty_m": 1, "limit_kmh": 1}
_BRAKING = {
    "brake_demand": 3,
    "brake_order": 3,
    "brake_applied": 2,
    "brake_miss_m": 1,
    "brake_factor": 3,
    "brake_bar": 3,
}
_PACING = {"advised_kmh": 1, "late_s": 1}
_FIX = {"latitude": 7, "longitude": 7, "altitude_m": 2, "fix_age_s": 3, "fix_unix_s": 3, "fix_speed_kmh": 2}
_RAW = {"current_code": 4, "voltage_code": 4, "brake_code": 4}
_WHOLE = ("seq", "stream", "notch", "pulses", "pulse_age_us", "inputs")
COLUMNS = (
    *("time_s", "speed_kmh", "current_a", "effort_kn", "notch", "brake", "voltage_v", "position_m", "seq"),
    *("brake_in_m", "advice", "brake_in_s", "target_m", "target_kmh", "uncertainty_m", "flags", "stream"),
    *("pulses", "pulse_age_us", "current_code", "voltage_code", "inputs"),
    *("limit_kmh", *_BRAKING, "brake_code", *_PACING, *_FIX),
)
_FORMAT_1, _FORMAT_2 = COLUMNS.index("inputs") + 1, COLUMNS.index("fix_unix_s") + 1
_OF_A_RUN = (
    *("current_a", "effort_kn", "power_kw", "drawbar_kn", "notch", "brake", "brake_bar", "voltage_v", "position_m"),
    *("air_temperature_c", "air_pressure_hpa", "latitude", "longitude", "altitude_m"),
)
_ALSO_OF_A_RUN = *EFFORTS, "electric_brake_kn", "gradient_permille", "air_speed_kmh", "yaw_deg", "mass_t", "fix_age_s"
_CHUNK = 20_000
Chunk = dict[str, list[Any]]


def exported_columns(stream: Stream) -> dict[str, list[Any]]:
    """By column, with None where the instrument had no value."""
    samples = stream.samples
    columns: dict[str, list[Any]] = {name: samples[name].tolist() for name in _WHOLE}
    unadvised = samples["advice"] == p.UNAVAILABLE
    for name, decimals in (_MEASURED | _ADVISED | _BRAKING | _PACING | _FIX | _RAW).items():
        values = stream.fix_column(name) if name in _FIX else stream.column(name)
        columns[name] = _cells(np.where(unadvised, np.nan, values) if name.startswith("target") else values, decimals)
    columns["brake"] = ((samples["inputs"] & p.IN_BRAKE) != 0).astype(int).tolist()
    columns["advice"] = [p.ADVICE[code if code < len(p.ADVICE) else 0] for code in samples["advice"].tolist()]
    words = {flags: " ".join(flag_names(flags)) for flags in np.unique(samples["flags"]).tolist()}
    columns["flags"] = [words[flags] for flags in samples["flags"].tolist()]
    return {name: columns[name] for name in COLUMNS}


def write_csv(chunks: Iterable[Chunk], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, columns in enumerate(chunks):
            if not number:
                writer.writerow(columns)
            for name in columns.keys() & {"note", "notch"}:
                columns[name] = [as_text(cell) if isinstance(cell, str) else cell for cell in columns[name]]
            writer.writerows(zip(*columns.values(), strict=True))


def write_parquet(chunks: Iterable[Chunk], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = dict.fromkeys((*_WHOLE, "brake"), pa.int64())
    kinds |= dict.fromkeys(("advice", "flags", "note", "utc"), pa.string())
    first = next(chunks := iter(chunks))
    if any(isinstance(cell, str) for cell in first.get("notch", ())):
        kinds["notch"] = pa.string()
    schema = pa.schema([(name, kinds.get(name, pa.float64())) for name in first])
    with pq.ParquetWriter(path, schema) as writer:
        for columns in chain([first], chunks):
            writer.write_table(pa.table(columns, schema))


def recorded_chunks(recording: Recording, placed: Sequence[dict[str, Floats]] = ()) -> Iterator[Chunk]:
    """`placed` has columns to put over each stream's own."""
    written, masses_t = 0, [day_sheet_of(stream, []).mass_t for stream in recording.streams]
    with progress("Writing", recording.counts()["samples"]) as done:
        for number, stream in enumerate(recording.streams):
            notes = [""] * len(stream.samples)
            for event in stream.events:
                if event.get("event") in ("mark", "stop"):
                    row = min(int(np.searchsorted(stream.samples["seq"], event["seq"])), len(notes) - 1)
                    notes[row] = "; ".join(filter(None, [notes[row], str(event.get("note") or event["event"])]))
            for first in range(0, len(notes), _CHUNK):
                rows = slice(first, first + _CHUNK)
                more = {name: _cells(column[rows], 2) for name, column in (placed[number] if placed else {}).items()}
                columns = exported_columns(replace(stream, samples=stream.samples[rows]))
                # The released columns keep their places.
                first_part = {name: columns[name] for name in COLUMNS[:_FORMAT_1]} | {"note": notes[rows]}
                second_part = {name: columns[name] for name in COLUMNS[:_FORMAT_2]} | {"utc": _utc(stream, rows)}
                weighed = {"mass_t": [masses_t[number]] * len(notes[rows])} if any(masses_t) else {}
                yield first_part | second_part | more | (columns | more) | weighed
                done(written := written + len(notes[rows]))


def logged_chunks(runs: Sequence[Run], placed: Sequence[dict[str, Floats]]) -> Iterator[Chunk]:
    """Any other log, with the columns that were read from it."""
    known = dict.fromkeys((*_OF_A_RUN, *_ALSO_OF_A_RUN))
    names = [name for name in known if any(getattr(run, name) is not None for run in runs)]
    for number, run in enumerate(runs):
        columns = {"time_s": _cells(run.time_s, 3), "speed_kmh": _cells(run.speed_ms * MS_TO_KMH, 2)}
        for name in names:
            column = getattr(run, name)
            columns[name] = [None] * len(run.time_s) if column is None else _cells(column.astype(float), 7)
        for name in {"notch", "brake"} & set(names):
            columns[name] = [cell and int(cell) for cell in columns[name]]
        if run.notch_names:
            columns["notch"] = [run.notch_label(notch) for notch in columns["notch"]]
        later = {name: columns.pop(name) for name in names if name not in _OF_A_RUN}  # released ones keep their places
        more = {name: _cells(column, 2) for name, column in (placed[number] if placed else {}).items()}
        yield columns | more | later


def _cells(values: Floats, decimals: int) -> list[Any]:
    cells = (np.round(values, decimals) + 0.0).astype(object)  # adding zero clears the sign of -0.0
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def _utc(stream: Stream, rows: slice) -> list[str | None]:
    time_ms = stream.samples["time_s"][rows]
    if stream.unix_start_s is None:
        return [None] * len(time_ms)
    times = (time_ms.astype(np.int64) + round(1000 * stream.unix_start_s)).astype("datetime64[ms]")
    return np.datetime_as_string(times, timezone="UTC").tolist()
