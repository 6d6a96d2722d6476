"""MSI/Planet: a horizontal and a vertical cut of the level, for radio planning."""

import re
from collections.abc import Sequence
from typing import Any, TextIO

import numpy as np

from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.errors import InputError
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import write_rows
from nfpr.units import FREQUENCY_UNITS

_DIPOLE_DBI = 2.15
_DEEPEST_DB = 99.0


def matches(file: TextFile) -> bool:
    """Whether a horizontal cut is announced."""
    return file.find(r"horizontal\s+\d+\s*$", stop=file.head) is not None


def describe(file: TextFile) -> dict[str, Any]:
    """The frequency, the gain and the two cuts, in dB below the peak."""
    cursor = Cursor(file)
    found: dict[str, Any] = {"frequencies_hz": []}
    while cursor.peek():
        key, rest = [*cursor.text("a key").lower().split(maxsplit=1), ""][:2]
        if key not in ("frequency", "gain", "horizontal", "vertical"):
            continue
        if key == "frequency":
            found["frequencies_hz"] = _frequencies_hz(rest, cursor)
            continue
        number = split_numbers(re.sub(r"db[di]?|[()]", "", rest).replace(",", ".")) or []
        if len(number) != 1 or not np.isfinite(number[0]):
            raise cursor.fail(f"{key.upper()} needs one number")
        if key == "gain":
            gain_dbd = number[0] - _DIPOLE_DBI * ("dbi" in rest)
            found |= {"gain_dbd": round(gain_dbd, 6), "gain_dbi": round(gain_dbd + _DIPOLE_DBI, 6)}
        else:
            angles, losses = cursor.rows(number[0], 2, "an angle and a level").T
            found[key] = {"angle_deg": angles.tolist(), "below_peak_db": losses.tolist()}
    return found


def _frequencies_hz(text: str, cursor: Cursor) -> list[float]:
    """One frequency, or the ends of a band, in MHz unless a unit follows."""
    found = re.findall(r"(\d+(?:[.,]\d+)?(?:e[+-]?\d{1,2})?)\s*([kmg]?hz)?", text)
    if text and not found:
        raise cursor.fail("FREQUENCY needs a number, or a band such as 1710-1880")
    return [
        float(number.replace(",", ".")) * FREQUENCY_UNITS[unit or found[-1][1] or "mhz"]
        for number, unit in found
    ]


def read(file: TextFile) -> list[PatternTable]:
    """Refuse: two cuts without phase are no pattern."""
    raise InputError(
        f"{file.name}: an MSI file holds two cuts without phase, from which no pattern can be "
        "made. nfpr inspect shows its content."
    )


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """Cuts through the peak. Up is +z or, for a beam within 45° of that axis, +y."""
    pattern = tables[0].pattern()
    figures = pattern.figures
    beam = spherical_basis(*np.radians([figures.peak_theta_deg, figures.peak_phi_deg]))[0]
    axis = 2 if abs(beam[2]) < np.sqrt(0.5) else 1
    up = np.eye(3)[axis]
    ahead = unit(beam - beam[axis] * up)
    angles = np.radians(np.arange(360))[:, None]
    around = np.cos(angles) * ahead + np.sin(angles) * np.cross(ahead, up)
    cuts = {
        "HORIZONTAL": (beam @ ahead) * around + beam[axis] * up,
        "VERTICAL": np.cos(angles) * ahead - np.sin(angles) * up,
    }
    level, peak_dbi = "Directivity", figures.directivity_dbi
    if tables[0].offered_power_w:
        peak = pattern.at(figures.peak_theta_deg, figures.peak_phi_deg)
        level, peak_dbi = "Realised gain", float(tables[0].gain_dbi(peak.magnitude))
    out.write(f"NAME nfpr\nFREQUENCY {pattern.frequency_hz / 1e6:.10g}\n")
    out.write(f"GAIN {peak_dbi - _DIPOLE_DBI:.2f} dBd\nTILT ELECTRICAL\n")
    out.write(f"COMMENT {level} of the total field, with +{'xyz'[axis]} up\n")
    for name, directions in cuts.items():
        field = pattern.at(*np.degrees(spherical_angles(directions)))
        losses = np.clip(
            figures.directivity_dbi - pattern.directivity_dbi(field.magnitude), 0, _DEEPEST_DB
        )
        out.write(f"{name} 360\n")
        write_rows(out, [np.arange(360), losses], "%d %.2f")
