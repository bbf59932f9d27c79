"""Users' text, made safe to show and to store."""

import re

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_UNDECODED = re.compile(r"[\ud800-\udfff]")  # bytes of a file's name that are not UTF-8


def printable(text: str) -> str:
    """Without what would steer a terminal, or make XML or UTF-8 malformed."""
    return _UNDECODED.sub("\ufffd", _CONTROLS.sub(" ", text))
