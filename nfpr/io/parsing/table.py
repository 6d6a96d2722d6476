"""Delimited tables, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Integer, Labels, Mask, Real
from nfpr.errors import InputError
from nfpr.io.parsing.header import (
    column_key,
    delimiter_of,
    find_header,
    first_row,
    is_rule,
    split_cells,
    starts_with_number,
    titles_at,
    trimmed,
)
from nfpr.io.parsing.plain_cells import PlainCells
from nfpr.io.parsing.text import TextFile

_COMMENT_MARKS = ("#", "!")
# What a spreadsheet shows for a failed formula, in any language: #N/A, #DIV/0!, #NAME?, #NV.
_CELL_ERROR = re.compile(r"#(?:[¡¿]?[^\W\da-z_][^\sa-z]*[!?]|[^\W\da-z_]/\w|NV)")
_NUMBER_SPELLINGS = str.maketrans({"\u2212": "-"})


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
        row_word: What messages call an entry of ``lines``.
    """

    name: str
    titles: list[str]
    cells: Labels | PlainCells
    lines: Integer
    delimiter: str
    row_word: str = "line"

    def labels(self, column: int) -> Labels:
        """A column of labels, none of them empty."""
        labels = np.array([cell.strip().removeprefix("'") for cell in self.cells[:, column]])
        self.refuse(labels == "", column, "is empty")
        errors = [label for label in set(labels.tolist()) if _CELL_ERROR.fullmatch(label)]
        self.refuse(np.isin(labels, errors), column, "is a spreadsheet's error, not a label")
        return labels

    def numbers(self, column: int, may_be_infinite: Mask | bool = False) -> Real:
        """A column of numbers. Where ``may_be_infinite``, NaN and empty cells pass as well."""
        known = self.cells.numbers if isinstance(self.cells, PlainCells) else {}
        try:
            values = (known[column] if column in known else self.cells[:, column]).astype(float)
        except ValueError:
            values = self._respelled(column)
        else:
            self._refuse_thousands_points(column)
        self.refuse(~(np.isfinite(values) | may_be_infinite), column, "is not a finite number")
        return values

    def _refuse_thousands_points(self, column: int) -> None:
        """Beside decimal commas, 1.250 is more likely 1250 than 1.25."""
        if self.delimiter != "," and re.search(r"\d,\d", " ".join(self.cells[:20, :].ravel())):
            cells = self.cells[:, column]
            grouped = [bool(re.fullmatch(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*", c)) for c in cells]
            self.refuse(np.array(grouped), column, "has a point, in a table with decimal commas")

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """The table with other titles for some columns, by title or by number from 1.

        Names that it lacks do no harm.
        """
        by_key = {column_key(old): new for old, new in names.items()}
        keys = [column_key(title) for title in self.titles]
        by_number = {key: new for key, new in by_key.items() if key not in keys}
        titles = [
            by_key.get(key, by_number.get(str(number), title))
            for number, (key, title) in enumerate(zip(keys, self.titles, strict=True), start=1)
        ]
        return replace(self, titles=titles)

    def only(self, columns: list[int]) -> "Table":
        """Some of the columns."""
        return replace(self, titles=[self.titles[n] for n in columns], cells=self.cells[:, columns])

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
                f"{self.name}, {self.row_word} {self.lines[row]}, column {self.titles[column]}: "
                f"{self.cells[row, column][:40]!r} {cause}"
            )


def parse_table(
    file: TextFile,
    is_known: Callable[[str], bool],
    expected: str,
    names: Mapping[str, str] | None = None,
) -> Table:
    """The table below the line that names the most known columns.

    Args:
        is_known: Whether a title is one that the caller reads.
        expected: What the header should hold, for the message if no line does.
        names: The user's titles for some columns. By number, they stand in for a header.
    """
    names = names or {}
    renamed = {key for key in map(column_key, names) if not key.isdecimal()}
    if header := find_header(file, lambda title: is_known(title) or column_key(title) in renamed):
        return table_below(file, header[0], delimiter=header[1], named=names).renamed(names)
    if len(renamed) == len(names) or (table := bare_table(file, is_known)) is None:
        raise InputError(f"{file.name}: found no header row. Expected {expected}.")
    return table.renamed(names)


def bare_table(file: TextFile, is_known: Callable[[str], bool]) -> Table | None:
    """The rows of numbers in a file that has no known header.

    The titles are the line above them, if it fits, or else the columns' numbers.
    """
    if (row := first_row(file)) is None:
        return None
    delimiter = delimiter_of(file.lines[row])
    if not (width := len(split_cells(file.lines[row], delimiter))):
        return None
    above = next((line for line in reversed(file.lines[:row]) if line.strip(" ,;\t")), "")
    titles = split_cells(above.lstrip("#! "), delimiter)
    if len(titles) != width or not (any(map(is_known, titles)) or above.lstrip()[0] not in "#!"):
        titles = [str(number + 1) for number in range(width)]
    return table_below(file, row - 1, delimiter=delimiter, titles=titles)


def table_below(
    file: TextFile,
    header: int,
    stop: int | None = None,
    delimiter: str | None = None,
    titles: list[str] | None = None,
    named: Mapping[str, str] | None = None,
    zero_padding: bool = False,
) -> Table:
    """The rows between two line indices.

    A row with more values than titles is refused, because its columns may have shifted.

    Args:
        titles: They stand in for those in the ``header`` line.
        named: The user's titles. Their numbers may reach beyond the header's titles.
        zero_padding: Zeros beyond the last title do not count as values.
    """
    rows_below = filter(starts_with_number, file.lines[header + 1 : stop])
    delimiter = delimiter or delimiter_of(next(rows_below, ""))
    if not titles:
        titles, header = titles_at(file, header, delimiter)
    lines = file.lines[header + 1 : stop]
    if delimiter == "," and (plain := PlainCells.of(lines, len(titles))):
        return Table(file.name, titles, plain, header + 2 + np.arange(len(plain.lines)), delimiter)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    numbers, width = [], len(titles)
    try:
        for row in reader:
            if not "".join(row).strip() or _is_comment(row, width):
                continue
            line = header + 1 + reader.line_num
            if not rows and any(
                key.isdecimal() and width < int(key) <= len(row) for key in named or ()
            ):
                width = len(trimmed(row))
            if len(row) != width and not _fits(row, width, zero_padding):
                count = len(trimmed(row))
                hint = (
                    f". If the last has no title, name it by its number, as in --columns "
                    f"{count}=phase_deg (columns in a campaign file)."
                ) * (named is not None and count > width and not rows)
                raise InputError(
                    f"{file.name}, line {line}: {count} values for {width} columns{hint}"
                )
            rows.append(row[:width])
            numbers.append(line)
    except csv.Error as error:
        raise InputError(f"{file.name}, line {header + 1 + reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{file.name}: there are no rows below line {header + 1}")
    titles = [*titles, *map(str, range(len(titles) + 1, width + 1))][:width]
    return Table(file.name, titles, np.array(rows, dtype=object), np.array(numbers), delimiter)


def _fits(row: list[str], width: int, zero_padding: bool) -> bool:
    """Whether a row is long enough, and has nothing but padding beyond its last column."""
    padding = r"\s*(?:[+-]?0(?:[.,]0*)?(?:[eE][+-]?\d+)?)?\s*" if zero_padding else r"\s*"
    return len(row) > width and all(re.fullmatch(padding, cell) for cell in row[width:])


def _is_comment(row: list[str], width: int) -> bool:
    """A row is data if it begins with ``#N/A``, or is full and begins with a label like ``#12``."""
    first = row[0].strip()
    if not first.startswith(_COMMENT_MARKS):
        return first[:2] in ("--", "==") and is_rule("".join(row))
    if len(trimmed(row)) == width and re.fullmatch(r"#\w+", first):
        return False
    # A column that was too narrow for its number is saved as ####.
    overflowed = re.fullmatch("#{3,}", first) and len(trimmed(row)) == width > 1
    return not (_CELL_ERROR.fullmatch(first) or (overflowed and starts_with_number(row[1])))
