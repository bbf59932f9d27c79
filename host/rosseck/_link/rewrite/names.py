"""Gives attributes and arguments short names, which MicroPython finds at the first try.

It keeps the place where it last found a name, for 64 names, and a search takes four times as long. A tick uses some
200. So all classes draw on one short list, whose nth name has the hash n and so has the same place in every object.
With another hash function the code would be slower, but no less right.
"""

import ast
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import count, product
from string import ascii_letters
from typing import TypeVar

from .trees import Trees, classes_of, defined_by, methods_of, walk

_Key = tuple[str, str]  # a module, which is empty for a public attribute, and a name
_Member = TypeVar("_Member", str, _Key)
CACHED, PLACES = 64, 256


def shorten_attributes(trees: Trees) -> int:
    """Returns the first place that it left free."""
    classes = [_attributes(module, kind) for module, tree in trees.items() for kind in classes_of(tree)]
    places = free_places(classes, 1)
    unsure = _also_others(trees)
    methods = {code.name for tree in trees.values() for kind in classes_of(tree) for code in methods_of(kind)}
    unsure |= {("", node.attr) for tree in trees.values() for node in _called(tree) if node.attr not in methods}
    for module, tree in trees.items():
        called = {node for node in _called(tree) if not node.attr.startswith("_")}
        foreign = {name for node in tree.body if isinstance(node, ast.Import) for name in defined_by(node)}
        for node in walk(tree):
            if isinstance(node, ast.Attribute) and node not in called and getattr(node.value, "id", "") not in foreign:
                key = _key(module, node.attr)
                node.attr = short_name(places[key]) if key in places and key not in unsure else node.attr
    return max(places.values()) + 1


def shorten_arguments(trees: list[ast.Module]) -> None:
    keywords = {node.arg for tree in trees for node in walk(tree) if isinstance(node, ast.keyword)}
    for tree in trees:
        functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
        for code in functions + [method for kind in classes_of(tree) for method in methods_of(kind)]:
            arguments = [argument for argument in code.args.args if argument.arg not in keywords]
            short = {argument.arg: short_name(place) for place, argument in enumerate(arguments, 1)}
            for node in walk(code):
                if isinstance(node, ast.arg):
                    node.arg = short.get(node.arg, node.arg)
                elif isinstance(node, ast.Name):
                    node.id = short.get(node.id, node.id)


def _called(tree: ast.Module) -> list[ast.Attribute]:
    callees = [node.func for node in walk(tree) if isinstance(node, ast.Call)]
    return [node for node in callees if isinstance(node, ast.Attribute)]


def _key(module: str, name: str) -> _Key:
    return module if name.startswith("_") else "", name


def _attributes(module: str, kind: ast.ClassDef) -> set[_Key]:
    stores = [node for node in walk(kind) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)]
    return {_key(module, node.attr) for node in stores if ast.unparse(node.value) == "self"}


def free_places(classes: list[set[_Member]], first: int) -> dict[_Member, int]:
    """Those that several classes share choose first, and then those of small classes, which have few places."""
    shared = Counter(key for keys in classes for key in keys)
    smallest = {key: min(len(keys) for keys in classes if key in keys) for key in shared}
    places: dict[_Member, int] = {}
    for key in sorted(shared, key=lambda key: (shared[key] == 1, smallest[key], key)):
        taken = {places.get(other) for keys in classes if key in keys for other in keys}
        places[key] = next(place for place in count(first) if place not in taken)
    return places


def _also_others(trees: Trees) -> set[_Key]:
    """Properties, and the fields of named tuples: they are read like attributes, and keep their names."""
    names = []
    for node in (node for tree in trees.values() for node in walk(tree)):
        if isinstance(node, ast.FunctionDef) and node.decorator_list:
            names.append(node.name)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "namedtuple":
            names += ast.literal_eval(node.args[1]).split()
    return {("", name) for name in names}


def short_name(place: int) -> str:
    return _names_by_hash()[place]


@cache
def _names_by_hash() -> dict[int, str]:
    names: dict[int, str] = {}
    for name in _all_names():
        names.setdefault(_hash(name), name)
        if len(names) == PLACES:
            break
    return names


def _all_names() -> Iterator[str]:
    """With a capital, which no name in the firmware has after a small letter at its start."""
    for letters in product(ascii_letters[:26], ascii_letters[26:], ["", *ascii_letters]):
        yield "".join(letters)


def _hash(name: str) -> int:
    value = 5381
    for byte in name.encode():
        value = (value * 33 ^ byte) & 0xFF
    return value
