"""Keysight FieldFox CSV: names and units in comments, numbers between BEGIN and END."""

import re
from dataclasses import replace

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, is_axis, titled_block
from nfpr.io.instruments.keysight_pna import end_of_block, with_its_end
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile

NAME = "Keysight FieldFox CSV"
_UNIT = r"!\s*data[ _]+unit"


def matches(file: TextFile) -> bool:
    """Whether the comments give the data's unit."""
    return file.find(r'[,;"]*' + _UNIT, stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each BEGIN."""
    file, blocks, end = _with_comments_first(file), [], 0
    while (begin := file.find(r"begin\b", end)) is not None:
        names = _comment(file, r"data\s+(?!\s*unit)", end, begin)
        units = _comment(file, r"data[ _]+unit", end, begin) or [""]
        if len(names) < 2 or len(units) not in (1, len(names) - 1):
            raise InputError(
                f"{file.name}, line {begin + 1}: no ! DATA lines name this block's columns"
            )
        axis = next((index for index, name in enumerate(names) if is_axis(name)), 0)
        axis_unit = "".join(_comment(file, r"\w+(?<!data)[ _]+unit", end, begin))
        axis_title = f"{names.pop(axis)} {axis_unit}"
        titles = [f"{name}({units[n % len(units)]})" for n, name in enumerate(names)]
        titles.insert(axis, axis_title)
        end = end_of_block(file, begin)
        block = titled_block(table_below(file, begin, end, titles=titles), hints, "Hz")
        blocks.append(with_its_end(block, file, end))
    return blocks


def _with_comments_first(file: TextFile) -> TextFile:
    """A spreadsheet that moves the first column takes the comments along. Move it back."""
    moved = re.search(rf'^([,;\t])((?:\1)*)"?{_UNIT}', file.text, re.IGNORECASE | re.MULTILINE)
    if moved is None:
        return file
    delimiter, column = moved[1], len(moved[2]) + 1
    rows = [line.split(delimiter) for line in file.lines]
    lines = (delimiter.join(row[column:][:1] + row[:column] + row[column + 1 :]) for row in rows)
    return replace(file, text="\n".join(lines))


def _comment(file: TextFile, key: str, start: int, stop: int) -> list[str]:
    """The items that follow a key in a comment."""
    if (index := file.find(rf"!\s*{key}", start, stop)) is None:
        return []
    rest = re.split(key, file.lines[index], maxsplit=1, flags=re.IGNORECASE)[1]
    return [item for part in re.split(r"[,;\t]", rest) if (item := part.strip(' "'))]
