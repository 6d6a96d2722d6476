"""CST's text export of a far field: two angles, the total, and two components with phases."""

import math

import numpy as np

from nfpr.constants import IMPEDANCE_OHM
from nfpr.errors import InputError
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.cst import component, is_export, read_export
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
    """Whether it is such an export, without the radial component of a near field."""
    return is_export(file, near=False)


def read(file: TextFile) -> list[PatternTable]:
    """The one pattern of the file, which does not state its frequency.

    The total is not used: of a field, CST gives the major axis of its ellipse there. A magnetic
    field gives the electric one, E = η H × r̂.
    """
    table, words = read_export(file)
    kinds = [word[0] for word in words[2:7]]
    if kinds != ["abs", "abs", "phase", "abs", "phase"] or words[2][1] not in _FIELDS + _POWERS:
        raise InputError(
            f"{file.name}: expected a field, a directivity or a gain, and the Abs and Phase of two "
            f"components. The header has: {', '.join(table.titles)}"
        )
    quantity, names = words[2][1], (words[3][1], words[5][1])
    pair = np.array([component(table, n, quantity in _POWERS) for n in (3, 5)])
    pair *= isotropic_field_v(UNIT_GAIN_W) if quantity in _LEVELS else 1.0
    pair = from_circular(*pair[::-1]) if names == ("left", "right") else pair
    if quantity == "h":
        pair = IMPEDANCE_OHM * np.array([pair[1], -pair[0]])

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
