"""Write files so that a failure or an interruption leaves earlier ones whole."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nfpr.errors import InputError


@contextmanager
def staged(folder: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into ``folder`` when the context ends without error.

    Entering proves that ``folder`` is writable. ``outdated`` files go as the new ones arrive.
    """
    created = [part for part in (folder, *folder.parents) if not os.path.lexists(part)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".nfpr-", dir=folder) as scratch:
            yield Path(scratch)
            _publish(sorted(Path(scratch).iterdir()), folder, outdated)
            created = []
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"{folder}: cannot write to this folder: {cause}") from None
    finally:
        for part in created:
            with suppress(OSError):
                part.rmdir()


def refuse_overwriting(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Stop if an output would replace an input, under any of its names, or a folder."""
    protected = {_identity(path) for path in inputs if os.path.exists(path)}
    for output in filter(os.path.exists, outputs):
        if output.is_dir():
            raise InputError(f"{output}: a folder stands where this file should be written")
        if _identity(output) in protected:
            raise InputError(f"{output} is an input and would be overwritten. Write elsewhere.")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _publish(files: list[Path], folder: Path, outdated: Iterable[Path]) -> None:
    refuse_overwriting([], [folder / file.name for file in files])
    with _signals_deferred():
        for file in files:
            file.replace(folder / file.name)
        for path in set(outdated) - {folder / file.name for file in files}:
            path.unlink(missing_ok=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold Ctrl-C and termination until the context ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)
