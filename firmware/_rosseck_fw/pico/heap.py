"""Keeps the heap quick: to collect in one pass, and to allocate without a search.

The collector remembers 64 objects that it has yet to visit, and with more it goes over the whole heap again. It
begins at the globals of its caller. So those hold a chain that leads it through the firmware a little at a time.
"""

import gc
import sys

_LINK = 24  # objects; each may be a class with as many methods
_ROOMY_SLOTS, _MOST_ROOMY_HOLES = 100, 32  # of a tuple that fits few of the holes between the lasting objects
_MOST_BLOCKS = 5000  # of 16 bytes; a heap that is nearly full may have no end in reach
_PACKING_BYTES = 8000

_chain: "list[object]" = [None]


def collect() -> None:
    gc.collect()


def lay_chain(name: str) -> None:
    """`deploy` joins the firmware into this one module, and adds a list of its constants."""
    module = sys.modules[name]
    members = module.__dict__.pop("constants", []) + list(module.__dict__.values())
    _chain.append(module)  # the later are visited first, and no function leads to it before
    _chain.append(())
    for at in range(0, len(members), _LINK):
        _chain[-1] = tuple([_chain[-1]] + members[at : at + _LINK])


def end_chain_with(readings: object) -> None:
    """Otherwise it is reached from the tick's locals, while some forty of those still wait."""
    _chain[0] = readings


def unload(name: str) -> None:
    """All that is in the heap slows every collection."""
    del sys.modules["_rosseck_fw.pico." + name]
    delattr(sys.modules["_rosseck_fw.pico"], name)


def leave_room(size: int) -> None:
    """Until `pack`, new objects lie beyond so many bytes. Those that only a start needs then leave no holes."""
    gc.threshold(-1)
    gc.collect()
    end = packed_end() + size
    for _ in range(_MOST_BLOCKS):
        if id((end,)) > end:
            break


def pack() -> None:
    """For the rest of a start, little garbage gathers between the objects that last."""
    gc.collect()
    gc.threshold(_PACKING_BYTES)


def end_start() -> None:
    unload("start")
    gc.threshold(-1)


def packed_end() -> int:
    """Where the objects would end with no holes between them. Call after a collection; it takes milliseconds."""
    return id(sys.path) + gc.mem_alloc()  # the path is among the first


def fill_holes(packed_end: int) -> None:
    """Call after a collection. Until the holes are filled again, each larger object searches all the heap for room."""
    address = id  # a builtin is slow to find
    for _ in range(_MOST_ROOMY_HOLES):
        room = address((0,) * _ROOMY_SLOTS)
        if room > packed_end:
            break
    while address((room,)) < room:
        pass
