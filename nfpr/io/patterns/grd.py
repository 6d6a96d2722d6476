"""TICRA ``.grd``: a far field on a grid of two angles, or of u and v."""

import math
import re
from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import UNIT_GAIN_W, frequency_in, table_from
from nfpr.io.patterns.folding import unfolded
from nfpr.io.patterns.grd_charts import CHARTS, charted_table
from nfpr.io.patterns.ticra import THETA_PHI, check_components, components, radial_notes
from nfpr.runtime.memory import require_memory
from nfpr.units import FREQUENCY_UNITS, LENGTH_UNITS

_END_OF_TEXT = r"\+{4}[\s,;]*$"
_THETA_PHI_GRID = 7
# The last number may run on into the next keyword.
_SWEEP = re.compile(
    r"(frequenc(?:y|ies)|wavelengths?)\s*\[(\w+)\]\s*:((?:[\s\d.,;+-]|e(?=[\d+-]))*)"
)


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
    if grid != _THETA_PHI_GRID and grid not in CHARTS:
        raise cursor.fail(
            f"IGRID {grid:g} is no grid of directions: it holds a near field on a plane or a "
            "cylinder. Export a spherical grid of the far field."
        )
    centres = cursor.rows(sets, 2, "the centre of a set")
    if len(centres) % len(frequencies_hz):
        raise cursor.fail(f"{len(centres)} sets do not fit {len(frequencies_hz)} frequencies")
    if len(frequencies_hz) not in (1, len(centres)):
        raise cursor.fail("there are several beams at each frequency. Export one beam.")
    tables = []
    for frequency_hz, centre in zip(np.resize(frequencies_hz, len(centres)), centres, strict=True):
        place = f"{file.name}, line {cursor.index + 1}"
        axes, rows = _read_set(cursor, centre, 2 * int(width))
        pair, radial = components(rows, basis)
        notes = radial_notes(pair, radial, place)
        if grid == _THETA_PHI_GRID:
            known = ~np.isnan(rows[..., 0])
            phi, theta = np.array(np.meshgrid(*axes, indexing="ij"))[:, known]
            points = unfolded(theta, phi, pair[:, known], basis != THETA_PHI)
            table = table_from(file, frequency_hz, points, UNIT_GAIN_W)
        else:
            table = charted_table(file, frequency_hz, int(grid), axes, pair, basis != THETA_PHI)
        tables.append(replace(table, notes=table.notes + notes))
    cursor.finish()
    return tables


def _read_set(cursor: Cursor, centre: Real, width: int) -> tuple[list[Real], Real]:
    """X, Y, and the numbers of each point, shape (X, Y, width). NaN beyond a row's limits."""
    limits = np.reshape(cursor.numbers(4, "XS YS XE YE"), (2, 2))
    *counts, is_limited = cursor.numbers(3, "NX NY KLIMIT")
    axes = []
    for (start, end), count, shift in zip(limits.T, counts, centre, strict=True):
        values, step = np.linspace(start, end, cursor.count(count, "angles"), retstep=True)
        axes.append(values + shift * np.nan_to_num(step))
    cursor.count(1 if is_limited else math.prod(counts), "points")
    require_memory(100 * math.prod(counts), f"Reading {cursor.file.name}", "Export fewer points.")
    points = np.full((len(axes[0]), len(axes[1]), width), np.nan)
    for row in points.swapaxes(0, 1):
        first, count = cursor.numbers(2, "IS IN") if is_limited else (1, len(row))
        if count and (first < 1 or first + count - 1 > len(row)):
            raise cursor.fail("this row reaches beyond the grid")
        if count:
            row[int(first) - 1 :][: int(count)] = cursor.rows(count, width, "a field value")
    if np.isnan(points).all():
        raise cursor.fail("the set has no points")
    return axes, points


def _frequencies_hz(text: str) -> list[float]:
    if (match := _SWEEP.search(text.lower())) is None:
        return [frequency_in(text)]
    numbers = split_numbers(" ".join(match[3].split())) or [math.nan]
    if match[1].startswith("freq"):
        return [number * FREQUENCY_UNITS.get(match[2], math.nan) for number in numbers]
    # The product of frequency and wavelength is the same either way round.
    unit_m = LENGTH_UNITS.get(match[2], math.nan)
    return [wavelength_m(number * unit_m) if number else 0.0 for number in numbers]
