"""`rosseck demo`."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from rosseck._errors import RosseckError
from rosseck._files.output import replacing
from rosseck._report.fit_words import coefficient_line, result_lines
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .bench import bench
from .bench import words as bench_words
from .checks import Result, Source
from .fit import fit

EXAMPLES = Path(__file__).parent.parent / "examples"
# How the simulated train differs from its file: about as much as a real one does from its data sheet.
_TRUE_BODY = {"mass_t": 431, "rotating_mass_factor": 1.07}
_TRUE_RESISTANCE = {"a": 2.25, "b": 0.00036}
_TRUE_TORQUES = 0.98, 1.015  # of each curve
_GUSTS_PERMILLE = 0.12


def demo(
    *, out: Source = "rosseck-demo", serve: bool = False, listen: str | None = None, speed_up: float | None = None
) -> Result:
    """Drives the example train over the example line on the bench, fits its resistance, and writes a report.

    The simulated train differs from its file, and meets gusts. The folder `out` gets all the example files.
    Returns `interpreter`, `run`, `report`, `fit`, `truth`, `stop_errors_m` and `warnings`.
    """
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise RosseckError(f"{folder}: is a file. Give a folder.")
    document = tomlkit.parse((EXAMPLES / "locomotive.toml").read_text(encoding="utf-8"))
    del document["resistance"]  # the fit's train file does not have it
    copies = {path.name: _copy(folder, path.name, path.read_bytes()) for path in EXAMPLES.glob("*.*")}
    train, route = copies["locomotive.toml"], copies["line.csv"]
    unmeasured = _copy(folder, "unmeasured.toml", tomlkit.dumps(document).encode())
    document["sensors"] = {"axle_channels": 0, "current": "none"}
    _copy(folder, "box.toml", tomlkit.dumps(document).encode())
    true_train = _copy(folder, "true.toml", _true_file().encode())
    run = next(
        path for path in _names(folder, "demo.run") if not path.exists() and not path.with_suffix(".html").exists()
    )
    shown: dict[str, Any] = {"serve": serve, "listen": listen, "speed_up": speed_up}
    driven = bench(train=train, truth=true_train, gusts=_GUSTS_PERMILLE, gnss=True, route=route, out=run, **shown)
    fitted = fit(run, train=unmeasured, route=route, report=run.with_suffix(".html"))
    effort_scale = [share * document.unwrap()["mass_t"] / _TRUE_BODY["mass_t"] for share in _TRUE_TORQUES]
    return {
        **{key: driven[key] for key in ("interpreter", "run", "samples", "lost", "stop_errors_m")},
        "report": fitted["report"],
        "fit": fitted,
        "truth": _TRUE_RESISTANCE | _TRUE_BODY | {"effort_scale": effort_scale},
        "warnings": [warning for warning in driven["warnings"] if "invents a course" not in warning]
        + fitted["warnings"],
    }


def _true_file() -> str:
    document = tomlkit.parse((EXAMPLES / "locomotive.toml").read_text(encoding="utf-8")).unwrap()
    document |= _TRUE_BODY | {"name": "The demo's train as it really is", "resistance": _TRUE_RESISTANCE}
    for curve, share in zip(document["drive"]["curve"], _TRUE_TORQUES, strict=True):
        curve["torque_nm"] = [round(share * torque, 1) for torque in curve["torque_nm"]]
    return tomlkit.dumps(document)


def _names(folder: Path, name: str) -> Iterator[Path]:
    first = folder / name
    return (first.with_stem(f"{first.stem}-{number}") if number > 1 else first for number in count(1))


def _copy(folder: Path, name: str, data: bytes) -> Path:
    """A copy that the user has edited since is left alone."""
    path = next(path for path in _names(folder, name) if not path.exists() or path.read_bytes() == data)
    with replacing(path) as scratch:
        scratch.write_bytes(data)
    return path


def options(parser: Parser) -> None:
    parser.file("--out", "DIR", "the folder for its files (default: rosseck-demo)")
    parser.serve(simulated=True)


def words(result: Result) -> str:
    truth = result["truth"]
    scales = " and ".join(f"{scale:.3f}" for scale in truth["effort_scale"])
    return lines(
        *bench_words(result).splitlines(),
        " ",
        *result_lines(result["fit"]),
        " ",
        *(f"{coefficient_line(result['fit'], name)}; true {truth[name]:g}" for name in "ab"),
        f"The true efforts per weight are {scales}, and the true rotating factor is {truth['rotating_mass_factor']}.",
        f"Report: {result['report']}",
    )
