"""Threads for loops whose bodies release the GIL.

Plain threads, unlike numba's own pools, are safe after a fork and under concurrent callers,
and they let Ctrl-C through between tasks.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ALLOWED: ContextVar[int | None] = ContextVar("threads", default=None)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries that are loaded)

    return ThreadpoolController().select(user_api="blas")


def _blas_threads() -> int:
    counts = [library.num_threads for library in _blas().lib_controllers]
    return min(counts, default=os.cpu_count() or 1)


def thread_count() -> int:
    """As many as BLAS may use, so that ``OMP_NUM_THREADS`` and threadpoolctl govern all threads."""
    return _ALLOWED.get() or _blas_threads()


@contextmanager
def threads_for_blas(wanted: bool) -> Iterator[None]:
    """Within the context BLAS has all threads, or one. ``thread_count`` stays as it is.

    Products of vectors gain nothing from threads, which then spin and hold up the others.
    """
    token = _ALLOWED.set(count := thread_count())
    try:
        with limiting_threads(count if wanted else 1):
            yield
    finally:
        _ALLOWED.reset(token)


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits no threads."""
    return ThreadPoolExecutor(threads)


def map_in_threads(task: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """``task`` of each item. Meanwhile BLAS runs single-threaded, and so do nested calls."""
    if (threads := thread_count()) == 1:
        return list(map(task, items))
    with limiting_threads(1):
        return list(_pool(os.getpid(), threads).map(task, items))


def limiting_threads(count: int) -> AbstractContextManager[object]:
    """Use ``count`` threads within the context."""
    return nullcontext() if count == _blas_threads() else _blas().limit(limits=count)


def use_one_thread() -> None:
    """Use a single thread from now on, in the whole process."""
    _blas().limit(limits=1)
