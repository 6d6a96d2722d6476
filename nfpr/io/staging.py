"""Write files so that a failure or an interruption leaves earlier ones whole."""

import hashlib
import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nfpr.errors import InputError

_LEDGER = ".nfpr-generated.json"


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
            _publish(Path(scratch), folder, outdated)
            created = []
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"{folder}: cannot write to this folder: {cause}") from None
    finally:
        for part in created:
            with suppress(OSError):
                part.rmdir()


@contextmanager
def staged_generated(folder: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """``staged``, for files with names that a lab also uses, such as ``campaign.toml``.

    Only what an earlier run generated, and nobody has changed since, is replaced or removed.
    """
    ledger, earlier = folder / _LEDGER, {}
    with suppress(OSError, ValueError):
        earlier = dict(json.loads(ledger.read_text()))
    untouched = {
        folder / name for name, digest in earlier.items() if _is_intact(folder, name, digest)
    }
    untouched -= {path for path in untouched if any(path.samefile(given) for given in inputs)}
    with staged(folder, outdated=untouched) as scratch:
        yield scratch
        names = [path.relative_to(scratch).as_posix() for path in _files_in(scratch)]
        for name in names:
            if os.path.lexists(folder / name) and folder / name not in untouched:
                raise InputError(
                    f"{folder / name} is your own file and would be overwritten. Write elsewhere."
                )
        (scratch / _LEDGER).write_text(
            json.dumps({name: _digest(scratch / name) for name in names})
        )


def _is_intact(folder: Path, name: str, digest: str) -> bool:
    path = folder / name
    return (
        path.resolve().is_relative_to(folder.resolve())
        and path.is_file()
        and _digest(path) == digest
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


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


def _publish(scratch: Path, folder: Path, outdated: Iterable[Path]) -> None:
    targets = {file: folder / file.relative_to(scratch) for file in _files_in(scratch)}
    refuse_overwriting([], targets.values())
    with _signals_deferred():
        for file, target in targets.items():
            target.parent.mkdir(exist_ok=True)
            file.replace(target)
        for path in set(outdated) - set(targets.values()):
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
