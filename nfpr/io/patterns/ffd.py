"""HFSS far-field data, ``.ffd``."""

import math
from collections.abc import Sequence
from typing import TextIO

import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import (
    even_step_deg,
    parts_of,
    points_from,
    scale_for_gain,
    table_from,
    write_rows,
)

# The format has no place for a power. HFSS drives a port with this one.
_SOURCE_W = 1.0


def matches(file: TextFile) -> bool:
    """Whether two lines of three numbers lead to a keyword or to a field value."""
    lines = [line for line in file.lines[:9] if line.strip()][:3]
    widths = [len(split_numbers(line) or []) for line in lines]
    return widths == [3, 3, 4] or (widths == [3, 3, 0] and "frequenc" in lines[2].lower())


def read(file: TextFile) -> list[PatternTable]:
    """One table for each frequency."""
    cursor, axes = Cursor(file), []
    for name in "θφ":
        start, stop, count = cursor.numbers(3, f"the start, stop and count of {name}")
        axes.append(np.linspace(start, stop, cursor.count(count, "angles")))
    cursor.count(len(axes[0]) * len(axes[1]), "directions")
    theta, phi = (angles.ravel() for angles in np.meshgrid(*axes, indexing="ij"))
    listed = cursor.peek().lower().startswith("frequencies")
    tables = []
    for _ in range(cursor.count(_keyword(cursor, "frequencies"), "frequencies") if listed else 1):
        frequency_hz = _keyword(cursor, "frequency") if listed else math.nan
        rows = cursor.rows(len(theta), 4, "a field value")
        tables.append(table_from(file, frequency_hz, points_from(theta, phi, rows)))
    cursor.finish()
    return tables


def _keyword(cursor: Cursor, word: str) -> float:
    line = cursor.text(f"the keyword {word}").lower()
    values = split_numbers(line.removeprefix(word)) or []
    if not line.startswith(word) or len(values) != 1 or not math.isfinite(values[0]):
        raise cursor.fail(f"expected {word!r} and a number, found {line[:60]!r}")
    return values[0]


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """All frequencies on one grid. A single pattern may lack its frequency.

    With a known gain, the field is that of HFSS's source.
    """
    grids = [table.closed() for table in tables]
    if len({grid.phi_deg.shape for grid in grids}) > 1:
        raise InputError("this format needs one grid for all frequencies: give --pattern-step")
    for name, angles in (("θ", grids[0].theta_deg[:, 0]), ("φ", grids[0].phi_deg[0])):
        even_step_deg(angles, name)
        out.write(f"{angles[0]:.10g} {angles[-1]:.10g} {len(angles)}\n")
    if listed := tables[0].frequency_hz > 0:
        out.write(f"Frequencies {len(tables)}\n")
    for table, grid in zip(tables, grids, strict=True):
        out.write(f"Frequency {table.frequency_hz:.10e}\n" if listed else "")
        fields = scale_for_gain(table, _SOURCE_W) * np.array([grid.e_theta, grid.e_phi])
        write_rows(out, parts_of(*fields), " ".join(4 * ["%.10e"]))
