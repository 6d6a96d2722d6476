"""The cells of a comma-separated table that has no quotation, comment or gap.

Programs write such tables, and the large ones are nearly all of this kind. NumPy reads their
numbers without a Python string for each cell, which would take most of the time and the memory.
"""

import itertools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nfpr.arrays import Real


@dataclass(frozen=True, eq=False)
class PlainCells:
    """Indexed by rows and columns, it gives the text of cells as an array would.

    Attributes:
        numbers: The columns that hold numbers alone, by their index.
    """

    lines: list[str]
    numbers: dict[int, Real]

    @classmethod
    def of(cls, lines: list[str], width: int) -> Self | None:
        """The cells, if every line is a plain row of ``width`` of them."""
        lines = lines[:-1] if lines and not lines[-1] else lines
        if width < 2 or set(map(str.count, lines, itertools.repeat(","))) != {width - 1}:
            return None
        if any(map("".join(lines).__contains__, '"#!\0')):
            return None
        columns = [n for n, cell in enumerate(lines[0].split(",")) if _is_number(cell)]
        if not columns:
            return None
        try:
            values = np.loadtxt(lines, delimiter=",", comments=None, usecols=columns, ndmin=2)
        except ValueError:
            return None
        return cls(lines, dict(zip(columns, values.T, strict=True)))

    def __getitem__(self, key: tuple[Any, Any]) -> Any:
        rows, columns = key
        if isinstance(columns, int | np.integer):
            cells = [line.split(",", columns + 1)[columns].lstrip(" ") for line in self.lines]
            return np.array(cells, dtype=object)[rows]
        table = [[cell.lstrip(" ") for cell in line.split(",")] for line in self.lines]
        return np.array(table, dtype=object)[key]


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
