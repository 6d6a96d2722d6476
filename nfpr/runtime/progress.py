"""Progress reports from long computations. Nothing is shown unless someone listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Advance: TypeAlias = Callable[[], None]
Listener: TypeAlias = Callable[[str, int | None], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)


def stage(name: str, steps: int | None = None) -> AbstractContextManager[Advance]:
    """A stage of work. The context yields a function to call after each step."""
    listener = _listener.get()
    return listener(name, steps) if listener else nullcontext(lambda: None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send every stage inside the context to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
