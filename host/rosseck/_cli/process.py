"""Settings for a process that runs one short computation. A program that calls the functions keeps its own."""

import gc
import os


def tune_for_one_computation() -> None:
    """Call before numpy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and waiting threads spin
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it reads every installed package's entry points
    gc.set_threshold(100_000)  # importing makes many objects, and hardly any garbage
