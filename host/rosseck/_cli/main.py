"""The `rosseck` program: parses, calls the command's function, and prints."""

import gc
import io
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rosseck._commands import function_of, module_of
from rosseck._commands.checks import finite
from rosseck._errors import RosseckError
from rosseck._progress import SHOWN, clear_line
from rosseck._text import printable

from .parser import build_parser


def program() -> int:
    """For a process of its own."""
    try:
        if sys.argv[1:2] == ["fit"]:
            from .process import tune_for_one_computation

            tune_for_one_computation()
        status = main()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # so that leaving does not search every object for cycles
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console without ‰ must not lose the result
    shown = SHOWN.set(True)
    try:
        options = vars(build_parser().parse_args(arguments))  # this loads the command, which takes a while
        name, as_json, repeats = options.pop("function"), options.pop("json", False), options.pop("repeats", [])
        result = function_of(name)(**options)
        result["warnings"] = repeats + result["warnings"]
        _say(f"warning: {warning}" for warning in result["warnings"])
        print(json.dumps(finite(result)) if as_json else module_of(name).words(result), flush=True)
    except RosseckError as error:
        _say([*(f"warning: {warning}" for warning in error.warnings), f"rosseck: {error}"])
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _say([f"rosseck: {error.filename or 'the system'}: {error.strerror or error}."])
        return 1
    except KeyboardInterrupt:
        _say(["rosseck: interrupted."])
        return 130
    finally:
        SHOWN.reset(shown)
    return 1 if result.get("ok") is False else 0


def _say(lines: Any) -> None:
    with suppress(OSError):
        print(clear_line(), end="", file=sys.stderr)
        for line in lines:
            print(printable(line), file=sys.stderr)
