"""`rosseck export`."""

from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.export import write_csv, write_parquet
from rosseck._files.output import check_output, replacing
from rosseck._files.recording import read_recording

from .options import Result, Source


def export(run: Source, *, out: Source) -> Result:
    """Writes a recording as `.csv` or `.parquet`.

    Returns `samples`, `lost`, `damaged_bytes`, `out` and `warnings`.
    """
    path = Path(out)
    check_output(path, [run])
    write = {".csv": write_csv, ".parquet": write_parquet}.get(path.suffix.lower())
    if not write:
        raise RosseckError(f"{path}: the name must end in .csv or .parquet.")
    recording = read_recording(Path(run))
    with replacing(path) as scratch:
        write(recording, scratch)
    return {**recording.counts(), "out": str(path), "warnings": recording.losses()}
