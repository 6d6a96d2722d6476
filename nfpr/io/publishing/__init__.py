"""How a command writes: all or nothing, and over no file but its own."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nfpr.errors import InputError
from nfpr.io.publishing.ledger import LEDGER_FILE, Entry, checksum, read_ledger, write_ledger
from nfpr.runtime.staging import files_in, staged


@contextmanager
def publishing(
    folder: Path, command: str, *, supersedes: bool = False, inputs: Iterable[Path] = ()
) -> Iterator["Publication"]:
    """A scratch folder, whose files replace only what ``command`` wrote and nobody has changed.

    Args:
        supersedes: The command's earlier files in the folder go, even if none takes their name.
        inputs: What the command reads. These stay, whoever wrote them.
    """
    outdated: list[Path] = []
    with staged(folder, outdated) as scratch:
        publication = Publication(folder, scratch, command)
        publication.reserve([], inputs)
        try:
            yield publication
        except InputError as error:  # A writer names its file where the user will look for it.
            raise InputError(str(error).replace(str(scratch), str(folder))) from None
        outdated += publication.close(supersedes)


class Publication:
    """One run's files, which wait in ``scratch`` on their way to ``folder``."""

    def __init__(self, folder: Path, scratch: Path, command: str) -> None:
        self.folder, self.scratch, self._command = folder, scratch, command
        self._inputs: set[tuple[int, int]] = set()

    def reserve(self, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
        """Stop now, and not after long work, if one of these names is not the command's to take."""
        self._inputs |= {_identity(path) for path in inputs if os.path.exists(path)}
        ledger = read_ledger(self.folder)
        for name in names:
            if objection := self._objection(name, ledger):
                raise InputError(f"{self.folder / name} {objection}")

    def close(self, supersedes: bool) -> list[Path]:
        """Check every name, record the new files, and give the earlier ones that must go."""
        new = {
            path.relative_to(self.scratch).as_posix(): Entry(self._command, checksum(path))
            for path in files_in(self.scratch)
        }
        self.reserve(new)
        ledger = read_ledger(self.folder)
        kept = {name: entry for name, entry in ledger.items() if name not in new}
        outdated = [name for name in kept if supersedes and not self._objection(name, ledger)]
        for name in outdated:
            del kept[name]
        write_ledger(kept | new, self.scratch / LEDGER_FILE)
        return [self.folder / name for name in outdated]

    def _objection(self, name: str, ledger: dict[str, Entry]) -> str | None:
        path, entry = self.folder / name, ledger.get(name)
        if not os.path.lexists(path):
            return None
        if path.is_dir():
            return "is a folder, where a file should be written. Write elsewhere."
        if path.exists() and _identity(path) in self._inputs:
            return "is an input and would be overwritten. Write elsewhere."
        if entry is None:
            cause = "is your own file"
        elif entry.command != self._command:
            cause = f"comes from nfpr {entry.command}"
        elif entry.sha256 != checksum(path):
            cause = "has changed since nfpr wrote it, so it is your own file"
        else:
            return None
        return f"{cause} and would be overwritten. Move it away, or write elsewhere."


def _identity(path: Path) -> tuple[int, int]:
    """What is the same under every name of a file."""
    status = path.stat()
    return status.st_dev, status.st_ino
