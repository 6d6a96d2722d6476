"""Rows of a large CSV file.

A JSON list of numbers is CSV without its line ends, and orjson formats an array several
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
        text = _text(_rounded(numbers, np.asarray(digits)))
        if labels is not None:
            rows = zip(text.splitlines(), _quoted(labels[part]), strict=True)
            text = "".join(f"{cells},{label}\n" for cells, label in rows)
        out.write(text)


def _rounded(numbers: Real, digits: np.ndarray) -> Real:
    with np.errstate(divide="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(numbers)))
    exact = (places >= 0) & (places < len(_EXACT_POWERS))
    scales = _EXACT_POWERS[np.where(exact, places, 0).astype(int)]
    return np.where(exact, np.rint(numbers * scales) / scales, numbers)


def _text(numbers: Real) -> str:
    cells = orjson.dumps(
        numbers.clip(-_LARGEST, _LARGEST).ravel(), option=orjson.OPT_SERIALIZE_NUMPY
    )
    letters = np.frombuffer(cells, np.uint8)[1:].copy()
    ends = np.r_[np.flatnonzero(letters == ord(",")), len(letters) - 1]
    letters[ends[numbers.shape[1] - 1 :: numbers.shape[1]]] = ord("\n")
    # Whole numbers, such as those of groups, lose their ".0".
    whole = ends[(letters[ends - 2] == ord(".")) & (letters[ends - 1] == ord("0"))]
    letters[whole - 2] = letters[whole - 1] = 0
    text = letters[letters > 0].tobytes().decode()
    if np.isfinite(numbers).all():
        return text
    return text.replace("null", "").replace(orjson.dumps(_LARGEST).decode(), "inf")


def _quoted(labels: Labels) -> list[str]:
    distinct, index = np.unique(as_cells(labels), return_inverse=True)
    cells = [
        '"' + cell.replace('"', '""') + '"' if set(cell) & set(',"\r\n') else cell
        for cell in distinct.tolist()
    ]
    return [cells[number] for number in index.tolist()]
