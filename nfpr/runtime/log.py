"""The solver's log: entries at the level DEBUG of the logger ``nfpr``, with counts of the work."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, get_args

Work = Literal["operators", "factors", "fits"]
_work: ContextVar[Counter[Work]] = ContextVar("the work since the last entry")
_held: ContextVar[list[logging.LogRecord] | None] = ContextVar("held entries", default=None)


def count(kind: Work, number: int = 1) -> None:
    """Note that operators were built, matrices factorised, or vectors fitted."""
    _work.set(_work.get(Counter()) + Counter({kind: number}))


def report(stage: str, outcome: str) -> None:
    """Log what a stage did. The record has its ``stage``, and the ``work`` since the one before."""
    logger, held, work = logging.getLogger("nfpr"), _held.get(), _work.get(Counter())
    _work.set(Counter())
    counts = ", ".join(f"{kind}: {work[kind]}" for kind in get_args(Work))
    text, extra = f"{stage}: {outcome} [{counts}]", {"stage": stage, "work": work}
    if held is None:
        logger.debug(text, extra=extra)
    else:
        held.append(logger.makeRecord("nfpr", logging.DEBUG, "", 0, text, (), None, extra=extra))


@contextmanager
def holding_log() -> Iterator[list[logging.LogRecord]]:
    """Within the context, entries go into a list that can be sent to another process."""
    records: list[logging.LogRecord] = []
    token = _held.set(records)
    try:
        yield records
    finally:
        _held.reset(token)
