"""A folder's hidden record of which command wrote each file, and with what content."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nfpr.errors import InputError
from nfpr.io.publishing.unrecorded import unrecorded_outputs

LEDGER_FILE = ".nfpr-generated.json"


class Entry(NamedTuple):
    """Who wrote a file, and what."""

    command: str
    sha256: str


def read_ledger(folder: Path) -> dict[str, Entry]:
    """The entries of the files that are still there, by their paths within the folder."""
    entries: dict[str, Entry] = {}
    with suppress(OSError, ValueError, TypeError):
        entries = _entries(dict(json.loads((folder / LEDGER_FILE).read_bytes())))
    for name, command in unrecorded_outputs(folder, recorded=entries.keys()).items():
        entries[name] = Entry(command, checksum(folder / name))
    root = folder.resolve()
    # A path that leads elsewhere, through a link or "..", is nothing that nfpr wrote.
    return {
        name: entry
        for name, entry in entries.items()
        if (root / name).is_file() and (root / name).resolve() == root / name
    }


def _entries(content: dict) -> dict[str, Entry]:
    # Release 0.1.0 kept checksums alone, and only for these three commands.
    command = (
        "study" if "trials.csv" in content else "plan" if "options.csv" in content else "simulate"
    )
    return {
        name: Entry(command, value) if isinstance(value, str) else Entry(**value)
        for name, value in content.items()
    }


def write_ledger(entries: dict[str, Entry], path: Path) -> None:
    """Write the record."""
    path.write_text(json.dumps({name: entry._asdict() for name, entry in entries.items()}))


def checksum(path: Path) -> str:
    """A file's SHA-256."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Close any program that has it open. "
            "Nothing was changed."
        ) from None
