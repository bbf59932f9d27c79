"""Chooses the functions that are written into their callers.

On the board a call takes as long as 30 additions, and each function slows every collection of garbage.
"""

import ast
from collections import Counter
from collections.abc import Collection

from .splice import Splicer, callee_of, can_move
from .trees import ANYONES, classes_of, copy_of, methods_of, returns_in, walk

_ANYONES = {"." + name for name in ANYONES}


def write_in_calls(tree: ast.Module, hot: Collection[str]) -> None:
    """The `hot` ones, and those with one caller. A method is known by its name, which no other may have."""
    _free_constructors(tree)
    functions = [(code.name, code) for code in tree.body if isinstance(code, ast.FunctionDef)]
    functions += [("." + code.name, code) for kind in classes_of(tree) for code in methods_of(kind)]
    defined, used = Counter(name for name, _ in functions), _uses(tree)
    unique = {name: copy_of(code) for name, code in functions if defined[name] == 1 and name not in _ANYONES}
    if unfit := set(hot) - unique.keys():
        raise ValueError(f"Exactly one function must be called {min(unfit)}.")
    single = {name for name in unique if used[name] <= 1}
    for name in hot:
        if used[name] > 1:  # each copy of it would bring its helpers
            single -= _uses(unique[name]).keys()
    chosen = {name: unique[name] for name in {*hot, *single} if can_move(unique[name])}
    Splicer(chosen).visit(tree)
    while unused := {name for name in chosen.keys() - _uses(tree).keys() if name.startswith(".")}:
        for kind in classes_of(tree):
            kind.body = [code for code in methods_of(kind) if "." + code.name not in unused] or [ast.Pass()]
        chosen = {name: code for name, code in chosen.items() if name not in unused}


def _free_constructors(tree: ast.Module) -> None:
    """A class that only one other constructor calls gets a function that makes its object, which can be written in.

    Any other caller might last, and would keep the function's locals alive.
    """
    used = _uses(tree)
    constructors = {kind: code for kind in classes_of(tree) for code in methods_of(kind) if code.name == "__init__"}
    nodes = [node for code in constructors.values() for node in walk(code)]
    calls = {callee_of(node.func): node for node in nodes if isinstance(node, ast.Call)}
    for kind, code in constructors.items():
        if used[kind.name] != 1 or kind.name not in calls or returns_in(code):
            continue
        kind.body = [node for node in kind.body if node is not code] or [ast.Pass()]
        code.name, this = "_new_" + kind.name, code.args.args.pop(0).arg
        code.body = [*ast.parse(f"{this} = {kind.name}()").body, *code.body, ast.Return(ast.Name(this, ast.Load()))]
        calls[kind.name].func = ast.Name(code.name, ast.Load())
        tree.body.insert(tree.body.index(kind) + 1, code)


def _uses(tree: ast.AST) -> Counter[str]:
    return Counter(callee_of(node) for node in walk(tree))
