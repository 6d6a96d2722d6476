"""Delimited tables with a header row, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Integer, Labels, Mask, Real
from nfpr.errors import InputError
from nfpr.io.parsing.text import TextFile

_DELIMITERS = ",;\t|"
_NUMBER_AHEAD = r'[-+\u2212]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?"?(?:\s*[,;\t|]|\s+[-+\u2212\d]|\s*$)'
_STARTS_WITH_NUMBER = re.compile(rf'\s*"?\s*{_NUMBER_AHEAD}')
_HEADER_SEARCH_LINES = 200
_COMMENT_MARKS = ("#", "!")
_NUMBER_SPELLINGS = str.maketrans({"\u2212": "-"})


def column_key(title: str) -> str:
    """A title without case, spacing or brackets: ``X (mm)`` gives ``x_mm``."""
    spelled = title.lower().replace("°", " deg").replace("µ", "u").replace("μ", "u")
    for letter, name in (("θ", "theta"), ("φ", "phi"), ("χ", "chi")):
        spelled = spelled.replace(letter, name)
    return "_".join(re.findall(r"[^\W_]+", spelled))


def as_cells(labels: Labels) -> Labels:
    """Labels that a spreadsheet shows as text, not as formulas. Reading undoes this."""
    distinct, index = np.unique(labels, return_inverse=True)
    return np.array(["'" * (label[:1] in "=+-@'#!\t\r") + label for label in distinct])[index]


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
        labels = np.array([cell.strip().removeprefix("'") for cell in self.cells[:, column]])
        self.refuse(labels == "", column, "is empty")
        return labels

    def numbers(self, column: int, may_be_infinite: Mask | bool = False) -> Real:
        """A column of numbers. Where ``may_be_infinite``, NaN and empty cells pass as well."""
        cells = self.cells[:, column]
        try:
            values = cells.astype(float)
        except ValueError:
            values = self._respelled(column)
        else:
            self._refuse_thousands_points(column)
        self.refuse(~(np.isfinite(values) | may_be_infinite), column, "is not a finite number")
        return values

    def _refuse_thousands_points(self, column: int) -> None:
        """Beside decimal commas, 1.250 is more likely 1250 than 1.25."""
        if self.delimiter != "," and re.search(r"\d,\d", " ".join(self.cells[:20].ravel())):
            cells = self.cells[:, column]
            grouped = [bool(re.fullmatch(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*", c)) for c in cells]
            self.refuse(np.array(grouped), column, "has a point, in a table with decimal commas")

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """The table with other titles for some columns. Names that it lacks do no harm."""
        by_key = {column_key(old): new for old, new in names.items()}
        return replace(self, titles=[by_key.get(column_key(t), t) for t in self.titles])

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
    """The table below the line that names the most known columns.

    Args:
        is_known: Whether a title is one that the caller reads.
        expected: What the header should hold, for the message if no line does.
    """
    if (header := find_header(file, is_known)) is None:
        raise InputError(f"{file.name}: found no header row. Expected {expected}.")
    return table_below(file, header[0], delimiter=header[1])


def find_header(file: TextFile, is_known: Callable[[str], bool]) -> tuple[int, str] | None:
    """The index and the delimiter of the line with the most known titles, at least two."""
    best, most = None, 1
    for index, line in enumerate(file.lines[:_HEADER_SEARCH_LINES]):
        if _STARTS_WITH_NUMBER.match(line):
            continue
        # Spaces delimit only where nothing else does.
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or [" "]:
            if (known := sum(map(is_known, split_cells(line.lstrip("#! "), delimiter)))) > most:
                best, most = (index, delimiter), known
    return best


def table_below(
    file: TextFile,
    header: int,
    stop: int | None = None,
    delimiter: str | None = None,
    titles: list[str] | None = None,
) -> Table:
    """The rows between two line indices. ``titles`` stand in for those in the ``header`` line."""
    lines = file.lines[header + 1 : stop]
    delimiter = delimiter or delimiter_of(next(filter(_STARTS_WITH_NUMBER.match, lines), ""))
    titles = titles or split_cells(file.lines[header].lstrip("#! "), delimiter)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, numbers, width = [], [], len(titles)
    try:
        for row in reader:
            if not "".join(row).strip() or _is_comment(row, width):
                continue
            line = header + 1 + reader.line_num
            if len(row) != width and not len(_trimmed(row)) <= width <= len(row):
                raise InputError(
                    f"{file.name}, line {line}: {len(_trimmed(row))} values for {width} columns"
                )
            rows.append(row[:width])
            numbers.append(line)
    except csv.Error as error:
        raise InputError(f"{file.name}, line {header + 1 + reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{file.name}: there are no rows below line {header + 1}")
    return Table(file.name, titles, np.array(rows, dtype=object), np.array(numbers), delimiter)


def first_row(file: TextFile, start: int = 0) -> int | None:
    """The index of the first line that begins with a number."""
    return file.find(_NUMBER_AHEAD, start)


def delimiter_of(row: str) -> str:
    """What separates a row of numbers. Commas between digits may be decimal commas."""
    for mark in ";\t|":
        if mark in row.strip():
            return mark
    spaced = re.search(r"[\d\"] +[-+\d\"]", row)
    return "," if "," in row and ('","' in row or not spaced) else " "


def split_cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without empty ones at its end."""
    try:
        cells: list[str] = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return _trimmed([cell.strip() for cell in cells])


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
