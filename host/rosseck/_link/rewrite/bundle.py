"""Joins modules into one. On the board each takes a block of flash, and heap for its own names and numbers."""

import ast
import builtins
from collections.abc import Collection
from pathlib import PurePosixPath

from .trees import Trees, defined_by, locals_of, names_in


def bundle(trees: Trees, root: str, apart: Collection[str], without: Collection[str]) -> ast.Module:
    """The root and all that it imports, but for the modules that stay `apart`, or that it will do `without`."""
    joiner = _Joiner(trees, apart, without)
    joiner.add(root)
    return ast.Module(joiner.body, [])


def drop_unused(tree: ast.Module, kept: str) -> None:
    while True:
        used = names_in(tree, ast.Load) | {kept}
        body = [node for node in tree.body if defined_by(node) & used]
        if len(body) == len(tree.body):
            return
        tree.body = body


class _Joiner:
    def __init__(self, trees: Trees, apart: Collection[str], without: Collection[str]) -> None:
        self.body: list[ast.stmt] = []
        self._trees, self._apart, self._added = trees, apart, set(without)
        self._meanings = dict.fromkeys(dir(builtins), "a builtin")

    def add(self, module: str) -> None:
        if module in self._added:
            return
        self._added.add(module)
        tree = self._trees[module]
        unlinker = _Unlinker(module, self._apart)
        unlinker.visit(tree)
        for imported in unlinker.imported:
            self.add(imported)
        for statement in tree.body:
            for node in _one_by_one(statement):
                self._define(node, module)

    def _define(self, node: ast.stmt, module: str) -> None:
        names, meaning = defined_by(node), ast.unparse(node)
        if clashes := [name for name in names if self._meanings.get(name, meaning) != meaning]:
            raise ValueError(f"{module}: {clashes[0]} means something else in another module.")
        if not names:
            raise ValueError(f"{module}: only definitions can be joined.")
        if names - self._meanings.keys():
            self.body.append(node)
            self._meanings |= dict.fromkeys(names, meaning)


class _Unlinker(ast.NodeTransformer):
    """Takes out the imports of joined modules, and their names before a dot."""

    def __init__(self, module: str, apart: Collection[str]) -> None:
        self.imported: list[str] = []
        self._module, self._apart = module, apart
        self._prefixes: set[str] = set()
        self._locals: set[str] = set()

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if not node.level:
            return node
        folder = PurePosixPath(self._module).parents[node.level - 1]
        for alias in list(node.names):
            path = f"{folder / (node.module or alias.name).replace('.', '/')}.py"
            if path not in self._apart:
                node.names.remove(alias)
                self.imported.append(path)
                self._prefixes |= set() if node.module else {alias.asname or alias.name}
        return node if node.names else None

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._locals = locals_of(node)
        self.generic_visit(node)
        self._locals = set()
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if not (isinstance(node.value, ast.Name) and node.value.id in self._prefixes - self._locals):
            return self.generic_visit(node)
        if node.attr in self._locals:
            raise ValueError(f"{self._module}: a local would hide {ast.unparse(node)}.")
        return ast.Name(node.attr, node.ctx)


def _one_by_one(node: ast.stmt) -> list[ast.stmt]:
    if isinstance(node, ast.ImportFrom):
        return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]
    return [node]
