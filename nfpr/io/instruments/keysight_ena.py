"""Keysight ENA trace data: two columns of "Formatted Data", in a format that is not stated."""

import re

from nfpr.io.instruments.common import (
    Block,
    Hints,
    frequencies_of,
    frequency_column,
    unlabelled_columns,
)
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile

NAME = "Keysight ENA CSV"
_HEADER = r".{0,200}formatted[ _]*data"


def matches(file: TextFile) -> bool:
    """Whether the columns are called formatted data."""
    return file.find(_HEADER, stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each trace."""
    blocks: list[Block] = []
    end: int | None = 0
    while end is not None and (header := file.find(_HEADER, end)) is not None:
        number = re.search(r"trace\s*(\d+)", " ".join(file.lines[end:header]), re.IGNORECASE)
        end = file.find(r"#\s*(channel|trace)", header + 1)
        table = table_below(file, header, end)
        frequencies_hz = frequencies_of(table, frequency_column(table, hints), hints, "Hz")
        name = f"Trace {number[1] if number else len(blocks) + 1}"
        indices = list(range(1, len(table.titles)))
        blocks.append(Block(frequencies_hz, unlabelled_columns(table, indices, hints, name)))
    return blocks
