"""Any table whose titles say what it holds.

That covers the CSV of Rohde & Schwarz (``re:Trc1_S21``, ``reTrc1_S21``) and of Copper Mountain
(``! Stimulus(Hz), S21(dB)``), and the long tables of lab scripts.
"""

from dataclasses import replace

import numpy as np

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, frequency_column, is_axis, option, titled_block
from nfpr.io.parsing.header import column_key, find_header
from nfpr.io.parsing.table import Table, bare_table, table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, parse_title

NAME = "table"
_POSITIONS = {"theta", "phi", "angle", "az", "azimuth", "el", "elevation", "roll", "chi", *"xyz"}


def matches(file: TextFile) -> bool:
    """The last resort."""
    return True


def read(file: TextFile, hints: Hints) -> list[Block]:
    """The table or, if it holds a sweep for each of many positions, the first of those."""
    renamed = {key for key in map(column_key, hints.columns) if not key.isdecimal()}

    def is_known(title: str) -> bool:
        return is_axis(title) or column_key(title) in renamed or parse_title(title)[1] is not None

    if header := find_header(file, is_known):
        # Copper Mountain pads a displayed trace with a column of zeros that has no title.
        table = table_below(
            file, header[0], delimiter=header[1], named=hints.columns, zero_padding=True
        )
        return [_block(table, hints)]
    unknown = InputError(
        f"{file.name}: unknown format. If it is a plain table, name its columns by title or number "
        f"with {option('columns')}, as in 1=frequency_ghz, or use --values and --sweep."
    )
    # Until the user or a title says that it is a table, a fault as one is not the file's fault.
    is_table = hints != Hints()
    try:
        if (bare := bare_table(file, is_known)) is not None:
            is_table |= is_axis(bare.titles[0])
            return [_block(bare, hints)]
    except InputError:
        if is_table:
            raise
    raise unknown


def _block(table: Table, hints: Hints) -> Block:
    table = _with_axis(table.renamed(hints.columns), hints)
    # Rohde & Schwarz always exports hertz, and its older header does not say so.
    unit = "Hz" if any("trc" in title.lower() for title in table.titles) else None
    axis = frequency_column(table, hints)
    places = [
        index
        for index, title in enumerate(table.titles)
        if index != axis and (parse_title(title)[1] is None or is_position(title))
    ]
    repeats = axis is not None and len(set(table.cells[:, axis])) < len(table.lines)
    if hints.stacked or not (repeats and places and len(places) < len(table.titles) - 1):
        return titled_block(table, replace(hints, columns={}), unit)
    kept = [index for index in range(len(table.titles)) if index not in places]
    whole = titled_block(table.only(kept), replace(hints, columns={}), unit)
    return _first_position(whole, table, places)


def is_position(title: str) -> bool:
    """Whether a title such as ``angle_deg`` names where the probe is, not what it reads."""
    words = column_key(title).split("_")
    return words[0] in _POSITIONS and words[1:] in ([], ["deg"], ["rad"])


def _with_axis(table: Table, hints: Hints) -> Table:
    """A first column that has no title and only rises is the frequency, unless another is."""
    titles = [title or str(number) for number, title in enumerate(table.titles, start=1)]
    if (
        titles[0] == "1"
        and len(titles) > 1
        and not hints.sweep_hz
        and not any(map(is_axis, titles))
    ):
        first = table.numbers(0)
        if first[0] > 0 and (np.diff(first) > 0).all():
            titles[0] = "frequency"
    return replace(table, titles=titles)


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
    return Block(whole.frequencies_hz[first], columns, tuple(notes), unread=whole.unread)
