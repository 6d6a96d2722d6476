"""Any table whose titles say what it holds.

That covers the CSV of Rohde & Schwarz (``re:Trc1_S21``, ``reTrc1_S21``) and of Copper Mountain
(``! Stimulus(Hz), S21(dB)``), and the long tables of lab scripts.
"""

from dataclasses import replace

import numpy as np

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, frequency_column, is_axis, option, titled_block
from nfpr.io.parsing.table import (
    Table,
    column_key,
    delimiter_of,
    find_header,
    first_row,
    split_cells,
    table_below,
)
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, parse_title

NAME = "table"
_POSITIONS = (
    "theta",
    "phi",
    "angle",
    "az",
    "azimuth",
    "el",
    "elevation",
    "roll",
    "chi",
    "x",
    "y",
    "z",
)


def matches(file: TextFile) -> bool:
    """The last resort."""
    return True


def read(file: TextFile, hints: Hints) -> list[Block]:
    """The table or, if it holds a sweep for each of many positions, the first of those."""
    table = find_table(file, hints)
    if any(not title for title in table.titles):
        table = _numbered(table, hints)
    # Rohde & Schwarz always exports hertz, and its older header does not say so.
    unit = "Hz" if any("trc" in title.lower() for title in table.titles) else None
    axis = frequency_column(table, hints)
    places = [
        index
        for index, title in enumerate(table.titles)
        if index != axis and (parse_title(title)[1] is None or is_position(title))
    ]
    repeats = axis is not None and len(set(table.cells[:, axis])) < len(table.lines)
    if not (repeats and places and len(places) < len(table.titles) - 1):
        return [titled_block(table, replace(hints, columns={}), unit)]
    kept = [index for index in range(len(table.titles)) if index not in places]
    values = replace(table, titles=[table.titles[i] for i in kept], cells=table.cells[:, kept])
    whole = titled_block(values, replace(hints, columns={}), unit)
    return [_first_position(whole, table, places)]


def is_position(title: str) -> bool:
    """Whether a title such as ``angle_deg`` names where the probe is, not what it reads."""
    words = column_key(title).split("_")
    return words[0] in _POSITIONS and words[1:] in ([], ["deg"], ["rad"])


def find_table(file: TextFile, hints: Hints) -> Table:
    """The table, with the user's titles. Without a header, its titles are empty."""
    renamed = {column_key(title) for title in hints.columns}

    def is_known(title: str) -> bool:
        return is_axis(title) or column_key(title) in renamed or parse_title(title)[1] is not None

    if header := find_header(file, is_known):
        return table_below(file, header[0], delimiter=header[1]).renamed(hints.columns)
    if (row := first_row(file)) is None:
        raise InputError(f"{file.name}: not a known format, and no line holds a row of numbers")
    delimiter = delimiter_of(file.lines[row])
    width = len(split_cells(file.lines[row], delimiter))
    above = next((line for line in reversed(file.lines[:row]) if line.strip(" ,;\t")), "")
    titles = split_cells(above.lstrip("#! "), delimiter)
    if len(titles) != width or not (any(map(is_known, titles)) or above.lstrip()[0] not in "#!"):
        titles = [""] * width
    return table_below(file, row - 1, delimiter=delimiter, titles=titles).renamed(hints.columns)


def _numbered(table: Table, hints: Hints) -> Table:
    """Titles for a file without any. A first column that only rises is the frequency."""
    first = table.numbers(0)
    swept = len(table.titles) > 1 and first[0] > 0 and (np.diff(first) > 0).all()
    titles = [title or str(number) for number, title in enumerate(table.titles, start=1)]
    table = replace(table, titles=titles).renamed(hints.columns)
    if swept and not hints.sweep_hz and table.titles[0] == "1":
        table.titles[0] = "frequency"
    return table


def _first_position(whole: Block, table: Table, places: list[int]) -> Block:
    positions = np.unique(table.cells[:, places].astype(str), axis=0, return_inverse=True)[
        1
    ].ravel()
    first = positions == positions[0]
    names = ", ".join(table.titles[index] for index in places)
    notes = [f"The table holds {positions.max() + 1} positions ({names}); this is the first."]
    if first.sum() != len(np.unique(whole.frequencies_hz[first])):
        raise InputError(
            f"{table.name}: frequencies repeat at one position. See {option('columns')}."
        )
    columns = []
    for column in whole.columns:
        pairs = np.unique(np.column_stack([whole.frequencies_hz, column.values]), axis=0)
        if (
            column.part in (Part.DEGREES, Part.RADIANS)
            and len(pairs) == first.sum()
            and positions.max() > 2
        ):
            notes.append(
                f"The phase of {column.name} is the same at every position, so it is left out."
            )
        else:
            columns.append(column._replace(values=column.values[first]))
    return Block(whole.frequencies_hz[first], columns, (*whole.notes, *notes))
