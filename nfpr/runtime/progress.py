"""Progress reports from long computations. Nothing is shown unless someone listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Advance: TypeAlias = Callable[[], None]
Listener: TypeAlias = Callable[[str, int | None], AbstractContextManager[Advance]]
Reader: TypeAlias = Callable[[str], None]

_audience: ContextVar[tuple[Listener, Reader]] = ContextVar(
    "progress audience", default=(lambda *_: nullcontext(lambda: None), lambda _: None)
)


def current_listener() -> Listener:
    """Where stages go now."""
    return _audience.get()[0]


def stage(name: str, steps: int | None = None) -> AbstractContextManager[Advance]:
    """A stage of work. The context yields a function to call after each step."""
    return current_listener()(name, steps)


def tell(line: str) -> None:
    """A line for the person who waits."""
    _audience.get()[1](line)


@contextmanager
def listening(listener: Listener, reader: Reader | None = None) -> Iterator[None]:
    """Send every stage inside the context to ``listener``, and what is told to ``reader``."""
    token = _audience.set((listener, reader or _audience.get()[1]))
    try:
        yield
    finally:
        _audience.reset(token)
