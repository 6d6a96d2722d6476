"""Siglent SVA CSV: stacked traces, each with its parameter and format above its numbers."""

import re

from nfpr.errors import InputError
from nfpr.io.instruments.common import (
    Block,
    Hints,
    frequencies_of,
    frequency_column,
    unlabelled_columns,
)
from nfpr.io.parsing.header import first_row
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, parse_title, read_column

NAME = "Siglent SVA CSV"
_START = r"trace[ _]*name"


def matches(file: TextFile) -> bool:
    """Whether a trace is introduced by name and type."""
    return all(file.find(key, stop=file.head) is not None for key in (_START, r"meas[ _]*type"))


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each trace. Those of one parameter pair up later."""
    blocks = []
    start = file.find(_START)
    while start is not None:
        end, data = file.find(_START, start + 1), first_row(file, start)
        if (header := file.find(r".*formatted[ _]*data", start, data)) is None:
            raise InputError(f"{file.name}, line {start + 1}: this trace has no Formatted Data")
        name, form = (_setting(file, key, start, header) for key in (r"meas[ _]*type", "format"))
        if not re.fullmatch(r"[\w/]+", name):
            raise InputError(f"{file.name}, line {start + 1}: this trace has no valid Meas Type")
        table = table_below(file, header, end)
        part = Part.DEGREES if form.lower() == "phase" else parse_title(f"{name} {form}")[1]
        if part is None or len(table.titles) != 2:
            columns = unlabelled_columns(table, list(range(1, len(table.titles))), hints, name)
        else:
            columns = [read_column(table, 1, name, part)]
        frequencies_hz = frequencies_of(table, frequency_column(table, hints), hints, "Hz")
        blocks.append(Block(frequencies_hz, columns))
        start = end
    return blocks


def _setting(file: TextFile, key: str, start: int, stop: int) -> str:
    if (index := file.find(key, start, stop)) is None:
        return ""
    return re.split(key, file.lines[index], flags=re.IGNORECASE)[1].strip(' ,;\t"')
