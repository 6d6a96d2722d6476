"""An array's layout as a table, with one row for each element."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from nfpr.arrays import Real
from nfpr.diagnosis.layout import Layout
from nfpr.errors import InputError
from nfpr.io.parsing.columns import DEGREES, Columns, spellings
from nfpr.io.parsing.text import read_text
from nfpr.io.results.figures_table import label_cells
from nfpr.units import LENGTH_UNITS

_TITLES = (
    spellings("name", "name", "element")
    | spellings("state", "state", "beam")
    | spellings("level", "amplitude", "magnitude", "weight", units={"db": 1})
    | spellings("amplitude", "amplitude", "magnitude", "weight")
    | spellings("phase", "phase", "weight", units=DEGREES)
    | spellings("turn", "turn", "rotation", units=DEGREES)
)
for _axis in "xyz":
    _TITLES |= spellings(_axis, units=LENGTH_UNITS)


def read_layout(path: str | PathLike[str], state: str | None = None) -> Layout:
    """Read the positions and intended weights of an array's elements.

    Args:
        path: The table, with one row for each element.
        state: The beam state whose rows to take, if the table has a column ``state``.

    Returns:
        The layout.

    Raises:
        InputError: The file is missing or malformed, or has no rows for that state.
    """
    columns = Columns.read(file := read_text(path), _TITLES, "the columns name, x_m, y_m, z_m")
    columns.refuse_near_miss("z", "^z(_|$)", "z_m or z_mm")
    columns.refuse_near_miss("phase", "pha", "phase_deg")
    columns.refuse_near_miss("turn", "turn|rot", "turn_deg")
    if "amplitude" not in columns:
        columns.refuse_near_miss("level", "amp|mag|weight|gain", "amplitude_db")
    names = columns.labels("name")
    is_sum = np.isin(np.char.lower(names), ("total", "sum"))
    columns.refuse(is_sum, "name", "is a spreadsheet's sum, not an element. Remove the row.")
    rows = np.ones(len(names), dtype=bool)
    if "state" in columns and not (rows := columns.labels("state") == state).any():
        raise InputError(f"{file.name}: it lists its elements by state, and none for {state!r}")
    repeated = pd.Series(names).where(rows).duplicated().to_numpy() & rows
    columns.refuse(repeated, "name", "is the name of an earlier element")

    def given(quantity: str) -> Real | None:
        return columns.numbers(quantity)[rows] if quantity in columns else None

    levels_db, x, y = given("level"), columns.numbers("x")[rows], columns.numbers("y")[rows]
    if "amplitude" in columns:
        columns.refuse(
            columns.numbers("amplitude") <= 0,
            "amplitude",
            "is not positive. Name decibels amplitude_db.",
        )
    return Layout(
        names=tuple(names[rows].tolist()),
        positions_m=np.column_stack(
            [x, y, columns.numbers("z")[rows] if "z" in columns else 0 * x]
        ),
        amplitudes=given("amplitude")
        if levels_db is None
        else 10 ** ((levels_db - levels_db.max()) / 20),
        phases_deg=given("phase"),
        turns_deg=given("turn"),
        name=file.name,
    )


def write_layout(layout: Layout, path: Path) -> None:
    """Write the elements' names and places."""
    table = pd.DataFrame(layout.positions_m.round(12) + 0.0, columns=["x_m", "y_m", "z_m"])
    table.insert(0, "name", label_cells(layout.names))
    table.to_csv(path, index=False, float_format="%.10g")
