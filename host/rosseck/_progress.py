"""Progress on stderr: on for the command line, off for programs that call the functions."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic

SHOWN: ContextVar[bool] = ContextVar("shown", default=False)
_QUIET_S = 1.0
_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"


@contextmanager
def progress(what: str, total: float) -> Iterator[Callable[[float], object]]:
    """Yields a function to call with the amount done so far. Short work shows nothing."""
    if not SHOWN.get():
        yield lambda done: None
        return
    shown_from, bar = monotonic() + _QUIET_S, None

    def show(done: float) -> None:
        nonlocal bar
        if bar is None and monotonic() > shown_from:
            from tqdm import tqdm

            pause_s = 0.1 if sys.stderr.isatty() else 2
            start = max(0, min(done, total))
            bar = tqdm(desc=what, total=total, initial=start, leave=False, mininterval=pause_s, bar_format=_LAYOUT)
        if bar is not None:
            bar.update(max(0, min(done, total) - bar.n))

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()


def tell(text: str) -> None:
    _show(text, "\n")


def status(text: str) -> None:
    """A line that the next one replaces."""
    _show(text, "")


def clear_line() -> str:
    """With spaces, since an old Windows console shows an escape code as junk."""
    return f"\r{' ' * (shutil.get_terminal_size().columns - 1)}\r" if sys.stderr.isatty() else ""


def _show(text: str, end: str) -> None:
    if SHOWN.get():
        with suppress(OSError):  # a closed terminal must not end a recording
            shown = clear_line() + text + end if sys.stderr.isatty() else text + "\n"
            print(shown, end="", file=sys.stderr, flush=True)
