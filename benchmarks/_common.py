"""What the benchmarks share. Each prints its figures, and exits non-zero if one misses its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))  # they use the tests' scenes and servers

_missed = []


def report(what: str, value: float, unit: str = "", least: float | None = None, most: float | None = None) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    bounds = [f"{word} {bound:g}" for word, bound in (("at least", least), ("at most", most)) if bound is not None]
    target = f"  ({'met' if met else 'MISSED'}: {', '.join(bounds)})" if bounds else ""
    print(f"{what}: {value:.{4 if value < 1e4 else 9}g} {unit}{target}", flush=True)
    _missed.extend([] if met else [what])


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_parallel(work: Callable, jobs: list[tuple]) -> list:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(None, get_context("spawn")) as pool:
        return list(pool.map(work, *zip(*jobs, strict=True)))


def python(code: str, *arguments: object) -> str:
    """In a process of its own, so that its time and memory are its own."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def run(main: Callable[[Path], None]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
    sys.exit(bool(_missed))
