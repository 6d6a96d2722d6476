"""Write files so that a failure or an interruption leaves earlier ones whole."""

import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nfpr.errors import InputError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl


@contextmanager
def staged(folder: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files all move into ``folder`` when the context ends well, or none.

    Entering proves that ``folder`` is writable. ``outdated`` files go as the new ones arrive.
    Files of the same names are replaced, so commands write through ``publishing``.
    The scratch folders that killed runs have left in ``folder`` are removed.
    """
    created = _missing(folder)
    # Not tempfile's: on Windows, its mode 0o700 admits only the user and administrators (see
    # os.mkdir in Python's manual), and files keep that restriction when they move.
    scratch = folder / f".nfpr-{secrets.token_hex(4)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(folder)
        with _claimed(scratch):
            scratch.mkdir()
            try:
                yield scratch
                with _signals_deferred():
                    _move_in(scratch, folder, outdated)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
        created = []
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"{folder}: cannot write to this folder: {cause}") from None
    finally:
        _remove_if_empty(created)


def files_in(folder: Path) -> list[Path]:
    """Every file below a folder, hidden ones last."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(files, key=lambda path: (path.name.startswith("."), path))


@contextmanager
def _claimed(scratch: Path) -> Iterator[bool]:
    """Lock a file beside a scratch folder, and say whether that could be done.

    The system lifts the lock when its process ends, however that happens. A file system without
    locks grants none, so that no scratch folder there ever counts as abandoned.
    """
    lock, is_held = scratch.with_name(f"{scratch.name}.lock"), False
    try:
        with lock.open("ab") as file:
            with suppress(OSError):
                if sys.platform == "win32":
                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                else:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_held = True
            yield is_held
    finally:
        if not os.path.lexists(scratch):
            with suppress(OSError):
                lock.unlink()


def _remove_abandoned(folder: Path) -> None:
    for scratch in folder.glob(".nfpr-" + "[0-9a-f]" * 8):
        with suppress(OSError), _claimed(scratch) as is_abandoned:
            if is_abandoned:
                shutil.rmtree(scratch)


def _missing(folder: Path) -> list[Path]:
    return [part for part in (folder, *folder.parents) if not os.path.lexists(part)]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _move_in(scratch: Path, folder: Path, outdated: Iterable[Path]) -> None:
    """Set the earlier files aside, bring the new ones in, and undo it all if one step fails."""
    arrivals = {folder / file.relative_to(scratch): file for file in files_in(scratch)}
    # Nothing can fail after the last file, so it replaces its forerunner in one step.
    leaving = dict.fromkeys([*outdated, *list(arrivals)[:-1]])
    aside = scratch.with_name(f"{scratch.name}-earlier")
    moved: list[tuple[Path, Path]] = []
    created: list[Path] = []
    try:
        for path in arrivals:
            if path.is_dir():
                raise InputError(f"{path}: a folder stands where this file should be written")
        for path in filter(os.path.lexists, leaving):
            shelf = aside / path.relative_to(folder)
            shelf.parent.mkdir(parents=True, exist_ok=True)
            moved.append((path, path.replace(shelf)))
        for path, file in arrivals.items():
            created[:0] = _missing(path.parent)
            path.parent.mkdir(parents=True, exist_ok=True)
            moved.append((file, file.replace(path)))
    except OSError as error:
        state = f"Some earlier files could not be put back, and are in {aside}."
        if _move_back(moved):
            state = "Nothing was changed."
            shutil.rmtree(aside, ignore_errors=True)
        _remove_if_empty(created)
        raise InputError(
            f"{path} cannot be replaced: {error.strerror or error}. Close any program that has it "
            f"open, or write elsewhere. {state}"
        ) from None
    shutil.rmtree(aside, ignore_errors=True)


def _move_back(moved: list[tuple[Path, Path]]) -> bool:
    """Whether every move could be undone."""
    whole = True
    for origin, place in reversed(moved):
        try:
            shutil.move(place, origin)
        except OSError:
            whole = False
    return whole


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
