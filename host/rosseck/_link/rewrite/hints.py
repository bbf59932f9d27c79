"""Statements that change nothing in what the code does, but lead MicroPython to store it better."""

import ast
import keyword
from collections import Counter
from collections.abc import Iterator

from .names import CACHED, PLACES, short_name
from .trees import defined_by, names_in, walk

_QUICK_LOCALS = 16
_FOLDED = ast.Constant, ast.Tuple, ast.UnaryOp, ast.BinOp, ast.unaryop, ast.operator, ast.Load


def names_first() -> str:
    """The first names take a byte less at each use, and names in a row keep their places in the look-up's cache."""
    return f"if not __name__: {', '.join(map(short_name, range(1, CACHED + 1)))}"


def texts_as_names(tree: ast.Module) -> str:
    """A text that the compiler has first seen as a name is packed with the names, and needs no objects of its own."""
    texts = {str(node.value) for node in walk(tree) if isinstance(node, ast.Constant) and _is_a_name(node.value)}
    return f"if False: {', '.join(sorted(texts))}" if texts else ""


def globals_in_place(tree: ast.Module) -> str:
    """Grows the module's table to its size, and then gives the first choice of a place to the short names."""
    own = {name for node in tree.body for name in defined_by(node)}
    short = [name for name in map(short_name, range(PLACES)) if name in own]
    names = [*short, *sorted(own - set(short))]
    placing = " = ".join([*names, "constants", "None"])
    return "\n".join([placing, f"del {', '.join(names)}", placing])


def constant_objects(tree: ast.Module) -> str:
    """For `pico/heap.py`, which must lead the collector to them. Equal literals of one module are one object."""
    values = [eval(ast.unparse(node)) for node in _constant_expressions(tree)]
    objects = {repr(value) for value in values if not _is_a_name(value) and not _is_small(value)}
    return f"constants = [{', '.join(sorted(objects))}]"


def put_busy_locals_first(tree: ast.Module) -> None:
    """The first 16 of a function are quicker to reach."""
    for code in (node for node in walk(tree) if isinstance(node, ast.FunctionDef) and not node.decorator_list):
        arguments = {argument.arg for argument in code.args.args}
        own = names_in(code, ast.Store) - arguments
        if len(own) > 2 * _QUICK_LOCALS:
            uses = Counter(node.id for node in walk(code) if isinstance(node, ast.Name) and node.id in own)
            busiest = [name for name, _ in uses.most_common(_QUICK_LOCALS - len(arguments))]
            code.body[:0] = ast.parse(" = ".join([*busiest, "None"])).body


def _constant_expressions(node: ast.AST) -> Iterator[ast.AST]:
    """The compiler folds each into one value."""
    if isinstance(node, ast.expr) and _is_folded(node):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from _constant_expressions(child)


def _is_folded(node: ast.AST) -> bool:
    return isinstance(node, _FOLDED) and all(map(_is_folded, ast.iter_child_nodes(node)))


def _is_small(value: object) -> bool:
    return value is None or (isinstance(value, int) and abs(value) < 1 << 30)


def _is_a_name(value: object) -> bool:
    return isinstance(value, str) and value.isidentifier() and not keyword.iskeyword(value)
