"""Spares the tuple in `a, b = c, d`. MicroPython does that only for two or three values, and not in brackets."""

import ast

from .trees import names_in

_MOST_ON_THE_STACK = 3


def text_without_tuples(tree: ast.Module) -> str:
    """It spoils the tree for any further step."""
    return ast.unparse(_Unpacker().visit(tree))


class _Unpacker(ast.NodeTransformer):
    def visit_Assign(self, node: ast.Assign) -> ast.Assign | list[ast.Assign]:
        targets, values = node.targets[0], node.value
        if len(node.targets) > 1 or not (isinstance(targets, ast.Tuple) and isinstance(values, ast.Tuple)):
            return node
        if len(values.elts) < 2 or any(isinstance(part, ast.Starred) for part in (*targets.elts, *values.elts)):
            return node
        pairs = list(zip(targets.elts, values.elts, strict=True))
        if all(isinstance(target, ast.Name) for target in targets.elts) and not _feeds_itself(node):
            return [ast.Assign([target], value, lineno=0) for target, value in pairs]
        if len(pairs) <= _MOST_ON_THE_STACK:
            node.value = ast.Name(", ".join(map(ast.unparse, values.elts)))  # `unparse` would put brackets round
        return node


def _feeds_itself(node: ast.Assign) -> bool:
    return bool(names_in(node, ast.Store) & names_in(node, ast.Load))
