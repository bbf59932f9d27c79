"""The firmware's modules as syntax trees."""

import ast
import io
import pickle
from functools import cache
from typing import TypeVar

Trees = dict[str, ast.Module]  # by the file's path within the package
ANYONES = {name for kind in (bytearray, dict, io.BytesIO, list, set, str) for name in dir(kind)}  # names of methods
_LEAVES = "ctx", "op", "ops", "id", "attr", "kind"
_Node = TypeVar("_Node", bound=ast.AST)


def copy_of(node: _Node) -> _Node:
    """Quicker than deepcopy."""
    copy: _Node = pickle.loads(pickle.dumps(node))
    return copy


def walk(root: ast.AST) -> list[ast.AST]:
    """As `ast.walk`, which took half of the rewriting's time, but without the contexts and operators."""
    nodes = [root]
    for node in nodes:
        for field in _branches(node._fields):
            value = getattr(node, field, None)
            if isinstance(value, ast.AST):
                nodes.append(value)
            elif isinstance(value, list):
                nodes += [item for item in value if isinstance(item, ast.AST)]
    return nodes


@cache
def _branches(fields: tuple[str, ...]) -> list[str]:
    return [field for field in fields if field not in _LEAVES]


def classes_of(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in tree.body if isinstance(node, ast.ClassDef)]


def methods_of(kind: ast.ClassDef) -> list[ast.FunctionDef]:
    return [node for node in kind.body if isinstance(node, ast.FunctionDef)]


def names_in(node: ast.AST, context: type[ast.expr_context]) -> set[str]:
    return {name.id for name in walk(node) if isinstance(name, ast.Name) and isinstance(name.ctx, context)}


def returns_in(node: ast.AST) -> int:
    return sum(isinstance(inner, ast.Return) for inner in walk(node))


def locals_of(code: ast.FunctionDef) -> set[str]:
    return {argument.arg for argument in code.args.args} | names_in(code, ast.Store)


def defined_by(node: ast.stmt) -> set[str]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name for alias in node.names}
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    return {name for target in getattr(node, "targets", []) for name in names_in(target, ast.Store)}
