"""Anritsu ShockLine and VectorStar CSV: a frequency column for each trace, names in a comment."""

import re

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, in_hertz, unlabelled_columns
from nfpr.io.parsing.header import column_key, split_cells
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, parse_title, read_column

NAME = "Anritsu CSV"
_HEADER = r'(?:[^!].{0,2000}?[,;\t][\s"]*)?pnt"?\s*(?:[,;\t]|$)'


def matches(file: TextFile) -> bool:
    """Whether a column counts points."""
    return file.find(_HEADER, stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each trace."""
    table = table_below(file, file.find(_HEADER) or 0)
    line = file.find(r"!\s*parameter")
    names = [] if line is None else split_cells(file.lines[line], table.delimiter)[1:]
    keys = [column_key(title) for title in table.titles]
    # Each title carries the number of its trace.
    numbers = [int(match[0]) if (match := re.search(r"\d+", key)) else 0 for key in keys]
    axes = {numbers[n]: n for n, key in enumerate(keys) if re.match(r"(freq|time|dist)\d", key)}
    if strays := [t for t, n in zip(table.titles, numbers, strict=True) if n and n not in axes]:
        raise InputError(f"{file.name}: the column {strays[0]} has no frequencies of its trace")
    blocks = []
    for place, (number, axis) in enumerate(sorted(axes.items())):
        if not keys[axis].startswith("freq"):
            raise InputError(
                f"{file.name}: {table.titles[axis]} is a time-domain axis. No option can turn it "
                "into a frequency sweep: switch the transform off and export again."
            )
        name = names[place] if place < len(names) else f"Trace {number}"
        own = [index for index, n in enumerate(numbers) if n == number and index != axis]
        parts = {index: _part(keys[index]) for index in own}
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
