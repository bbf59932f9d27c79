"""Gives methods and globals names from the attributes' short list. Each name of its own would stay in the heap."""

import ast
import builtins
from collections import Counter
from collections.abc import Collection

from .names import CACHED, PLACES, free_places, short_name
from .trees import ANYONES, classes_of, defined_by, methods_of, names_in, walk

_KNOWN_TO_THE_COMPILER = "micropython", "range"
_JOINED = "loop", "start"


def borrow_builtins(tree: ast.Module) -> None:
    """As globals they are found at once, and otherwise only after the globals have been searched in vain."""
    # An interactive Python has more builtins than the board, such as `_`.
    borrowed = (names_in(tree, ast.Load) & set(dir(builtins))) - names_in(tree, ast.Store) - {"__name__"}
    tree.body.insert(0, ast.ImportFrom("builtins", [ast.alias(name) for name in sorted(borrowed)], 0))


def shorten_methods(loop: ast.Module, start: ast.Module, first: int, kept: Collection[str]) -> None:
    """`first` is the first place that no attribute has."""
    nodes = [node for node in walk(loop) + walk(start) if isinstance(node, ast.Attribute)]
    stored = {node.attr for node in nodes if isinstance(node.ctx, ast.Store)}
    imported = _foreign_names(loop)
    of_others = {node.attr for node in nodes if getattr(node.value, "id", "") in imported}
    unsure = {*kept, *stored, *of_others, *ANYONES}
    classes = [{code.name for code in methods_of(kind)} - unsure for kind in classes_of(loop)]
    short = {name: short_name(place) for name, place in free_places(classes, first).items()}
    for node in nodes:
        node.attr = short.get(node.attr, node.attr)
    for kind in classes_of(loop):
        for code in methods_of(kind):
            code.name = short.get(code.name, code.name)


def shorten_globals(loop: ast.Module, start: ast.Module, kept: Collection[str]) -> None:
    """The busiest get the places that are found at once. Call it when the arguments have their names."""
    nodes = walk(loop) + walk(start)
    arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
    unsure = {*kept, *arguments, *_KNOWN_TO_THE_COMPILER, *_in_the_heads_of_methods(loop)}
    uses = _weighed_uses(loop)
    names = {name for node in loop.body for name in defined_by(node)} - unsure
    by_use = sorted(names, key=lambda name: (-uses[name], name))
    free = [short_name(place) for place in range(1, PLACES) if short_name(place) not in arguments]
    quick = CACHED - (PLACES - 1 - len(free))
    # A foreign name is in the board's flash already, so only a busy one is worth another.
    foreign = _foreign_names(loop)
    chosen = by_use[:quick] + [name for name in by_use[quick:] if name not in foreign]
    short = dict(zip(chosen, free, strict=False))
    in_the_start = names_in(start, ast.Load)
    spare = [name for old, name in short.items() if old not in in_the_start]
    short |= zip((code.name for code in start.body if isinstance(code, ast.FunctionDef)), spare, strict=False)
    _rename(loop, short)
    _rename(start, short)


def _weighed_uses(tree: ast.Module) -> Counter[str]:
    """A use counts by the length of its function, since the longest are those that the tick was written into."""
    uses: Counter[str] = Counter()
    for code in (node for node in walk(tree) if isinstance(node, ast.FunctionDef)):
        names = [node.id for node in walk(code) if isinstance(node, ast.Name)]
        uses.update({name: count * len(names) for name, count in Counter(names).items()})
    return uses


def _in_the_heads_of_methods(tree: ast.Module) -> set[str]:
    """A default or a decorator would find a method of its new name first."""
    methods = [code for kind in classes_of(tree) for code in methods_of(kind)]
    return {name for code in methods for part in (code.args, *code.decorator_list) for name in names_in(part, ast.Load)}


def _foreign_names(tree: ast.Module) -> set[str]:
    return {name for node in tree.body if _is_foreign(node) for name in defined_by(node)}


def _is_foreign(node: ast.AST) -> bool:
    return isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and node.module not in _JOINED)


def _rename(tree: ast.Module, short: dict[str, str]) -> None:
    imports = [node for node in walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    own = {name for node in [*tree.body, *imports] for name in defined_by(node)}
    short = {name: short[name] for name in own & short.keys()}
    for node in imports:
        for alias in node.names:
            if _is_foreign(node):
                alias.asname = short.get(alias.asname or alias.name, alias.asname)
            else:
                alias.name = short.get(alias.name, alias.name)
    for statement in tree.body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            statement.name = short.get(statement.name, statement.name)
        is_viper = isinstance(statement, ast.FunctionDef) and statement.decorator_list  # its types are builtins
        for name in walk(statement):
            if isinstance(name, ast.Name) and not (is_viper and hasattr(builtins, name.id)):
                name.id = short.get(name.id, name.id)
