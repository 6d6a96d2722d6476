"""CST's text export of a field monitor: ``x [mm]  y [mm]  z [mm]  ExRe [V/m] …``."""

import math

import numpy as np

from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.parsing.columns import Columns, spellings
from nfpr.io.parsing.text import TextFile
from nfpr.units import LENGTH_UNITS

NAME = "CST text"
_TITLES = {k: v for axis in "xyz" for k, v in spellings(axis, units=LENGTH_UNITS).items()}
for _name in (f"e{axis}{part}" for axis in "xyz" for part in ("re", "im")):
    _TITLES |= spellings(_name, units={"v_m": 1.0})


def matches(file: TextFile) -> bool:
    """Whether a header has a position and the real part of a field."""
    return file.find(r"#?\W*x\s*\[.{0,200}\b[EH]xRe\b", stop=file.head) is not None


def read(file: TextFile) -> NearField:
    """Ex, Ey and Ez. The columns go by their titles, because versions order them differently."""
    columns = Columns.read(file, _TITLES, "x, y and z with their unit, and ExRe [V/m]")
    if "exre" not in columns or "exim" not in columns:
        raise InputError(f"{file.name}: this is not a complex electric field in V/m. Export that.")
    positions_m = np.column_stack([columns.numbers(axis) for axis in "xyz"])
    values = [columns.numbers(f"e{a}re") + 1j * columns.numbers(f"e{a}im") for a in "xyz"]
    return of_components(
        math.nan, positions_m, np.eye(3), np.column_stack(values), columns.table.lines
    )
