"""Share independent pieces of work between this process and helpers on the other cores.

This process works too, so a short job never waits for a helper to start. loky starts helpers
afresh on every system, and does not run the user's script again in them.
"""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import psutil

from nfpr.runtime.memory import available_bytes
from nfpr.runtime.threads import limiting_threads, next_of, thread_count

# Work that is done by then is not worth a helper's imports.
_PATIENCE_SECONDS = 1.0
_PROCESS_BYTES = 4e8


class Crew(NamedTuple):
    """How the cores are shared: the processes, this one included, and the threads of each."""

    processes: int
    threads: int

    @classmethod
    def plan(cls, pieces: int, bytes_each: float | None) -> "Crew":
        """As many processes as the cores and the memory allow. One if the need is unknown."""
        if (cores := thread_count()) == 1 or pieces == 1 or bytes_each is None:
            return cls(1, cores)
        from loky import cpu_count  # It knows a container's share of the cores.

        cores = min(cores, cpu_count())
        fitting = int(available_bytes() / (bytes_each + _PROCESS_BYTES))
        processes = max(min(cores, pieces, fitting), 1)
        return cls(processes, cores // processes)


def shared_out(
    work: Callable[[Any], Any], pieces: dict[int, Any], crew: Crew
) -> Generator[tuple[int, Any], None, None]:
    """The number and the outcome of each piece, as they are finished.

    A piece has as many threads here as in a helper, so its outcome is the same to the last bit.
    One that a helper cannot finish, for whatever cause, is done here.
    """
    waiting = deque(pieces.items())
    returned: SimpleQueue[tuple[int, Any]] = SimpleQueue()
    helpers = [
        _Helper(work, waiting, returned, crew.threads)
        for _ in range(min(crew.processes, len(pieces)) - 1)
    ]
    left = len(pieces)
    try:
        while left:
            if returned.empty() and (piece := next_of(waiting)):
                finished: tuple[int, Any] | None = piece[0], _do(work, piece[1], crew.threads)
            else:
                finished = _wait_for(returned)
            if finished:
                left -= 1
                yield finished
    finally:
        for helper in helpers:
            helper.dismiss()


def _wait_for(returned: SimpleQueue[tuple[int, Any]]) -> tuple[int, Any] | None:
    """On Windows, a wait without an end would not let Ctrl-C through."""
    with suppress(Empty):
        return returned.get(timeout=0.2)
    return None


def _do(work: Callable[[Any], Any], piece: Any, threads: int) -> Any:
    with limiting_threads(threads):
        return work(piece)


class _Helper:
    """A process, and the thread that hands it one piece after another."""

    def __init__(
        self,
        work: Callable[[Any], Any],
        waiting: deque[tuple[int, Any]],
        returned: SimpleQueue[tuple[int, Any]],
        threads: int,
    ) -> None:
        self._work, self._waiting, self._returned, self._threads = work, waiting, returned, threads
        self._dismissed, self._starting = threading.Event(), threading.Lock()
        self._process: Any = None
        threading.Thread(target=self._serve, args=(type(waiting[0][1]),), daemon=True).start()

    def _serve(self, kind: type) -> None:
        if self._dismissed.wait(_PATIENCE_SECONDS) or not self._waiting:
            return
        piece = None
        try:
            self._start(kind).result()
            while piece := next_of(self._waiting):
                future = self._process.submit(_do, self._work, piece[1], self._threads)
                self._returned.put((piece[0], future.result()))
        except BaseException:  # A fault in the work itself shows when it is done again.
            if piece:
                self._waiting.appendleft(piece)
            self.dismiss()

    def _start(self, kind: type) -> Future[str]:
        """The process is ready once it has imported the class of the pieces."""
        from loky import ProcessPoolExecutor

        with self._starting:
            if self._dismissed.is_set():
                raise CancelledError
            self._process = ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),))
            return self._process.submit(repr, kind)

    def dismiss(self) -> None:
        """End the process at once."""
        with self._starting:
            if self._process and not self._dismissed.is_set():
                self._process.shutdown(kill_workers=True)
            self._dismissed.set()


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def watch() -> None:
        with suppress(psutil.Error):
            psutil.Process(parent).wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
