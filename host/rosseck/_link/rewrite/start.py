"""Moves the code that only a start runs into a module of its own, which is unloaded again."""

import ast
from collections.abc import Collection

from .trees import classes_of, defined_by, methods_of, names_in

_STUB = """
def __init__(self, *arguments):
    reserved = heap.reserve()
    from .start import {name}
    reserved = None
    heap.collect()
    {name}(self, *arguments)
    heap.unload("start")
"""


def move_out_start(tree: ast.Module, module: str, classes: Collection[str]) -> ast.Module:
    """The constructors of these classes, and the functions that only they need. The tree will be called `module`."""
    moved: list[ast.stmt] = [_take_constructor(kind) for kind in classes_of(tree) if kind.name in classes]
    while True:
        needed = names_in(ast.Module(moved, []), ast.Load)
        theirs_alone = needed - names_in(tree, ast.Load)
        functions = [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name in theirs_alone]
        if not functions:
            break
        moved += functions
        tree.body = [node for node in tree.body if node not in functions]
    imported = sorted(needed & {name for node in tree.body for name in defined_by(node)})
    return ast.Module([ast.ImportFrom(module, [ast.alias(name) for name in imported], 1), *moved], [])


def _take_constructor(kind: ast.ClassDef) -> ast.FunctionDef:
    (code,) = (method for method in methods_of(kind) if method.name == "__init__")
    code.name = f"_start_{kind.name}"
    kind.body[kind.body.index(code)] = ast.parse(_STUB.format(name=code.name)).body[0]
    return code
