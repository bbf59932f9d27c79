"""The executor that the command line gives to work on many files."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

_Done = TypeVar("_Done")
_FEWEST = 24  # for fewer files, starting the processes takes longer than the work


class AllCores(Executor):
    def map(self, fn: Callable[..., _Done], *iterables: Iterable[Any], **settings: Any) -> Iterator[_Done]:
        columns = [list(iterable) for iterable in iterables]
        if len(columns[0]) < _FEWEST:
            yield from map(fn, *columns)
            return
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            yield from pool.map(fn, *columns, chunksize=4)
