"""Files that are lines of numbers between lines of text."""

import re

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.parsing.text import TextFile

_DECIMAL_COMMA = re.compile(r"\d,\d.*[\s;]|[\s;].*\d,\d")
# Fortran writes 1.5D-03, and drops the letter from 1.5-100.
_FORTRAN_EXPONENT = re.compile(r"(?<=\d)(?:[dD]|(?=[+-]\d{3}\b))")


def split_numbers(line: str) -> list[float] | None:
    """The numbers of a line, separated by spaces, commas or semicolons. None if it has text."""
    line = line.strip(" \t,;").replace("\u2212", "-")
    if "," in line and "." not in line and _DECIMAL_COMMA.search(line):
        line = line.replace(",", ".")
    words = line.replace(",", " ").replace(";", " ").replace('"', " ").split()
    try:
        return list(map(float, words))
    except ValueError:
        try:
            return [float(_FORTRAN_EXPONENT.sub("e", word)) for word in words]
        except ValueError:
            return None


def complex_number(cell: str) -> complex | None:
    """A cell as MATLAB, NumPy or a spreadsheet writes it, such as ``0.5-2e-3i``. None for text."""
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.strip().replace("\u2212", "-")).replace("+-", "-")
    # Brackets around a real number are a spreadsheet's minus sign.
    if "(" in text and not re.search(r"[ij]\)", text):
        return None
    try:
        return complex(re.sub(r"\*?[iI](?=\)?$)", "j", text.replace(",", ".")))
    except ValueError:
        return None


class Cursor:
    """Reads a file line by line, past empty lines and comments, which may end a line too."""

    def __init__(self, file: TextFile, comments: tuple[str, ...] = ()) -> None:
        self.file, self._comments, self.index = file, comments, 0

    def fail(self, cause: str) -> InputError:
        """An error at the line that was read last."""
        return InputError(f"{self.file.name}, line {max(self.index, 1)}: {cause}")

    def peek(self) -> str:
        """The next line that counts, or nothing at the end of the file."""
        lines = self.file.lines
        while self.index < len(lines):
            line = lines[self.index]
            for mark in self._comments:
                line = line.partition(mark)[0]
            if line.strip(",; \t"):
                return line.strip()
            self.index += 1
        return ""

    def text(self, what: str) -> str:
        """Take the next line."""
        if not (line := self.peek()):
            raise InputError(f"{self.file.name}: the file ends where {what} should follow")
        self.index += 1
        return line

    def numbers(self, count: int, what: str, exactly: bool = True) -> list[float]:
        """Take a line of ``count`` finite numbers, or the first ``count`` of more."""
        line = self.text(what)
        values = split_numbers(line) or []
        if (
            len(values) < count
            or (exactly and len(values) > count)
            or not abs(sum(values)) < np.inf
        ):
            raise self.fail(f"expected {what} ({count} numbers), found {line[:60]!r}")
        return values[:count]

    def count(self, value: float, what: str) -> int:
        """A count from a header, which the rest of the file must be long enough for."""
        if value != int(value) or value < 1:
            raise self.fail(f"{value:g} is no valid number of {what}")
        if value > len(self.file.lines) - self.index:
            raise self.fail(f"the file is cut short: it has no room for {value:g} {what}")
        return int(value)

    def rows(self, rows: float, count: int, what: str, exactly: bool = True) -> Real:
        """Take ``rows`` lines of numbers."""
        return np.array(
            [self.numbers(count, what, exactly) for _ in range(self.count(rows, "rows"))]
        )

    def finish(self) -> None:
        """Refuse anything that is left."""
        if self.peek():
            raise self.fail(f"more follows than the header announced: {self.text('')[:60]!r}")
