"""Writes the firmware's constants into its code, where they cost the board neither heap nor a look-up.

MicroPython's own const() does that only for integers, within one module, and needs an import that CPython lacks.
"""

import ast
import math
import struct
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .trees import defined_by


def write_in_constants(tree: ast.Module, path: Path) -> None:
    _Constants(_constants(path)).visit(tree)


class _Constants(ast.NodeTransformer):
    def __init__(self, known: dict[str, Any]) -> None:
        self._known = known

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        defines_them = not node.col_offset and all(_is_plain(self._known.get(name)) for name in defined_by(node))
        return None if defines_them else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        node.names = [alias for alias in node.names if not _is_plain(self._known.get(alias.name))]
        return node if node.names else None

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        value = self._value(node)
        if not _is_plain(value) or not isinstance(node.ctx, ast.Load):
            return self.generic_visit(node)
        return ast.parse(repr(value), mode="eval").body  # so that a minus keeps its brackets

    visit_Attribute = visit_Name

    def _value(self, node: ast.expr) -> object:
        if isinstance(node, ast.Attribute):
            module = self._value(node.value)
            return getattr(module, node.attr, None) if isinstance(module, SimpleNamespace) else None
        return self._known.get(node.id) if isinstance(node, ast.Name) else None


@cache
def _constants(path: Path) -> dict[str, Any]:
    """Those of a module, with what it imports from the firmware's other modules."""
    known: dict[str, Any] = {"struct": struct, "const": int}
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            folder = path.parents[node.level - 1]
            for alias in node.names:
                module = folder / f"{alias.name}.py"
                source = folder / f"{(node.module or '__init__').replace('.', '/')}.py"
                if not node.module and module.exists():
                    known[alias.asname or alias.name] = SimpleNamespace(**_constants(module))
                elif alias.name.isupper() and alias.name in _constants(source):
                    known[alias.name] = _constants(source)[alias.name]
        elif isinstance(node, ast.Assign) and all(name.isupper() for name in defined_by(node)):
            try:
                exec(compile(ast.Module([node], []), path, "exec"), known)
            except (NameError, AttributeError):  # it needs the board
                continue
    return known


def _is_plain(value: object) -> bool:
    return isinstance(value, int | str | bytes) or (isinstance(value, float) and math.isfinite(value))
