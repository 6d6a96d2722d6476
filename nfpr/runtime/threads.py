"""Threads for loops whose bodies release the GIL.

Plain threads, unlike numba's own pools, are safe after a fork and under concurrent callers,
and they let Ctrl-C through between tasks.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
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
    """``task`` of each item. Meanwhile BLAS runs single-threaded, and so do nested calls.

    The calling thread works too, since a short job would be over before others have a core.
    """
    if (threads := thread_count()) == 1:
        return list(map(task, items))
    waiting, outcomes = deque(enumerate(items)), {}

    def work() -> None:
        token = _ALLOWED.set(1)
        try:
            while numbered := next_of(waiting):
                outcomes[numbered[0]] = task(numbered[1])
        finally:
            waiting.clear()  # After an error or Ctrl-C, the others stop too.
            _ALLOWED.reset(token)

    with limiting_threads(1):
        helpers = [_pool(os.getpid(), threads - 1).submit(work) for _ in range(threads - 1)]
        try:
            work()
        finally:
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
    return [outcomes[number] for number in range(len(outcomes))]


def next_of(waiting: deque[Item]) -> Item | None:
    """The first item, unless another thread has taken the last."""
    with suppress(IndexError):
        return waiting.popleft()
    return None


def limiting_threads(count: int) -> AbstractContextManager[object]:
    """Use ``count`` threads within the context."""
    return nullcontext() if count == _blas_threads() else _blas().limit(limits=count)


def use_one_thread() -> None:
    """Use a single thread from now on, in the whole process."""
    _blas().limit(limits=1)
