"""Run independent tasks, on the cores here or on a Dask cluster, and keep what is finished."""

import hashlib
import io
import logging
import pickle
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from nfpr.errors import InputError
from nfpr.runtime.forecast import Outlook, forecast_stage
from nfpr.runtime.log import holding_log
from nfpr.runtime.threads import use_one_thread
from nfpr.runtime.workers import Crew, shared_out
from nfpr.version import __version__

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_LOG = logging.getLogger("nfpr")

Finished: TypeAlias = Generator[tuple[int, Any], None, None]


class Task(Protocol):
    """Work that carries all its inputs, so that it can travel to a worker."""

    def run(self) -> Any: ...


class Checkpoints(Protocol):
    """Keeps the outcomes of an unfinished run, by the fingerprints of their tasks."""

    def load(self, fingerprint: str) -> Any | None: ...

    def save(self, fingerprint: str, outcome: Any) -> None: ...


class Failure(NamedTuple):
    """The outcome of a task that could not be done. The others go on."""

    cause: str


class _Logged(NamedTuple):
    """A task that brings its log back from wherever it ran, with its entries together."""

    task: Task

    def run(self) -> tuple[Any, list[logging.LogRecord]]:
        with holding_log() as records:
            return self.task.run(), records


def run_tasks(
    name: str,
    tasks: Sequence[Task],
    scheduler: str | None = None,
    checkpoints: Checkpoints | None = None,
    outlook: Outlook | None = None,
) -> list[Any]:
    """The outcome of each task, in order."""
    prints = [_fingerprint(task) for task in tasks] if checkpoints else []
    outcomes = [checkpoints.load(p) for p in prints] if checkpoints else [None] * len(tasks)
    waiting = {n: task for n, task in enumerate(tasks) if outcomes[n] is None}
    outlook = outlook or Outlook()
    # The crew follows from all the tasks, so that a resumed run rounds as a whole one does.
    crew = Crew.plan(1 if scheduler else len(tasks), outlook.bytes_each)
    if is_logged := _LOG.isEnabledFor(logging.DEBUG) and (bool(scheduler) or crew.processes > 1):
        waiting = {n: _Logged(task) for n, task in waiting.items()}
    finished = _on_cluster(waiting, scheduler) if scheduler else _here(waiting, crew)
    with forecast_stage(name, len(waiting), crew.processes, outlook) as advance, closing(finished):
        for number, outcome in finished:
            if is_logged and not isinstance(outcome, Failure):
                outcome, records = outcome
                for record in records:
                    _LOG.handle(record)
            outcomes[number] = outcome
            if checkpoints and not isinstance(outcome, Failure):
                checkpoints.save(prints[number], outcome)
            advance()
    return outcomes


def _here(tasks: dict[int, Task], crew: Crew) -> Finished:
    """A task that fails beside others is tried again alone: they may have taken its memory."""
    failed = []
    with closing(shared_out(_attempt, tasks, crew)) as finished:
        for number, outcome in finished:
            if isinstance(outcome, Failure) and crew.processes > 1:
                failed.append(number)
            else:
                yield number, outcome
    yield from shared_out(_attempt, {n: tasks[n] for n in failed}, crew._replace(processes=1))


def _fingerprint(task: Task) -> str:
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.fast = True  # Equal values then give equal bytes, shared or not.
    pickler.dump((task, __version__))
    return hashlib.sha256(stream.getbuffer()).hexdigest()


def _attempt(task: Task) -> Any:
    try:
        return task.run()
    except (InputError, np.linalg.LinAlgError, MemoryError) as error:
        return Failure(str(error) or "out of memory")
    except Exception as error:
        return _unexpected(error)


def _unexpected(error: Exception) -> Failure:
    return Failure(f"unexpected {type(error).__name__}: {error}".removesuffix(": "))


def _attempt_on_worker(task: Task) -> Any:
    """A worker runs one task on each of its threads, so a task must not start more."""
    use_one_thread()
    return _attempt(task)


def _on_cluster(tasks: dict[int, Task], scheduler: str) -> Finished:
    """If the scheduler is lost, the tasks that it still owed fail."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In the checkout: pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    owed = dict(tasks)
    with _without_dask_logs(), client:
        try:
            for number, outcome in _collected(client, tasks):
                del owed[number]
                yield number, outcome
        except (CancelledError, OSError):
            lost = Failure(f"the Dask scheduler at {scheduler} was lost before this was finished")
            yield from ((number, lost) for number in owed)


def _collected(client: Any, tasks: dict[int, Task]) -> Finished:
    from distributed import KilledWorker, as_completed

    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"the scheduler at {client.scheduler.address} has no workers") from None
    futures = {client.submit(_attempt_on_worker, t, pure=False): n for n, t in tasks.items()}
    for future in as_completed(futures, loop=client.loop):
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = Failure("every worker that tried it died, perhaps for lack of memory")
        except Exception as error:
            if future.status != "error":
                raise ConnectionError from error
            outcome = _unexpected(error)
        yield futures.pop(future), outcome
        future.release()


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each call that a lost scheduler leaves unanswered."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
