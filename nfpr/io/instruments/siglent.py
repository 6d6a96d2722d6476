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
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, parse_title, read_column

NAME = "Siglent SVA CSV"
# A setting's value may stand before its key, if the columns have been exchanged.
_CELL = r'(?:[^,;\t]{0,200}[,;\t][\s"]*)?'
_START = _CELL + r"trace[ _]*name"
_TYPE = r"meas[ _]*type"


def matches(file: TextFile) -> bool:
    """Whether a trace is introduced by name and type."""
    return all(file.find(key, stop=file.head) is not None for key in (_START, _CELL + _TYPE))


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each trace. Those of one parameter pair up later."""
    blocks = []
    start = file.find(_START)
    while start is not None:
        end = file.find(_START, start + 1)
        if (header := file.find(r".*formatted[ _]*data", start, end)) is None:
            raise InputError(f"{file.name}, line {start + 1}: this trace has no Formatted Data")
        name, form = (_setting(file, key, start, header) for key in (_TYPE, "format"))
        if not re.fullmatch(r"[\w/]+", name):
            raise InputError(f"{file.name}, line {start + 1}: this trace has no valid Meas Type")
        table = table_below(file, header, end)
        part = Part.DEGREES if form.lower() == "phase" else parse_title(f"{name} {form}")[1]
        axis = frequency_column(table, hints)
        others = [index for index in range(len(table.titles)) if index != (axis or 0)]
        if part is None or len(others) != 1:
            columns = unlabelled_columns(table, others, hints, name)
        else:
            columns = [read_column(table, others[0], name, part)]
        frequencies_hz = frequencies_of(table, axis, hints, "Hz")
        blocks.append(Block(frequencies_hz, columns))
        start = end
    return blocks


def _setting(file: TextFile, key: str, start: int, stop: int) -> str:
    if (index := file.find(_CELL + key, start, stop)) is None:
        return ""
    before, after = re.split(key, file.lines[index], maxsplit=1, flags=re.IGNORECASE)
    return after.strip(' ,;\t"') or before.strip(' ,;\t"')
