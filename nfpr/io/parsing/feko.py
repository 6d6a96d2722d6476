"""The blocks of keys, titles and numbers that Feko's field files share."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.errors import InputError
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile


class FekoBlock(NamedTuple):
    """One request at one frequency. Keys and titles are in lower case."""

    place: str
    keys: dict[str, str]
    titles: list[str]
    rows: Real
    lines: Integer

    def numbers(self, key: str, count: int, default: str = "") -> Real:
        """The numbers after a key."""
        found = split_numbers(re.sub(r"[()]", " ", self.keys.get(key, default))) or []
        if len(found) != count or not np.isfinite(found).all():
            wanted = "a number" if count == 1 else f"{count} numbers"
            raise InputError(f"{self.place}: the block needs {wanted} for {key!r}")
        return np.array(found)


def feko_type(file: TextFile) -> str:
    """What a Feko file says that it holds, in lower case. Nothing, of any other file."""
    match = re.search(r"##\s*file type:\s*([a-z ]*[a-z])", file.text[:2000].lower())
    return match[1] if match else ""


def feko_blocks(file: TextFile) -> Iterator[FekoBlock]:
    """Each block, checked against the numbers of samples that it announces."""
    cursor = Cursor(file, comments=("**", "##"))
    while cursor.peek():
        place, keys = f"{file.name}, line {cursor.index + 1}", {}
        titles: list[str] = []
        while cursor.peek().startswith("#"):
            line = cursor.text("a key")[1:]
            if re.match(r'\s*"', line):
                titles = titles or re.findall(r'"([^"]+)"', line.lower())
            else:
                key, _, value = line.partition(":")
                keys[key.strip().lower()] = value.strip(" \t,;")
        if not titles:
            raise InputError(f"{place}: the block has no column titles")
        rows: list[list[float]] = []
        lines = []
        while not rows or cursor.peek()[:1] not in ("", "#"):
            rows.append(cursor.numbers(len(titles), "a point and its field"))
            lines.append(cursor.index)
        block = FekoBlock(place, keys, titles, np.array(rows), np.array(lines))
        _check_size(block)
        yield block


def _check_size(block: FekoBlock) -> None:
    counts = [block.numbers(key, 1)[0] for key in block.keys if re.match("no. of .* samples", key)]
    announced = np.prod(counts)
    if "boundary" in block.keys.get("coordinate system", "").lower():
        if len(counts) != 3 or block.numbers("excluded faces key", 1, "0").any():
            return
        announced = 2 * np.dot(counts, np.roll(counts, 1))
    if announced != len(block.rows):
        raise InputError(
            f"{block.place}: the block announces {announced:g} points and has {len(block.rows)}"
        )
