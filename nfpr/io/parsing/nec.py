"""The listing that NEC-2 prints, in the spellings of the Fortran program and of nec2c."""

import math
import re
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.errors import InputError
from nfpr.io.parsing.text import TextFile

PATTERNS, NEAR_FIELDS, _FEEDS = (
    "RADIATION PATTERNS",
    "NEAR ELECTRIC FIELDS",
    "ANTENNA INPUT PARAMETERS",
)
# Fixed columns let a minus sign touch the number before it.
NUMBER = r"[-+]?\d*\.\d+(?:E[-+]\d+)?"
_ROW = re.compile(r"\s*[-+]?\.?\d")
_WHOLE_ROW = re.compile(rf"(?>\s*(?:{NUMBER}|LINEAR|RIGHT|LEFT))+\s*")
_FREQUENCY = re.compile(rf"\s*FREQUENCY\s*[:=]\s*({NUMBER})\s*MHZ")
_HEADING = re.compile(r"\s*-[- ]+([A-Z][A-Z ]+?) *-[- ]+")
_LONGEST_HEADER = 12


class Section(NamedTuple):
    """A table of the listing.

    Attributes:
        feeds: The rows of the sources that drive it. Empty under an incident wave.
        header: The text between its heading and its rows.
    """

    frequency_hz: float
    feeds: tuple[str, ...]
    over_ground: bool
    header: str
    rows: Real
    lines: Integer

    def phasors(self, first: int) -> Complex:
        """The magnitudes and phases from a column on, shape (rows, components)."""
        return self.rows[:, first::2] * np.exp(1j * np.radians(self.rows[:, first + 1 :: 2]))


def is_listing(file: TextFile) -> bool:
    """Whether the program's name stands at the top."""
    return file.find(r"\W*numerical electromagnetics code", stop=60) is not None


def holds(file: TextFile, heading: str) -> bool:
    """Whether a listing has a table of some kind."""
    return file.find(rf"-[- ]+{heading} *-") is not None


def sections(file: TextFile, heading: str, width: int) -> list[Section]:
    """The tables of one kind, with the first ``width`` numbers of their rows."""
    lines = [line.upper() for line in file.lines]
    found, frequency_hz, over_ground = [], math.nan, False
    feeds: tuple[str, ...] = ()
    for index, line in enumerate(lines):
        if stated := _FREQUENCY.match(line):
            frequency_hz = 1e6 * float(stated[1])
        title = match[1] if (match := _HEADING.fullmatch(line)) else ""
        if title == "ANTENNA ENVIRONMENT":
            over_ground = "FREE SPACE" not in "".join(lines[index : index + _LONGEST_HEADER])
        elif title == _FEEDS:
            feeds = tuple(lines[row] for row in _rows_below(lines, index))
        elif title == heading and (rows := _rows_below(lines, index)):
            numbers = np.array([_numbers(file, lines[row], row, width) for row in rows])
            header = "\n".join(lines[index : rows[0]])
            found.append(
                Section(frequency_hz, feeds, over_ground, header, numbers, np.add(rows, 1))
            )
    if not found:
        raise InputError(
            f"{file.name}: this NEC-2 listing has no {heading.lower()}. An RP card gives a "
            "pattern, and an NE card a near field."
        )
    return found


def _rows_below(lines: list[str], heading: int) -> list[int]:
    """The indices of the lines of numbers, from the end of a table's header to the next text."""
    rows: list[int] = []
    for index in range(heading + 1, len(lines)):
        if "DATA CARD" in lines[index]:
            break
        if _ROW.match(lines[index]):
            rows.append(index)
        elif lines[index].strip() and (rows or index > heading + _LONGEST_HEADER):
            break
    return rows


def _numbers(file: TextFile, line: str, index: int, width: int) -> list[float]:
    numbers = re.findall(NUMBER, line)
    if len(numbers) < width or not _WHOLE_ROW.fullmatch(line):
        raise InputError(
            f"{file.name}, line {index + 1}: expected {width} numbers, found {line.strip()[:60]!r}"
        )
    return [float(number) for number in numbers[:width]]
