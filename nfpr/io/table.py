"""Delimited tables with a header row, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nfpr.arrays import Integer, Labels, Mask, Real
from nfpr.errors import InputError
from nfpr.io.text import TextFile

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_LINES = 200
_COMMENT_MARKS = ("#", "!")
_NUMBER_SPELLINGS = str.maketrans({"\u2212": "-", "\u00a0": None})


def column_key(title: str) -> str:
    """A title without case, spacing or brackets: ``X (mm)`` gives ``x_mm``."""
    spelled = title.lower().replace("°", " deg").replace("µ", "u").replace("μ", "u")
    for letter, name in (("θ", "theta"), ("φ", "phi"), ("χ", "chi")):
        spelled = spelled.replace(letter, name)
    return "_".join(re.findall(r"[^\W_]+", spelled))


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a table, as text.

    Attributes:
        titles: The header row.
        cells: Shape (rows, columns).
        lines: The line of each row in the file.
        delimiter: What separates the cells.
    """

    name: str
    titles: list[str]
    cells: Labels
    lines: Integer
    delimiter: str

    def labels(self, column: int) -> Labels:
        """A column of labels, none of them empty."""
        labels = np.array([cell.strip() for cell in self.cells[:, column]])
        self.refuse(labels == "", column, "is empty")
        return labels

    def numbers(self, column: int, may_be_infinite: Mask | bool = False) -> Real:
        """A column of numbers. Where ``may_be_infinite``, NaN and empty cells pass as well."""
        cells = self.cells[:, column]
        try:
            values = cells.astype(float)
        except ValueError:
            values = self._respelled(column)
        self.refuse(~(np.isfinite(values) | may_be_infinite), column, "is not a finite number")
        return values

    def _respelled(self, column: int) -> Real:
        """Numbers with decimal commas or typographic signs."""
        cells = [cell.translate(_NUMBER_SPELLINGS).strip() for cell in self.cells[:, column]]
        commas = np.array(["," in cell for cell in cells])
        grouped = np.array([bool(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", c)) for c in cells])
        if any("." in cell for cell in cells):
            self.refuse(commas, column, "has a comma, and the column has decimal points too")
        elif self.delimiter == "," and (grouped == commas).all():
            self.refuse(grouped, column, "may hold a decimal comma or a thousands separator")
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                values[row] = float(cell.replace(",", ".") or "nan")
            except ValueError:
                self.refuse(np.arange(len(cells)) == row, column, "is not a number")
        return values

    def refuse(self, bad: Mask, column: int, cause: str) -> None:
        """Raise an error that names the first ``bad`` cell of a column, if there is one."""
        if bad.any():
            row = np.argmax(bad)
            raise InputError(
                f"{self.name}, line {self.lines[row]}, column {self.titles[column]}: "
                f"{self.cells[row, column][:40]!r} {cause}"
            )


def parse_table(file: TextFile, is_known: Callable[[str], bool], expected: str) -> Table:
    """Split a file into cells, below the line that names the most known columns.

    Args:
        is_known: Whether a ``column_key`` is one that the caller reads.
        expected: What the header should hold, for the message if no line does.
    """
    lines = file.text.split("\n")
    try:
        known, start, delimiter = _find_header(lines, is_known)
        if known < 2:
            raise InputError(f"{file.name}: found no header row. Expected {expected}.")
        titles = _trimmed(_split(lines[start].lstrip("#! "), delimiter))
        reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
        rows, numbers, width = [], [], len(titles)
        for row in reader:
            if not "".join(row).strip() or _is_comment(row, width):
                continue
            line = start + 1 + reader.line_num
            if len(row) != width and not len(_trimmed(row)) <= width <= len(row):
                raise InputError(
                    f"{file.name}, line {line}: {len(_trimmed(row))} values for the {width} "
                    f"columns named in line {start + 1}"
                )
            rows.append(row[:width])
            numbers.append(line)
    except csv.Error as error:
        raise InputError(f"{file.name}: cannot be read as a table: {error}") from None
    if not rows:
        raise InputError(f"{file.name}: there are no rows below the header in line {start + 1}")
    return Table(file.name, titles, np.array(rows, dtype=object), np.array(numbers), delimiter)


def _find_header(lines: list[str], is_known: Callable[[str], bool]) -> tuple[int, int, str]:
    """How many known columns the best line names, its index and its delimiter."""
    best = (0, 0, ",")
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in _DELIMITERS:
            # Spaces delimit only where nothing else does.
            if delimiter == " " and any(other in line for other in _DELIMITERS[:-1]):
                continue
            known = sum(is_known(column_key(title)) for title in _split(line, delimiter))
            if known > best[0]:
                best = (known, index, delimiter)
    return best


def _split(line: str, delimiter: str) -> list[str]:
    cells: list[str] = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _trimmed(row: Sequence[str]) -> list[str]:
    """The row without empty cells at its end."""
    cells = list(row)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _is_comment(row: list[str], width: int) -> bool:
    """A full row whose first cell is a label such as ``#12`` is data."""
    first = row[0].lstrip()
    is_label = len(_trimmed(row)) == width and re.fullmatch(r"#\w+", first)
    return first.startswith(_COMMENT_MARKS) and not is_label
