"""``far_field.csv``: this package's own table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np

from nfpr.arrays import Mask
from nfpr.farfield.field import FarField
from nfpr.farfield.table import GridRegion, PatternTable
from nfpr.io.csv_rows import write_csv_rows
from nfpr.io.parsing.columns import DEGREES, FREQUENCY_TITLES, Columns, spellings
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import parts_of, points_from, power_for, table_from

_PARTS = ["e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im"]
_HEADER = ["frequency_hz", "theta_deg", "phi_deg", *_PARTS, "directivity_dbi"]
_TITLES = FREQUENCY_TITLES | spellings("theta", units=DEGREES) | spellings("phi", units=DEGREES)
for _name in (*_PARTS, "directivity_dbi", "valid"):
    _TITLES |= spellings(_name, _name, f"{_name}_v")


def matches(file: TextFile) -> bool:
    """Whether a header names the field's columns."""
    return _PARTS[0] in column_key(file.text[:5000])


def read(file: TextFile) -> list[PatternTable]:
    """One table for each frequency. The frequency may be left out or empty."""
    columns = Columns.read(file, _TITLES, "the columns " + ", ".join(_HEADER))
    theta, phi = columns.numbers("theta"), columns.numbers("phi")
    parts = np.column_stack([columns.numbers(name) for name in _PARTS])
    columns.refuse_near_miss("frequency", "^freq", "frequency_hz")
    stated = "frequency" in columns and not np.isnan(columns.numbers("frequency", True)).all()
    frequencies_hz = columns.frequencies_hz() if stated else np.zeros(len(theta))
    levels = (
        columns.numbers("directivity_dbi", True) if "directivity_dbi" in columns else theta * np.nan
    )
    valid = columns.numbers("valid") if "valid" in columns else np.ones(len(theta))
    if not np.isin(valid, (0, 1)).all():
        columns.refuse(~np.isin(valid, (0, 1)), "valid", "is neither 1 nor 0")
    tables = []
    for frequency_hz in np.unique(frequencies_hz):
        rows = frequencies_hz == frequency_hz
        points = points_from(theta[rows], phi[rows], parts[rows])
        power_w = power_for(points, levels[rows])
        table = table_from(file, frequency_hz if stated else math.nan, points, power_w)
        tables.append(table if valid[rows].all() else _marked(table, points, valid[rows] == 1))
    return tables


def _marked(table: PatternTable, points: FarField, valid: Mask) -> PatternTable:
    """The table, valid at the nodes of the marked points."""
    marks = FarField(
        points.theta_deg, points.phi_deg, 1 + valid + 0j, np.zeros(len(valid), complex)
    )
    marked = PatternTable.from_points(table.frequency_hz, marks).grid.magnitude > 1.5
    region = GridRegion(theta_deg=table.theta_deg, phi_deg=table.phi_deg, marked=marked)
    return replace(table, valid_region=region)


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """φ runs fastest. What is unknown stays empty."""
    has_gain = bool(tables[0].offered_power_w)
    out.write(",".join([*_HEADER, "valid", *["gain_dbi"] * has_gain]) + "\n")
    for table in tables:
        grid = table.grid
        columns = [grid.theta_deg.ravel(), grid.phi_deg.ravel(), *parts_of(*table.values)]
        columns.append(table.directivity_dbi(grid.magnitude).ravel())
        columns.append(table.valid_region.contains(table.theta_deg[:, None], table.phi_deg).ravel())
        columns += [table.gain_dbi(grid.magnitude).ravel()] if has_gain else []
        frequencies_hz = np.full(grid.theta_deg.size, table.frequency_hz)
        write_csv_rows(out, [frequencies_hz, *columns], [12] + [9] * len(columns))
