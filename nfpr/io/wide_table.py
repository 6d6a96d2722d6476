"""A scanner's wide table: a row for each position, and columns for each frequency."""

import re
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.instruments.common import Hints, in_hertz, option
from nfpr.io.parsing.header import split_cells
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.table import Table, table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import VALUE_FORMS, Column, Trace, assemble, read_column
from nfpr.units import ANGLE_UNITS, LENGTH_UNITS, rounded_frequencies

_UNITS = "|".join(LENGTH_UNITS | ANGLE_UNITS)


class WideTable(NamedTuple):
    """The leading columns, the frequencies, and one trace of shape (positions, frequencies)."""

    positions: Table
    frequencies_hz: Real
    trace: Trace


def find_wide_header(file: TextFile) -> tuple[int, str, int] | None:
    """The last line that is titles, then frequencies: its index, delimiter and count of titles."""
    found = None
    for index, line in enumerate(file.lines[: max(file.head, 200)]):
        if not re.match(r'[#!\s"]*(freq|point|x|y|theta|phi|az)', line[:100].lower()):
            continue
        for delimiter in (mark for mark in ",;\t" if line.count(mark) >= 3):
            cells = split_cells(line, delimiter)
            numbers = [split_numbers(cell.replace(",", ".")) for cell in cells]
            titles = next((n for n, number in enumerate(numbers) if number), len(cells))
            rest = [number[0] for number in numbers[titles:] if number and len(number) == 1]
            rising = len(rest) == len(cells) - titles > 0 and rest == sorted(rest) and rest[0] > 0
            if titles >= 2 and rising:
                found = (index, delimiter, titles)
    return found


def parse_wide_table(file: TextFile, hints: Hints) -> WideTable:
    """Read the table. Units and the form of the values may stand in the text above it."""
    if (header := find_wide_header(file)) is None:
        raise InputError(f"{file.name}: found no header of position titles followed by frequencies")
    index, delimiter, leading = header
    table, above = table_below(file, index, delimiter=delimiter), "\n".join(file.lines[:index])
    numbers = np.array(
        [(split_numbers(t.replace(",", ".")) or [0])[0] for t in table.titles[leading:]]
    )
    form = hints.values or ("re-im" if re.search(r"real.*imag", above, re.IGNORECASE) else None)
    if form is None:
        raise InputError(f"{file.name}: say what the numbers are with {option('values')}")
    parts = VALUE_FORMS[form]
    distinct = np.unique(numbers)
    if not np.array_equal(np.repeat(distinct, len(parts)), numbers):
        raise InputError(
            f"{file.name}, line {index + 1}: {form} needs each frequency {len(parts)} times"
        )
    columns = []
    for offset, part in enumerate(parts):
        indices = range(leading + offset, len(table.titles), len(parts))
        values = [read_column(table, column, "value", part).values for column in indices]
        columns.append(Column("value", part, np.column_stack(values)))
    titles = table.renamed(hints.columns).titles[:leading]
    # The first title may head the row of frequencies, not the column of labels below it.
    titles = ["label" if t.lower().startswith("freq") else _with_unit(t, above) for t in titles]
    positions = Table(file.name, titles, table.cells[:, :leading], table.lines, delimiter)
    frequencies_hz = rounded_frequencies(in_hertz(distinct, None, hints, file.name))
    return WideTable(positions, frequencies_hz, assemble(columns, file.name)[0])


def _with_unit(title: str, above: str) -> str:
    match = re.search(rf"\b{re.escape(title)}\s*[(\[]({_UNITS})[)\]]", above, re.IGNORECASE)
    return f"{title}_{match[1]}" if match else title
