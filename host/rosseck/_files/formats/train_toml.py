"""Reads a train file or a day sheet, and writes measured values into a train file."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from rosseck._errors import RosseckError
from rosseck._files.output import replacing
from rosseck._files.saved.packed import inner_suffix
from rosseck._files.saved.text import read_text
from rosseck._files.validation import validate
from rosseck._model.train import Train

MOST_BYTES = 10_000_000
_Model = TypeVar("_Model", bound=BaseModel)
_MOST_KEY_PARTS = 32  # the parser's work grows with their square
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MOST_KEY_PARTS}}}""")
_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*)|[\xa0\u2000-\u200b\u202f\u3000]""")
_QUOTED_NUMBER = re.compile(r"[-+]?\d{1,15}(\.\d+)?([eE][-+]?\d{1,2})?")
_TEXT_KEYS = ("name", "notches", "test", "pass")


def read_toml(path: Path, model: type[_Model], warnings: list[str]) -> _Model:
    return validate(str(path), model, _document(path, _text(path, warnings)))


def _text(path: Path, warnings: list[str]) -> str:
    """With plain spaces for the no-break ones of a web page, outside of strings and comments."""
    text = read_text(path, MOST_BYTES, warnings)
    for number, line in enumerate(text.split("\n"), 1):
        if line.count(".") >= _MOST_KEY_PARTS and not line.lstrip().startswith("#") and _LONG_KEY.search(line):
            raise RosseckError(f"{path}, line {number}: a key has over {_MOST_KEY_PARTS} dotted parts. Correct it.")
    return text if text.isascii() else _ODD_SPACE.sub(lambda found: found[1] or " ", text)


def _document(path: Path, text: str) -> Any:
    try:
        return _unquoted(tomllib.loads(text))
    except RecursionError:
        raise RosseckError(f"{path}: not valid TOML: it is nested too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        written = text.split("\n")[int(line[1]) - 1].strip()[:60] if line else ""
        hint = " Write decimals with a point." if re.search(r"=\s*\d+,\d", written) else ""
        cause = str(error) if len(str(error)) < 150 else f"{str(error)[:80]}… {line[0] if line else ''}"
        raise RosseckError(f"{path}: not valid TOML: {cause}{f': {written!r}' if written else ''}.{hint}") from None
    except ValueError:  # Python's own limit on the digits of an integer
        longest = max(re.finditer(r"[\d_]+", text), key=lambda found: len(found[0]))
        number = text.count("\n", 0, longest.start()) + 1
        raise RosseckError(f"{path}, line {number}: a number has {len(longest[0]):,} digits. Correct it.") from None


def _unquoted(value: Any) -> Any:
    """A number in quotes is that number."""
    if isinstance(value, dict):
        return {key: item if key in _TEXT_KEYS else _unquoted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, str) and (number := _QUOTED_NUMBER.fullmatch(value.strip())):
        return float(value) if number[1] or number[2] else int(value)
    return value


def update_tables(path: Path, tables: dict[str, dict[str, float]]) -> None:
    """Changes nothing else in the file: comments, order and line ends stay."""
    import tomlkit

    if not path.is_file() or inner_suffix(path) != path.suffix.lower():
        raise RosseckError(f"{path}: only a plain TOML file can be updated, so it was left as it is.")
    line_end = "\r\n" if b"\r\n" in path.read_bytes().replace(b"\0", b"") else "\n"
    document = tomlkit.parse(_text(path, []))
    for name, values in tables.items():
        table = document.setdefault(name, tomlkit.table())
        for key, value in values.items():
            if value or key != "linear" or key in table:
                table[key] = float(f"{value:.6g}")
    text = tomlkit.dumps(document)
    validate(f"{path} was left as it is, since with the new values", Train, _document(path, text))
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline=line_end)
