"""Rows of a large CSV file.

A JSON list of rows differs from CSV only in its brackets, and orjson formats an array several
times as fast as Python or pandas do. It prints the shortest text that gives a number back, so
the numbers are rounded first.
"""

from collections.abc import Sequence
from typing import TextIO

import numpy as np
import orjson

from nfpr.arrays import Labels, Real
from nfpr.io.parsing.table import as_cells

_ROWS_AT_ONCE = 4096
# Powers of ten are exact up to here. Numbers that need a higher one keep all their digits.
_EXACT_POWERS = np.array([float(10**n) for n in range(23)])
# JSON has no infinity, so this stands in for it.
_LARGEST = float(np.finfo(float).max)


def write_csv_rows(
    out: TextIO,
    columns: Sequence[np.ndarray],
    digits: int | Sequence[int],
    labels: Labels | None = None,
) -> None:
    """Write columns of numbers, and perhaps a last one of text. NaN gives an empty cell.

    Args:
        digits: The significant digits of all columns, or of each.
    """
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        numbers = np.column_stack([column[part] for column in columns]).astype(float, copy=False)
        lines = _lines(_rounded(numbers, np.asarray(digits)))
        if labels is not None:
            lines = [*map(",".join, zip(lines, _quoted(labels[part]), strict=True))]
        out.write("\n".join(lines) + "\n")


def _rounded(numbers: Real, digits: np.ndarray) -> Real:
    with np.errstate(divide="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(numbers)))
    exact = (places >= 0) & (places < len(_EXACT_POWERS))
    scales = _EXACT_POWERS[np.where(exact, places, 0).astype(int)]
    return np.where(exact, np.rint(numbers * scales) / scales, numbers)


def _lines(numbers: Real) -> list[str]:
    finite = np.ascontiguousarray(numbers.clip(-_LARGEST, _LARGEST))
    text = orjson.dumps(finite, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    if not np.isfinite(numbers).all():
        text = text.replace("null", "").replace(orjson.dumps(_LARGEST).decode(), "inf")
    # Whole numbers, such as those of groups, lose their ".0".
    return (text[2:-2] + "],[").replace(".0,", ",").replace(".0]", "]").split("],[")[:-1]


def _quoted(labels: Labels) -> list[str]:
    distinct, index = np.unique(as_cells(labels), return_inverse=True)
    cells = [
        '"' + cell.replace('"', '""') + '"' if set(cell) & set(',"\r\n') else cell
        for cell in distinct.tolist()
    ]
    return [cells[number] for number in index.tolist()]
