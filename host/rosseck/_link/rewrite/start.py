"""Moves the code that only a start runs into a module of its own, which is unloaded again."""

import ast
from collections import Counter
from collections.abc import Collection

from .trees import ANYONES, classes_of, defined_by, methods_of, names_in, walk

_MADE_AT_A_START = 36_000  # bytes
_STUB = """
def __init__(self, *arguments):
    heap.leave_room({size})
    from .start import {name}
    heap.pack()
    {name}(self, *arguments)
    heap.end_start()
"""


def move_out_start(tree: ast.Module, module: str, classes: Collection[str]) -> ast.Module:
    """The constructors of these classes, and all that only they call. The tree will be called `module`."""
    constructors = [_take_constructor(kind) for kind in classes_of(tree) if kind.name in classes]
    # A default may be kept, and would keep the whole module with it.
    defaults = {name for code in constructors for name in names_in(code.args, ast.Load)}
    moved: list[ast.stmt] = [*constructors]
    while True:
        _free_methods(tree, ast.Module(moved, []))
        needed = names_in(ast.Module(moved, []), ast.Load)
        theirs_alone = needed - names_in(tree, ast.Load) - defaults
        functions = [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name in theirs_alone]
        if not functions:
            break
        moved += functions
        tree.body = [node for node in tree.body if node not in functions]
    imported = sorted(needed & {name for node in tree.body for name in defined_by(node)})
    return ast.Module([ast.ImportFrom(module, [ast.alias(name) for name in imported], 1), *moved], [])


def _free_methods(tree: ast.Module, moved: ast.Module) -> None:
    """Those that are only called from what has moved become functions, which can follow it."""
    defined = Counter(code.name for kind in classes_of(tree) for code in methods_of(kind))
    calls = {node.func: node for node in walk(moved) if isinstance(node, ast.Call)}
    named = [node for node in walk(tree) + walk(moved) if isinstance(node, ast.Attribute)]
    staying = ANYONES | {node.attr for node in named if node not in calls}
    freed = {node.attr for node in named if defined[node.attr] == 1} - staying
    for kind in classes_of(tree):
        for code in (code for code in methods_of(kind) if code.name in freed):
            kind.body = [node for node in kind.body if node is not code] or [ast.Pass()]
            code.name = f"_start_{code.name}"
            tree.body.append(code)
    for method in (node for node in named if node.attr in freed):
        calls[method].func = ast.Name(f"_start_{method.attr}", ast.Load())
        calls[method].args.insert(0, method.value)


def _take_constructor(kind: ast.ClassDef) -> ast.FunctionDef:
    (code,) = (method for method in methods_of(kind) if method.name == "__init__")
    code.name = f"_start_{kind.name}"
    kind.body[kind.body.index(code)] = ast.parse(_STUB.format(name=code.name, size=_MADE_AT_A_START)).body[0]
    return code
