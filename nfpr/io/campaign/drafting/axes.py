"""Which coordinate a number in a file's name, or a column, stands for."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.io.campaign.acquisitions import COORDINATES
from nfpr.io.parsing.header import column_key
from nfpr.units import LENGTH_UNITS

_ANGLES = {
    "theta": ("theta", "tht", "th", "t"),
    "phi": ("phi", "ph", "p"),
    "azimuth": ("azimuth", "azim", "azi", "az", "a"),
    "elevation": ("elevation", "elev", "ele", "el", "e"),
    "roll": ("roll", "rot", "r"),
    "chi": ("chi", "pol", "polarisation", "polarization"),
}
# In wavelengths. Millimetres and metres cannot both give a step in this range.
_USUAL_STEPS = (0.1, 2.0)
_MOST_ROLLS = 4


class Field(NamedTuple):
    """Numbers, with the word before them and the one after, which may be empty."""

    label: str
    unit: str
    values: Real


def title_for(field: Field, highest_hz: float | None) -> str | None:
    """The coordinate's title, such as ``theta_deg``. None: the field does not show one."""
    label, unit = column_key(field.label), column_key(field.unit)
    name = next((name for name, words in _ANGLES.items() if label in words), label)
    if unit and f"{name}_{unit}" in COORDINATES:
        return f"{name}_{unit}"
    distinct = np.unique(field.values)
    if name in _ANGLES:
        # A count of the steps, or radians, would pass for a small turn.
        is_small = len(distinct) > 1 and np.ptp(distinct) < 7
        is_count = _is_a_count(distinct) and len(distinct) < 80
        is_radius = label == "r" and len(distinct) == 1 and distinct[0] not in (0, 90)
        return None if is_small or is_count or is_radius else f"{name}_deg"
    if name in ("x", "y", "z") and (length := _length_unit(distinct, highest_hz)):
        return f"{name}_{length}"
    return None


def titles_by_range(fields: list[Field], highest_hz: float | None) -> list[str] | None:
    """Titles for bare numbers: a roll, with θ and φ or with x and y. None: they do not show."""
    distinct = [np.unique(field.values) for field in fields]
    is_roll = [len(d) <= _MOST_ROLLS and not (d % 45).any() and np.ptp(d) <= 180 for d in distinct]
    axes = [d for d, rolls in zip(distinct, is_roll, strict=True) if not rolls]
    if len(axes) != 2 or len(fields) > 3 or any(map(_is_a_count, axes)):
        return None
    is_turn = [300 <= np.ptp(d) <= 360 and d.min() in (0, -180) for d in axes]
    is_polar = [d.min() >= 0 and d.max() <= 180 for d in axes]
    units = {_length_unit(d, highest_hz) for d in axes}
    if (is_turn[0] and is_polar[1]) or (is_turn[1] and is_polar[0]):
        titles = ["phi_deg" if turns else "theta_deg" for turns in is_turn]
    elif len(units) == 1 and None not in units and all(d.min() == -d.max() for d in axes):
        # An azimuth and an elevation may look the same, within these limits.
        if min(d.max() for d in axes) <= 90 and not any((d % 5).any() for d in axes):
            return None
        titles = [f"{axis}_{next(iter(units))}" for axis in "xy"]
    else:
        return None
    return ["roll_deg" if rolls else titles.pop(0) for rolls in is_roll]


def _is_a_count(distinct: Real) -> bool:
    return bool(len(distinct) > 1 and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all())


def _length_unit(distinct: Real, highest_hz: float | None) -> str | None:
    if highest_hz is None or len(distinct) < 2 or _is_a_count(distinct):
        return None
    step = np.median(np.diff(distinct)) / wavelength_m(highest_hz)
    least, most = _USUAL_STEPS
    return next((u for u in ("mm", "m") if least <= step * LENGTH_UNITS[u] <= most), None)
