"""CST's text export of a far-field monitor: two angles, the total, and components with phases.

Without the far-field approximation, it holds a near field on a sphere, with a radial component.
"""

import re

import numpy as np

from nfpr.arrays import Complex
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, table_below
from nfpr.io.parsing.text import TextFile

_HEADER = r"(?:theta|elev|alpha)\W+deg\W+(?:phi|azim|epsi)\W+deg\W+abs\("


def is_export(file: TextFile, near: bool) -> bool:
    """Whether two angles lead to a magnitude, in CST's spelling, for a near or a far field."""
    header = file.find(_HEADER, stop=file.head)
    return header is not None and near == bool(re.search(r"(?i)abs\(\s*rad", file.lines[header]))


def read_export(file: TextFile) -> tuple[Table, list[list[str]]]:
    """The table, and at least two words of each title."""
    table = table_below(file, file.find(_HEADER) or 0)
    return table, [[*column_key(title).split("_"), ""] for title in table.titles]


def component(table: Table, column: int, is_power: bool = False) -> Complex:
    """A column, whether it holds decibels, a power or a field, with the phase in the next."""
    values = table.numbers(column)
    if re.search(r"\[\s*db", table.titles[column].lower()):
        table.refuse(values > 1000, column, "is not a level in dB")
        values = 10 ** (values / 20)
    else:
        table.refuse(values < 0, column, "is negative, and its title does not say dB")
        values = np.sqrt(values) if is_power else values
    return values * np.exp(1j * np.radians(table.numbers(column + 1)))
