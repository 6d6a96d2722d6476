"""CST's text export of a far field: two angles, the total, and two components with phases."""

import math
import re

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import (
    Grid,
    from_circular,
    is_repeated,
    points_about_pole,
    points_of,
    upright,
)
from nfpr.io.patterns.common import UNIT_GAIN_W, table_from

_HEADER = r"(?:theta|elev|alpha)\W+deg\W+(?:phi|azim|epsi)\W+deg\W+abs\("
# By the first title: the grid, and its own two components.
_GRIDS = {
    "theta": (Grid.THETA_PHI, ("theta", "phi")),
    "elev": (Grid.AZIMUTH_OVER_ELEVATION, ("azimu", "eleva")),
    "alpha": (Grid.ELEVATION_OVER_AZIMUTH, ("alpha", "epsil")),
}
_LEVELS = {"dir": "directivity", "gain": "gain", "grlz": "realised gain"}
_FIELDS, _POWERS = ("e", "v", "h"), ("p", *_LEVELS)
_COPOL_NOTE = "The file does not say along which axis Copol lies. It is taken as y, and Cross as x."
_HANDS_NOTE = "Without θ = 0, nothing shows the basis of the components. It is taken as θ and φ."


def matches(file: TextFile) -> bool:
    """Whether two angles lead to a magnitude, in CST's spelling."""
    return file.find(_HEADER, stop=file.head) is not None


def read(file: TextFile) -> list[PatternTable]:
    """The one pattern of the file, which does not state its frequency.

    The total is not used: of a field, CST gives the major axis of its ellipse there.
    """
    table = table_below(file, file.find(_HEADER) or 0)
    words = [[*column_key(title).split("_"), ""] for title in table.titles]
    kinds = [word[0] for word in words[2:7]]
    if kinds != ["abs", "abs", "phase", "abs", "phase"] or words[2][1] not in _FIELDS + _POWERS:
        raise InputError(
            f"{file.name}: expected a field, a directivity or a gain, and the Abs and Phase of two "
            f"components. The header has: {', '.join(table.titles)}"
        )
    quantity, names = words[2][1], (words[3][1], words[5][1])
    pair = np.array(
        [
            _magnitudes(table, n, quantity) * np.exp(1j * np.radians(table.numbers(n + 1)))
            for n in (3, 5)
        ]
    )
    pair *= isotropic_field_v(UNIT_GAIN_W) if quantity in _LEVELS else 1.0
    pair = from_circular(*pair[::-1]) if names == ("left", "right") else pair

    grid, own = _GRIDS[words[0][0]]
    first, second = table.numbers(0), table.numbers(1)
    is_open = names in (("left", "right"), ("cross", "copol"))
    notes = [_COPOL_NOTE] * (names[1] == "copol")
    if not (names == own or is_open or (names == ("horiz", "verti") and grid == Grid.THETA_PHI)):
        raise InputError(f"{file.name}: the components {' and '.join(names)} are not known")
    if grid == Grid.THETA_PHI:
        # These titles stand for either basis. Only Ludwig's third is the same all round the pole.
        has_pole = len(set(second[first == 0] % 180)) > 1
        is_ludwig3 = names[0] in ("horiz", "cross")
        if is_open and has_pole:
            is_ludwig3 = is_repeated(first, second, pair, 0)
        notes += [_HANDS_NOTE] * (names[0] == "left" and not has_pole and bool(second.any()))
        points = points_of(first, second, pair, is_ludwig3)
    else:
        angles = (second, first) if grid == Grid.AZIMUTH_OVER_ELEVATION else (first, second)
        points = points_about_pole(grid, *angles, pair)
    power_w, level = (UNIT_GAIN_W, _LEVELS[quantity]) if quantity in _LEVELS else (None, "relative")
    found = table_from(file, math.nan, points, power_w, level, notes=tuple(notes))
    return [upright(found, grid, file.name)]


def _magnitudes(table: Table, column: int, quantity: str) -> Real:
    """A column as the size of a field, whether it holds decibels, a power or a field."""
    values = table.numbers(column)
    if re.search(r"\[\s*db", table.titles[column].lower()):
        table.refuse(values > 1000, column, "is not a level in dB")
        return 10 ** (values / 20)
    table.refuse(values < 0, column, "is negative, and its title does not say dB")
    return np.sqrt(values) if quantity in _POWERS else values
