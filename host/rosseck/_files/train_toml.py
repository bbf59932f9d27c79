"""Reads a train file, and writes measured values into one."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from rosseck._errors import RosseckError, nearest
from rosseck._model.train import Train

from .output import replacing
from .text import read_text

MOST_BYTES = 10_000_000
_Model = TypeVar("_Model", bound=BaseModel)


def read_toml(path: Path, model: type[_Model], warnings: list[str]) -> _Model:
    text = read_text(path, MOST_BYTES, warnings)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        written = text.split("\n")[int(line[1]) - 1].strip()[:60] if line else ""
        hint = " Write decimals with a point." if re.search(r"=\s*\d+,\d", written) else ""
        raise RosseckError(f"{path}: not valid TOML: {error}{f': {written!r}' if written else ''}.{hint}") from None
    return validate(str(path), model, document)


def validate(source: str, model: type[_Model], document: Any) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "extra_forbidden":
        raise RosseckError(f"{source}: unknown key {key}. {_suggestion(model, fault['loc'])}")
    if fault["type"] == "missing":
        raise RosseckError(f"{source}: {key} is missing. Add it.")
    if fault["type"] == "value_error":
        raise RosseckError(f"{source}: {f'{key}: ' if key else ''}{fault['ctx']['error']}.")
    wanted = "should be a table" if fault["type"] == "model_type" else fault["msg"].removeprefix("Input ")
    raise RosseckError(f"{source}: {key} is {repr(fault['input'])[:60]}, but {wanted}.")


def update_table(path: Path, name: str, values: dict[str, float]) -> None:
    """Changes nothing else in the file: comments, order and line ends stay."""
    import tomlkit

    line_end = "\r\n" if b"\r\n" in path.read_bytes().replace(b"\0", b"") else "\n"
    document = tomlkit.parse(read_text(path, MOST_BYTES, []))
    table = document.setdefault(name, tomlkit.table())
    for key, value in values.items():
        if value or key != "linear" or key in table:
            table[key] = float(f"{value:.6g}")
    text = tomlkit.dumps(document)
    validate(f"{path} was left as it is, since with the new values", Train, tomllib.loads(text))
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline=line_end)


def _keys(model: type[BaseModel], above: tuple[str, ...] = ()) -> list[tuple[str, ...]]:
    keys = []
    for name, field in model.model_fields.items():
        keys.append((*above, name))
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += _keys(kind, (*above, name))
    return keys


def _suggestion(model: type[BaseModel], location: tuple[int | str, ...]) -> str:
    *table, word = (part for part in location if isinstance(part, str))
    keys = _keys(model)
    if home := next((key[:-1] for key in keys if key[-1] == word), None):
        return f"It belongs under [{'.'.join(home)}]."
    if (word,) in keys:
        return "It belongs at the top, before any table."
    return f"Did you mean {nearest(word, (key[-1] for key in keys if list(key[:-1]) == table))}?"
