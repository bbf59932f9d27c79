"""Collects garbage in one pass over the heap.

The collector remembers 64 objects that it has yet to visit, and with more it goes over the whole heap again. It
begins at the globals of its caller. So those hold a chain that leads it through one module at a time, each after
those that it imports.
"""

import gc
import sys

_chain: "tuple[object, ...]" = ()


def collect() -> None:
    gc.collect()


def lay_chain(config: "dict[str, object]") -> None:
    """Call when all modules are loaded. The configuration is wide too, so its tables come before it."""
    global _chain
    order: list[str] = []
    for name in sys.modules:
        _visit(name, order, [])
    _chain = config, [value for value in config.values() if isinstance(value, (list, dict))]
    for name in reversed(order):
        _chain = _chain, sys.modules[name]  # the last of a pair is visited first


def _visit(name: str, order: "list[str]", above: "list[str]") -> None:
    if name in order or name in above or not name.startswith("_rosseck_fw.") or name not in sys.modules:
        return
    for value in sys.modules[name].__dict__.values():
        if isinstance(value, type):
            _visit(getattr(value, "__module__", ""), order, above + [name])
        elif isinstance(value, type(sys)):
            _visit(value.__name__, order, above + [name])
    order.append(name)
