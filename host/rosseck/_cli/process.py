"""Settings for a process that runs one short computation. A program that calls the functions keeps its own."""

import ctypes
import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # glibc's numbers for them
_KEPT_BYTES = 1 << 29
_UNUSED_OF_NUMPY = "f2py", "testing"  # SciPy asks for every part of numpy by name, which would load these


def tune_for_one_computation() -> None:
    """Call before numpy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and waiting threads spin
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it reads every installed package's entry points
    gc.set_threshold(100_000)  # importing makes many objects, and hardly any garbage
    # glibc gives each freed column back to the system, and the next must fault its pages in again.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_MMAP_MAX, 0)
    for name in _UNUSED_OF_NUMPY:
        _load_when_used("numpy", name)


def _load_when_used(package: str, name: str) -> None:
    spec = find_spec(f"{package}.{name}")
    if spec and spec.loader and spec.name not in sys.modules:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[spec.name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(sys.modules[package], name, module)
