"""Keysight FieldFox CSV: names and units in comments, numbers between BEGIN and END."""

import re

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, titled_block
from nfpr.io.instruments.keysight_pna import end_of_block, with_its_end
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile

NAME = "Keysight FieldFox CSV"


def matches(file: TextFile) -> bool:
    """Whether the comments give the data's unit."""
    return file.find(r"!\s*data[ _]+unit", stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each BEGIN."""
    blocks, end = [], 0
    while (begin := file.find(r"begin\b", end)) is not None:
        axis, *names = _comment(file, r"data\s+(?!\s*unit)", end, begin) or [""]
        units = _comment(file, r"data[ _]+unit", end, begin) or [""]
        if not names or len(units) not in (1, len(names)):
            raise InputError(
                f"{file.name}, line {begin + 1}: no ! DATA lines name this block's columns"
            )
        axis_unit = "".join(_comment(file, r"\w+(?<!data)[ _]+unit", end, begin))
        titles = [f"{axis} {axis_unit}"]
        titles += [f"{name}({units[n % len(units)]})" for n, name in enumerate(names)]
        end = end_of_block(file, begin)
        block = titled_block(table_below(file, begin, end, titles=titles), hints, "Hz")
        blocks.append(with_its_end(block, file, end))
    return blocks


def _comment(file: TextFile, key: str, start: int, stop: int) -> list[str]:
    """The items that follow a key in a comment."""
    if (index := file.find(rf"!\s*{key}", start, stop)) is None:
        return []
    rest = re.split(key, file.lines[index], maxsplit=1, flags=re.IGNORECASE)[1]
    return [item for part in re.split(r"[,;\t]", rest) if (item := part.strip(' "'))]
