"""How much memory a job may take, checked before it is taken."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from nfpr.errors import InputError, OutOfMemory

COMPLEX_BYTES = 16
_LIMIT_VARIABLE = "NFPR_MEMORY_GB"
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_needs: ContextVar[list[float] | None] = ContextVar("memory needs", default=None)


def available_bytes() -> float:
    """The least of free memory, a container's limit and the user's ``NFPR_MEMORY_GB``."""
    limits = [float(psutil.virtual_memory().available)]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            limits.append(address_space - process.memory_info().vms)
    if text := os.environ.get(_LIMIT_VARIABLE):
        try:
            limits.append(float(text) * 1e9)
        except ValueError:
            raise InputError(f"{_LIMIT_VARIABLE}={text!r} is not a number of gigabytes") from None
    return min(limits)


@contextmanager
def recording_needs() -> Iterator[list[float]]:
    """Collect the bytes that ``require_memory`` is asked for within the context."""
    needs: list[float] = []
    token = _needs.set(needs)
    try:
        yield needs
    finally:
        _needs.reset(token)


def require_memory(needed_bytes: float, task: str, advice: str) -> None:
    """Refuse ``task`` if it does not fit."""
    if (needs := _needs.get()) is not None:
        needs.append(needed_bytes)
    if needed_bytes > (available := available_bytes()):
        raise OutOfMemory(
            f"{task} needs about {needed_bytes / 1e9:.3g} GB of memory and "
            f"{available / 1e9:.3g} GB is available. {advice}"
        )
