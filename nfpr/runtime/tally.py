"""Counts of the solver's costly operations, for its log."""

from collections import Counter
from contextvars import ContextVar
from typing import Literal

_work: ContextVar[Counter[str]] = ContextVar("work since the last log entry")


def count(kind: Literal["operators", "factors", "fits"], number: int = 1) -> None:
    """Note that operators were built, matrices factorised, or vectors fitted."""
    _work.set(_work.get(Counter()) + Counter({kind: number}))


def take_counts() -> Counter[str]:
    """What was counted since the last call."""
    counts = _work.get(Counter())
    _work.set(Counter())
    return counts
