"""What the pattern formats share."""

import math
import re
from dataclasses import replace
from typing import Any, TextIO

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import points_of
from nfpr.units import FREQUENCY_UNITS

# Files whose |F|² is a directivity or a gain are turned into volts for a source of this power.
UNIT_GAIN_W = 4 * math.pi
_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?)"


def table_from(
    file: TextFile,
    frequency_hz: float,
    points: FarField,
    power_w: float | None = None,
    level: str = "directivity",
    **details: Any,
) -> PatternTable:
    """The table of a file's points. ``details`` are further attributes of it."""
    if frequency_hz <= 0:
        raise InputError(f"{file.name}: {frequency_hz:g} Hz is no frequency")
    try:
        table = PatternTable.from_points(frequency_hz, points, power_w)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    return replace(table, level=level, **details)


def scale_for_gain(table: PatternTable, source_w: float) -> float:
    """What makes the field that of a source of some power. One, if the gain is unknown."""
    return math.sqrt(source_w / (table.offered_power_w or source_w))


def power_for(points: FarField, levels_dbi: Real) -> float | None:
    """The power that a file's own levels refer to, if it gives them."""
    peak = points.magnitude.argmax()
    if not (abs(levels_dbi[peak]) < 200 and 0 < points.magnitude[peak] < 1e100):
        return None
    return float(points.magnitude[peak] / isotropic_field_v(10 ** (levels_dbi[peak] / 10))) ** 2


def points_from(theta_deg: Real, phi_deg: Real, parts: Real) -> FarField:
    """Points from four columns: Re and Im of Eθ, then of Eφ."""
    return points_of(theta_deg, phi_deg, (parts[:, 0:4:2] + 1j * parts[:, 1:4:2]).T)


def parts_of(first: np.ndarray, second: np.ndarray) -> list[Real]:
    """Re and Im of two components, each flattened."""
    return [part.ravel() for part in (first.real, first.imag, second.real, second.imag)]


def write_rows(out: TextIO, columns: list[Real], layout: str = " % .10E") -> None:
    """Write columns of numbers. ``layout`` is that of one number, or of the whole row."""
    row = layout * len(columns) if layout.count("%") == 1 else layout
    out.write((row + "\n") * len(columns[0]) % tuple(np.column_stack(columns).ravel().tolist()))


def frequency_in(text: str) -> float:
    """The frequency that a line of free text states, or NaN."""
    if match := re.search(rf"freq\w*\s*[\[(]([kmgt]?hz)[\])]\s*[:=]?\s*{_NUMBER}", text.lower()):
        return float(match[2]) * FREQUENCY_UNITS[match[1]]
    if match := re.search(rf"freq\w*\s*[:=]?\s*{_NUMBER}\s*([kmgt]?hz)", text.lower()):
        return float(match[1]) * FREQUENCY_UNITS[match[2]]
    return math.nan


def even_step_deg(angles_deg: Real, name: str) -> float:
    """The step of a grid, for formats that can hold no other."""
    steps = np.diff(angles_deg)
    if len(steps) and np.ptp(steps) > 1e-2:
        raise InputError(f"this format needs equal steps in {name}, which the pattern lacks")
    return float(steps.mean()) if len(steps) else 0.0
