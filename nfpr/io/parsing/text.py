"""Text files, in whatever encoding and line ends they were saved."""

import codecs
import hashlib
import itertools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

from nfpr.errors import InputError
from nfpr.io.parsing.binary import is_workbook, sheet_as_text
from nfpr.runtime.memory import require_memory

MOST_BYTES = 1_000_000_000
MOST_LINES = 10_000_000
LONGEST_LINE = 1_000_000
# Cells take about this many times the room of their text while they are parsed.
_GROWTH = 12

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_ROW_OF_NUMBERS = re.compile(r'\s*+(?![#!]).*?\d"?[\s,;|]++"?[-+\u2212.]?\d')
_HEAD_ROWS, _LONGEST_HEAD = 100, 20_000


@dataclass(frozen=True)
class TextFile:
    """A decoded file, with ``\\n`` for every line end."""

    name: str
    text: str
    sha256: str

    @cached_property
    def lines(self) -> list[str]:
        """The lines, without their ends."""
        if (count := self.text.count("\n")) > MOST_LINES:
            raise InputError(f"{self.name}: {count} lines are over the limit of {MOST_LINES}")
        lines = self.text.split("\n")
        if len(longest := max(lines, key=len)) > LONGEST_LINE:
            raise InputError(
                f"{self.name}, line {lines.index(longest) + 1}: {len(longest)} characters are over "
                f"the limit of {LONGEST_LINE} for a line. A table has a line for each row."
            )
        return lines

    @cached_property
    def head(self) -> int:
        """How many lines to search for a header: any preamble, and the first rows of numbers."""
        if len(self.lines) <= _HEAD_ROWS:
            return len(self.lines)
        lines = enumerate(self.lines[:_LONGEST_HEAD])
        rows = (index for index, line in lines if _ROW_OF_NUMBERS.match(line))
        return next(itertools.islice(rows, _HEAD_ROWS, None), _LONGEST_HEAD)

    def find(self, pattern: str, start: int = 0, stop: int | None = None) -> int | None:
        """The index of the first line that begins with a pattern, whatever its case.

        Spaces and a quotation mark may stand before it.
        """
        expression = re.compile(rf'\s*+"?\s*+(?:{pattern})', re.IGNORECASE)
        indices = range(len(self.lines))[start:stop]
        return next((index for index in indices if expression.match(self.lines[index])), None)


_files_read: ContextVar[dict[Path, str] | None] = ContextVar("files read", default=None)


@contextmanager
def recording_inputs() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file that is read within the context."""
    files: dict[Path, str] = {}
    token = _files_read.set(files)
    try:
        yield files
    finally:
        _files_read.reset(token)
        if (outer := _files_read.get()) is not None:
            outer |= files


def name_within(folder: Path, path: Path) -> str:
    """A file's path within a folder, or its name if it lies elsewhere."""
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name


def named_from(folder: Path, checksums: dict[Path, str]) -> dict[str, str]:
    """Checksums by each file's name within a folder."""
    return {name_within(folder, path): sha256 for path, sha256 in checksums.items()}


def read_bytes(path: str | PathLike[str]) -> tuple[bytes, str]:
    """A file's content and its SHA-256. A name from Windows works on other systems too."""
    if "\\" in str(path) and not os.path.exists(path):
        path = Path(str(path).replace("\\", "/"))
    try:
        if (size := Path(path).stat().st_size) > MOST_BYTES:
            raise InputError(f"{path}: {size / 1e9:.1f} GB is over the limit of 1 GB for a file")
        if size > 1e7:
            require_memory(_GROWTH * size, f"Reading {path}", "Split it by frequency.")
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    sha256 = hashlib.sha256(content).hexdigest()
    if (files := _files_read.get()) is not None:
        files[Path(path)] = sha256
    return content, sha256


def split_part(path: str | PathLike[str]) -> tuple[str, str | None]:
    """The file and the part of it that a name such as ``book.xlsx#Run 2`` stands for."""
    whole, mark, part = str(path).rpartition("#")
    if mark and not os.path.exists(path) and os.path.isfile(whole):
        return whole, part
    return str(path), None


def read_text(path: str | PathLike[str]) -> TextFile:
    """Read UTF-8, UTF-16, UTF-32 or, failing those, Latin-1; or a sheet of a workbook."""
    whole, sheet = split_part(path)
    content, sha256 = read_bytes(whole)
    if is_workbook(whole, content):
        content = sheet_as_text(whole, content, sheet).encode()
    elif sheet is not None:
        raise InputError(f"{whole} is no workbook, so it has no sheet {sheet!r}")
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    if _CONTROL.search(text, 0, 65536):
        raise InputError(f"{path}: unknown format: this is not a text file or a workbook")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    return TextFile(str(path), text, sha256)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero high bytes of its digits and letters.
    start = content[:400]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return "utf-8"
