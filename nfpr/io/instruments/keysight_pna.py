"""Keysight PNA CSV: a titled table for each channel, between BEGIN and END."""

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, titled_block
from nfpr.io.table import table_below
from nfpr.io.text import TextFile

NAME = "Keysight PNA CSV"
_BEGIN = r"begin[ _]+ch\w*"


def matches(file: TextFile) -> bool:
    """Whether a channel's block begins."""
    return file.find(_BEGIN, stop=100) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each channel."""
    blocks, end = [], 0
    while (begin := file.find(_BEGIN, end)) is not None:
        end = end_of_block(file, begin)
        if (header := file.find(r"[!#\s]*\w", begin + 1, end)) is None:
            raise InputError(f"{file.name}, line {begin + 1}: the block is empty")
        blocks.append(titled_block(table_below(file, header, end), hints, "Hz"))
    return blocks


def end_of_block(file: TextFile, begin: int) -> int:
    """The index of the END that a BEGIN must have."""
    if (end := file.find(r"end\b", begin + 1)) is None:
        raise InputError(
            f"{file.name}, line {begin + 1}: BEGIN has no END, so the file is cut short"
        )
    return end
