"""HFSS ``.fld``: the field calculator's export of ``<Ex,Ey,Ez>`` at points."""

import math
import re
from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from nfpr.units import LENGTH_UNITS

NAME = "HFSS .fld"
_HEADER = r".{0,40}(?:vector|scalar) data\b"
_TITLES = [*"XYZ", *(f"{part}(E{axis})" for axis in "xyz" for part in ("Re", "Im"))]
_UNITS = LENGTH_UNITS | {"meter": 1.0, "nm": 1e-9, "mil": 25.4e-6}


def matches(file: TextFile) -> bool:
    """Whether the kind of data is announced as the calculator does it."""
    return file.find(rf'{_HEADER}\s*"', stop=file.head) is not None


def read(file: TextFile) -> NearField:
    """Ex, Ey and Ez. The file does not state its frequency."""
    header = file.find(_HEADER) or 0
    title = re.sub(r'[\s,;"]', "", file.lines[header].lower())
    if not re.fullmatch(r"(?:xyz)?complexvectordata(?:smooth\()?<exeyez>\)?", title):
        raise InputError(
            f"{file.name}, line {header + 1}: {file.lines[header][:80].strip()!r} is not the "
            "complex electric field. Export the complex vector <Ex,Ey,Ez> on a Cartesian grid, "
            "with its points."
        )
    table = table_below(file, header, titles=_TITLES)
    positions = np.column_stack([table.numbers(column) for column in range(3)])
    parts = np.column_stack([table.numbers(n, may_be_infinite=True) for n in range(3, 9)])
    above = " ".join(file.lines[:header])
    positions_m = _metres(file, above.lower(), positions) * positions
    field = of_components(math.nan, positions_m, np.eye(3), parts.view(complex), table.lines)
    system = re.search(r'\bCS:[\s"]*([^"]*?)\s*(?:"|\w+:|$)', above, re.IGNORECASE)
    if system is None or system[1].lower() in ("", "global"):
        return field
    note = (
        f"The points are in the coordinate system {system[1]}, and the components may be in the "
        "global one. Both are taken as they stand, so export in Global if the two are turned."
    )
    return replace(field, notes=(note,))


def _metres(file: TextFile, above: str, positions: Real) -> float:
    """The unit of the positions: a stated one, or else metres, if the grid's corners agree."""
    stated = re.search(r"unit:\W*([a-z]+)", above)
    if (unit := stated[1] if stated else "m") not in _UNITS:
        raise InputError(f"{file.name}: {unit!r} is no known unit of length")
    corners = " ".join(re.findall(r"(?:min|max):\s*\[([^\]]*)\]", above))
    lengths = re.findall(r"(\d+\.?\d*(?:e[+-]?\d+)?)([a-z]+)", corners)
    if stated or len(lengths) != 6 or any(name not in _UNITS for _, name in lengths):
        return _UNITS[unit]
    reach_m, unit = max((float(number) * _UNITS[name], name) for number, name in lengths)
    for scale in (1.0, _UNITS[unit]):
        if 0.4 * reach_m <= scale * np.abs(positions).max() <= 1.6 * reach_m:
            return scale
    raise InputError(f"{file.name}: its points do not fill the grid that its first line announces")
