"""Keysight PNA CSV: a titled table for each channel, between BEGIN and END."""

from dataclasses import replace

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, titled_block
from nfpr.io.parsing.header import delimiter_of, first_row, split_cells
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile

NAME = "Keysight PNA CSV"
_BEGIN = r"begin[ _]+ch\w*"


def matches(file: TextFile) -> bool:
    """Whether a channel's block begins."""
    return file.find(_BEGIN, stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """One block for each channel."""
    blocks, end = [], 0
    while (begin := file.find(_BEGIN, end)) is not None:
        end = end_of_block(file, begin)
        if (header := file.find(r"[!#\s]*\w", begin + 1, end)) is None:
            raise InputError(f"{file.name}, line {begin + 1}: the block is empty")
        mended, damage = _without_splices(file, header, end)
        block = titled_block(table_below(mended, header, end, named=hints.columns), hints, "Hz")
        blocks.append(with_its_end(block._replace(damage=damage), file, end))
    return blocks


def _without_splices(file: TextFile, header: int, end: int) -> tuple[TextFile, tuple[str, ...]]:
    """Cut back each row that runs on into a later one, as a transfer that loses bytes leaves it.

    The rest of the file can then be inspected. The damage keeps it out of any campaign.
    """
    first = first_row(file, header)
    delimiter = delimiter_of(file.lines[first]) if first else ","
    width = len(split_cells(file.lines[header], delimiter))
    rows = range(header + 1, end)
    long = [n for n in rows if file.lines[n].rstrip(delimiter + " ").count(delimiter) >= width]
    if not long or 2 * len(long) >= len(rows):
        return file, ()
    lines = list(file.lines)
    for index in long:
        lines[index] = delimiter.join(lines[index].split(delimiter)[:width])
    damage = tuple(
        f"line {index + 1} runs on into a later row: rows are missing and its last values are wrong"
        for index in long
    )
    return replace(file, text="\n".join(lines)), damage


def end_of_block(file: TextFile, begin: int) -> int:
    """The index of a block's END or, without one, of the next block or the end of the file."""
    return file.find(r"end\b|begin\b", begin + 1) or len(file.lines)


def with_its_end(block: Block, file: TextFile, end: int) -> Block:
    """The block, with a note if nothing shows that it is whole. Some whole files lack END."""
    if end < len(file.lines):
        return block
    note = "The file has no END, so it may be cut short. A campaign checks it against the others."
    return block._replace(notes=(*block.notes, note), unfinished=bool(file.lines[-1].strip()))
