"""TICRA ``.grd`` on a grid of θ and φ."""

import math
import re

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import UNIT_GAIN_W, frequency_in, table_from
from nfpr.io.patterns.ticra import check_components, far_field
from nfpr.units import FREQUENCY_UNITS

_END_OF_TEXT = r"\+{4}[\s,;]*$"
_THETA_PHI_GRID = 7


def matches(file: TextFile) -> bool:
    """Whether ++++ ends the text, and the type of the file follows."""
    end = file.find(_END_OF_TEXT, stop=file.head)
    return end is not None and split_numbers(" ".join(file.lines[end + 1 : end + 2])) == [1]


def read(file: TextFile) -> list[PatternTable]:
    """One table for each set."""
    cursor = Cursor(file)
    cursor.index = (file.find(_END_OF_TEXT) or 0) + 1
    frequencies_hz = _frequencies_hz("\n".join(file.lines[: cursor.index - 1]))
    cursor.numbers(1, "KTYPE")
    sets, basis, width, grid = cursor.numbers(4, "NSET ICOMP NCOMP IGRID")
    check_components(cursor, basis, width)
    if grid != _THETA_PHI_GRID:
        raise cursor.fail(f"IGRID {grid:g} is not a grid of θ and φ. Export one: IGRID 7.")
    centres = cursor.rows(sets, 2, "the centre of a set")
    if len(centres) % len(frequencies_hz):
        raise cursor.fail(f"{len(centres)} sets do not fit {len(frequencies_hz)} frequencies")
    if len(frequencies_hz) not in (1, len(centres)):
        raise cursor.fail("there are several beams at each frequency. Export one beam.")
    tables = []
    for frequency_hz, centre in zip(np.resize(frequencies_hz, len(centres)), centres, strict=True):
        points = far_field(cursor, *_read_set(cursor, centre, 2 * int(width)), basis)
        tables.append(table_from(file, frequency_hz, points, UNIT_GAIN_W))
    cursor.finish()
    return tables


def _read_set(cursor: Cursor, centre: Real, width: int) -> tuple[Real, Real, Real]:
    """θ, φ and the numbers of each point. φ runs fastest."""
    limits = np.reshape(cursor.numbers(4, "XS YS XE YE"), (2, 2))
    *counts, is_limited = cursor.numbers(3, "NX NY KLIMIT")
    axes = []
    for (start, end), count, shift in zip(limits.T, counts, centre, strict=True):
        angles, step = np.linspace(start, end, cursor.count(count, "angles"), retstep=True)
        axes.append(angles + shift * np.nan_to_num(step))
    parts = []
    for theta in axes[1]:
        first, count = cursor.numbers(2, "IS IN") if is_limited else (1, len(axes[0]))
        if count and (first < 1 or first + count - 1 > len(axes[0])):
            raise cursor.fail("this row reaches beyond the grid")
        if count:
            rows = cursor.rows(count, width, "a field value")
            phi = axes[0][int(first) - 1 :][: len(rows)]
            parts.append(np.column_stack([np.full(len(rows), theta), phi, rows]))
    if not parts:
        raise cursor.fail("the set has no points")
    points = np.vstack(parts)
    return points[:, 0], points[:, 1], points[:, 2:]


def _frequencies_hz(text: str) -> list[float]:
    match = re.search(r"frequencies\s*\[([kmgt]?hz)\]:([\s\d.,e+-]*)(?:\n|$)", text.lower())
    if match and (numbers := split_numbers(" ".join(match[2].split()))):
        return [number * FREQUENCY_UNITS[match[1]] for number in numbers]
    return [math.nan if match else frequency_in(text)]
