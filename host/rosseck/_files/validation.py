"""Checks a document against its model, and words the first fault."""

import reprlib
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from rosseck._errors import RosseckError, nearest
from rosseck._model.train import ONE, SEVERAL

_Model = TypeVar("_Model", bound=BaseModel)


def validate(source: str, model: type[_Model], document: Any) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        fault = min(error.errors(include_url=False), key=lambda fault: fault["type"] != "extra_forbidden")
    parts = [part for part in fault["loc"] if part not in (ONE, SEVERAL)]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")[:100]
    if fault["type"] == "extra_forbidden":
        raise RosseckError(f"{source}: unknown key {key}. {_suggestion(model, fault['loc'])}")
    if fault["type"] == "missing":
        raise RosseckError(f"{source}: {key} is missing. Add it.")
    if fault["type"] == "value_error":
        raise RosseckError(f"{source}: {f'{key}: ' if key else ''}{fault['ctx']['error']}.")
    wanted = "should be a table" if fault["type"] == "model_type" else fault["msg"].removeprefix("Input ")
    raise RosseckError(f"{source}: {key} is {_brief(fault['input'])}, but {wanted}.")


def _brief(value: Any) -> str:
    """Without spelling out all of a long value first."""
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring = 2, 60
    try:
        return brief.repr(value)[:60]
    except ValueError:
        return "a number of thousands of digits"


def _keys(model: type[BaseModel], above: tuple[str, ...] = ()) -> list[tuple[str, ...]]:
    keys = []
    for name, field in model.model_fields.items():
        keys.append((*above, field.alias or name))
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
    return f"Did you mean {nearest(word[:100], (key[-1] for key in keys if list(key[:-1]) == table))}?"
