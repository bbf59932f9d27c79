"""Keeps the heap quick: to collect in one pass, and to allocate without a search.

The collector remembers 64 objects that it has yet to visit, and with more it goes over the whole heap again. It
begins at the globals of its caller. So those hold a chain that leads it through the firmware a little at a time.
"""

import gc
import sys

_LINK = 24  # objects; each may be a class with as many methods
_ROOMY_SLOTS = 200  # of a tuple that fits none of the holes between the lasting objects

_chain: "tuple[object, ...]" = ()


def collect() -> None:
    gc.collect()


def lay_chain(name: str) -> None:
    """`deploy` joins the firmware into this one module, and adds a list of its constants."""
    global _chain
    module = sys.modules[name]
    members = module.__dict__.pop("constants", []) + list(module.__dict__.values())
    for at in range(0, len(members), _LINK):
        _chain = tuple([_chain] + members[at : at + _LINK])
    _chain = module, _chain  # the first of a pair is visited last, and no function leads to it before


def fill_holes() -> None:
    """Call after a collection. Until the holes are filled again, each larger object searches all the heap for room."""
    address = id  # a builtin is slow to find
    room = address((0,) * _ROOMY_SLOTS)
    while address((room,)) < room:
        pass
