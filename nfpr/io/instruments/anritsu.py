"""Anritsu ShockLine and VectorStar CSV: a frequency column for each trace, names in a comment."""

import re

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, in_hertz, unlabelled_columns
from nfpr.io.parsing.header import column_key, split_cells
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, parse_title, read_column

NAME = "Anritsu CSV"
_HEADER = r'pnt"?\s*[,;\t]'


def matches(file: TextFile) -> bool:
    """Whether the first column counts points."""
    return file.find(_HEADER, stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each trace."""
    table = table_below(file, file.find(_HEADER) or 0)
    line = file.find(r"!\s*parameter")
    names = [] if line is None else split_cells(file.lines[line], table.delimiter)[1:]
    keys = [column_key(title) for title in table.titles]
    axes = [index for index, key in enumerate(keys) if re.match(r"(freq|time|dist)\d", key)]
    blocks = []
    for number, (axis, end) in enumerate(zip(axes, [*axes[1:], len(keys)], strict=False)):
        if not keys[axis].startswith("freq"):
            raise InputError(
                f"{file.name}: {table.titles[axis]} is a time-domain axis. No option can turn it "
                "into a frequency sweep: switch the transform off and export again."
            )
        name = names[number] if number < len(names) else f"Trace {number + 1}"
        parts = {index: _part(keys[index]) for index in range(axis + 1, end)}
        columns = [read_column(table, index, name, part) for index, part in parts.items() if part]
        frequencies_hz = in_hertz(
            table.numbers(axis), keys[axis].partition("_")[2] or None, hints, file.name
        )
        blocks.append(
            Block(frequencies_hz, columns or unlabelled_columns(table, [*parts], hints, name))
        )
    return blocks


def _part(key: str) -> Part | None:
    words = re.sub(r"\d+", "", key)
    return Part.DEGREES if words == "phase" else parse_title(f"trace_{words}")[1]
