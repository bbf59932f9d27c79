"""Progress on stderr: on for the command line, off for programs that call the functions."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

SHOWN: ContextVar[bool] = ContextVar("shown", default=False)


@contextmanager
def progress(what: str, total: float) -> Iterator[Callable[[float], object]]:
    """Yields a function to call with the amount done so far. Short work shows nothing."""
    if not SHOWN.get():
        yield lambda done: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
    pause_s = 0.1 if sys.stderr.isatty() else 2
    with tqdm(desc=what, total=total, delay=1, leave=False, mininterval=pause_s, bar_format=layout) as bar:
        yield lambda done: bar.update(max(0, min(done, total) - bar.n))


def tell(text: str) -> None:
    _show(text, "\n")


def status(text: str) -> None:
    """A line that the next one replaces."""
    _show(text, "")


def _show(text: str, end: str) -> None:
    if SHOWN.get():
        with suppress(OSError):  # a closed terminal must not end a recording
            print(f"\r\x1b[K{text}{end}" if sys.stderr.isatty() else text + "\n", end="", file=sys.stderr, flush=True)
