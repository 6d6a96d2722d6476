"""What every form of readings comes down to: one row for each acquisition and frequency."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nfpr.arrays import Integer, Labels, Mask, Real
from nfpr.errors import InputError
from nfpr.io.parsing.columns import DEGREES, Columns, spellings
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table
from nfpr.io.parsing.traces import Trace, parse_title
from nfpr.io.row_conditions import CONDITIONS, ROW_CONDITIONS, conditions_of
from nfpr.units import LENGTH_UNITS

COORDINATES = spellings("r", "r", "radius", units=LENGTH_UNITS)
for _name in "xyz":
    COORDINATES |= (
        spellings(_name, units=LENGTH_UNITS) | spellings(f"n{_name}") | spellings(f"p{_name}")
    )
COORDINATES |= spellings("theta", units=DEGREES) | spellings("phi", units=DEGREES)
COORDINATES |= spellings("azimuth", "azimuth", "az", units=DEGREES)
COORDINATES |= spellings("elevation", "elevation", "el", units=DEGREES)
COORDINATES |= spellings("roll", units=DEGREES) | spellings("chi", "chi", "pol", units=DEGREES)
_UNITLESS = ("x", "y", "z", "r", "radius", "theta", "phi", "roll", "chi")
_AXES = {name for name, _ in COORDINATES.values()}


@dataclass(frozen=True, eq=False)
class Acquisitions:
    """Arrays with one entry for each row.

    Attributes:
        variables: Coordinates in metres and degrees, the conditions, and any other column
            as labels.
        stops: The number of the acquisition that each row belongs to.
        files, lines: Where each row was read. The line is 0 if the row is a file of its own.
        unread: The titles of the columns that were not understood.
        notes: What is worth knowing of the files.
    """

    frequencies_hz: Real
    stops: Integer
    variables: dict[str, Real | Labels]
    traces: list[Trace]
    files: Labels
    lines: Integer
    unread: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def select(self, rows: Mask | Integer) -> Self:
        """Some rows."""
        return replace(
            self,
            frequencies_hz=self.frequencies_hz[rows],
            stops=self.stops[rows],
            variables={name: values[rows] for name, values in self.variables.items()},
            traces=[trace.select(rows) for trace in self.traces],
            files=self.files[rows],
            lines=self.lines[rows],
        )

    def variable(self, title: str) -> Real | Labels:
        """The variable of a field's or a column's name."""
        key = column_key(title)
        name = (COORDINATES | CONDITIONS).get(key, (key,))[0]
        for known in (name, key, {"roll": "chi", "chi": "roll"}.get(name), f"{key} without a unit"):
            if known in self.variables:
                return self.variables[known]
        raise InputError(f"there is no field or column {title!r}, only {', '.join(self.variables)}")

    def trace(self, name: str) -> Trace:
        """The trace of a name or a column title, or the ratio ``B/A`` of two."""
        for wanted in (name, parse_title(name)[0]):
            for trace in self.traces:
                if _plain(trace.name) == _plain(wanted):
                    return trace
        above, _, below = name.partition("/")
        if below and "/" not in below:
            return self.trace(above).over(self.trace(below))._replace(name=name)
        names = ", ".join(trace.name for trace in self.traces)
        raise InputError(f"there is no trace {name!r}. The readings hold: {names or 'none'}")


def title_of(coordinate: str) -> str:
    """A coordinate's title in metres or degrees, such as ``theta_deg``."""
    return next(title for title, (name, _) in COORDINATES.items() if name == coordinate)


def variables_of(
    table: Table, labels: list[int], notes: list[str] | None = None
) -> dict[str, Real | Labels]:
    """The coordinates and conditions in a table, and the columns ``labels`` as text.

    ``notes`` gets a line for each optional column that cannot be read.
    """
    columns = Columns(table, COORDINATES)
    variables = {name: columns.numbers(name) for name, _ in COORDINATES.values() if name in columns}
    for index in labels:
        if (key := column_key(table.titles[index])) in _UNITLESS:
            unit = "mm" if key in _UNITLESS[:5] else "deg"
            raise InputError(
                f"{table.name}: {table.titles[index]} has no unit. Call it, for example, "
                f"{key}_{unit}, or give it that title under the key columns."
            )
        key = f"{key} without a unit" if key in _AXES or key in ROW_CONDITIONS else key
        variables[key] = np.array([cell.strip() for cell in table.cells[:, index]])
    return variables | conditions_of(table, [] if notes is None else notes)


def non_coordinates(table: Table) -> list[int]:
    """The columns that hold no coordinate."""
    return [n for n, title in enumerate(table.titles) if column_key(title) not in COORDINATES]


def _plain(name: str) -> str:
    return "".join(name.lower().replace("_", " ").split())
