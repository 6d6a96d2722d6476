"""Text files, in whatever encoding and line ends they were saved."""

import codecs
import hashlib
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from nfpr.errors import InputError

MOST_BYTES = 2_000_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class TextFile:
    """A decoded file, with ``\\n`` for every line end."""

    name: str
    text: str
    sha256: str


def read_text(path: str | PathLike[str]) -> TextFile:
    """Read UTF-8, UTF-16, UTF-32 or, failing those, Latin-1."""
    try:
        if (size := Path(path).stat().st_size) > MOST_BYTES:
            raise InputError(f"{path}: {size / 1e9:.1f} GB is over the limit of 2 GB for a file")
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    if _CONTROL.search(text, 0, 65536):
        raise InputError(f"{path}: this is not a text file. Save a workbook as CSV first.")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return TextFile(str(path), text, hashlib.sha256(content).hexdigest())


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
