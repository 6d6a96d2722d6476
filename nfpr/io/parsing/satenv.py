"""SatEnv's text export: the number of axes, the axes that are held, and a table of the others."""

import re

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.parsing.header import delimiter_of, split_cells
from nfpr.io.parsing.table import Table, table_below
from nfpr.io.parsing.text import TextFile
from nfpr.units import FREQUENCY_UNITS

AXES = ("frequency", "azimuth", "elevation", "phi", "theta")
_HEADER = rf'(?:{"|".join(AXES)})"?\s*[\t;,]'


def export_header(file: TextFile) -> int | None:
    """The index of the titles, if an axis without a unit comes first."""
    return file.find(_HEADER, stop=file.head)


def export_table(file: TextFile, header: int) -> Table:
    """The table, whose angles are radians and whose frequencies are hertz."""
    delimiter = delimiter_of(file.lines[header], of_titles=True)
    titles = split_cells(file.lines[header], delimiter)
    return table_below(file, header, delimiter=delimiter, titles=titles)


def held_frequency(file: TextFile, table: Table) -> dict[str, Real]:
    """The axis that a line such as ``Frequency=2450(MHz)`` gives, if there is one."""
    if (index := file.find(r"frequency\s*=", stop=table.lines[0])) is None:
        return {}
    match = re.search(r"=\s*(\d+(?:[.,]\d+)?)\s*\(?([kmg]?hz)", file.lines[index].lower())
    if match is None:
        raise InputError(f"{file.name}, line {index + 1}: expected a line like Frequency=2450(MHz)")
    frequency_hz = float(match[1].replace(",", ".")) * FREQUENCY_UNITS[match[2]]
    return {"frequency": np.full(len(table.lines), frequency_hz)}
