"""Writes the firmware's constant numbers into its code, where they cost the board neither heap nor a look-up.

MicroPython's own const() does that only for integers, within one module, and needs an import that CPython lacks.
Every line keeps its number, so that a complaint of the compiler still points into the source.
"""

import ast
import math
import struct
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

_OFTEN_CALLED = ("abs", "bool", "int", "len", "max", "min")
_Edit = tuple[ast.stmt | ast.expr, str]


def board_source(path: Path, native: Collection[str] = ()) -> str:
    """`native` names the functions that are to be machine code."""
    lines = path.read_bytes().splitlines()
    tree, known = ast.parse(path.read_bytes()), _constants(path)
    edits = list(_edits(tree, known))
    for node, text in sorted(edits, key=lambda edit: (edit[0].lineno, edit[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        joined = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [joined] + [b""] * (last - first)
    functions = {node.name: node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    for name in native:  # on the blank line above it
        lines[functions[name].lineno - 2] = b" " * functions[name].col_offset + b"@micropython.native"
    return b"\n".join([*lines, _near_builtins(tree).encode(), b""]).decode()


def _near_builtins(tree: ast.Module) -> str:
    """A builtin is found only after all the module's names have been searched in vain, unless it is one of them."""
    called = {node.func.id for node in ast.walk(tree) if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)}
    return "; ".join(f"{name} = {name}" for name in _OFTEN_CALLED if name in called)


@cache
def _constants(path: Path) -> dict[str, Any]:
    """Those of a module, with what it imports from the firmware's other modules."""
    known: dict[str, Any] = {"struct": struct}
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            folder = path.parents[node.level - 1]
            for alias in node.names:
                source = folder / f"{(node.module or alias.name).replace('.', '/')}.py"
                if not node.module and source.exists():
                    known[alias.asname or alias.name] = SimpleNamespace(**_constants(source))
                elif node.module and alias.name.isupper() and alias.name in _constants(source):
                    known[alias.name] = _constants(source)[alias.name]
        elif isinstance(node, ast.Assign) and all(name.isupper() for name in _targets(node)):
            try:
                exec(compile(ast.Module([node], []), path, "exec"), known)
            except (NameError, AttributeError):  # it needs the board
                continue
    return known


def _edits(node: ast.AST, known: dict[str, Any]) -> Iterator[_Edit]:
    if isinstance(node, ast.Assign) and not node.col_offset and all(_is_number(known.get(n)) for n in _targets(node)):
        yield node, ""
    elif isinstance(node, ast.ImportFrom) and node.level:
        names = [alias for alias in node.names if not _is_number(known.get(alias.name))]
        yield node, ast.unparse(ast.ImportFrom(node.module, names, node.level)) if names else ""
    elif isinstance(node, ast.Name | ast.Attribute) and _is_number(value := _value(node, known)):
        yield node, f"({value!r})" if isinstance(node.ctx, ast.Load) else ast.unparse(node)
    else:
        for child in ast.iter_child_nodes(node):
            yield from _edits(child, known)


def _value(node: ast.expr, known: dict[str, Any]) -> object:
    if isinstance(node, ast.Attribute):
        module = _value(node.value, known)
        return getattr(module, node.attr, None) if isinstance(module, SimpleNamespace) else None
    return known.get(node.id) if isinstance(node, ast.Name) else None


def _targets(node: ast.Assign) -> list[str]:
    return [name.id for target in node.targets for name in ast.walk(target) if isinstance(name, ast.Name)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
