"""TICRA ``.sph``: spherical-mode coefficients.

The file's Q′(s, m, n) belong to Hansen's modes for exp(−iωt). In terms of ``SphericalModes``,
q(s, −m, n) = √(4π)·(−1)ᵐ·jⁿ⁺²⁻ˢ·conj(Q′).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np

from nfpr.arrays import Complex, Integer
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import UNIT_GAIN_W, frequency_in, parts_of, scale_for_gain, write_rows

_HEADER_LINES = 8
_HIGHEST_DEGREE = 600
_NEGLIGIBLE_DB = -160.0
_WITH_GAIN = ", Level = realised gain"


def matches(file: TextFile) -> bool:
    """Whether the third and the ninth line are those of a mode file."""
    if len(file.lines) <= _HEADER_LINES:
        return False
    sizes, block = (split_numbers(file.lines[index]) or [] for index in (2, _HEADER_LINES))
    return len(sizes) in (4, 5) and len(block) == 2 and block[0] == 0


def read(file: TextFile) -> list[PatternTable]:
    """One table for each partition."""
    cursor, tables = Cursor(file), []
    while cursor.peek():
        start = cursor.index
        header = "\n".join(file.lines[start : start + _HEADER_LINES])
        cursor.index = min(start + 2, len(file.lines))
        *_, degree, highest_order = cursor.numbers(4, "NTHE NPHI NMAX MMAX", exactly=False)
        if not 0 <= highest_order <= degree <= _HIGHEST_DEGREE:
            raise cursor.fail(f"NMAX must lie between MMAX and {_HIGHEST_DEGREE}")
        degree = cursor.count(degree, "degrees")
        cursor.index = start + _HEADER_LINES
        coefficients = np.zeros((2, degree + 1, 2 * degree + 1), dtype=complex)
        for order in range(int(highest_order) + 1):
            if cursor.numbers(2, "an order and its power")[0] != order:
                raise cursor.fail(f"expected the order {order}")
            n, m = _block(order, degree)
            stored = cursor.rows(len(n), 4, "a mode's coefficients").view(complex).T
            coefficients[:, n, -m] = _factors(n, m) * stored.conj()
        if not 0 < np.abs(coefficients).max() < 1e100:
            raise cursor.fail("the coefficients are all zero, or beyond any real size")
        modes = SphericalModes(frequency_in(header), coefficients, np.zeros(3))
        table = PatternTable.of(modes.pattern())
        if _WITH_GAIN in header:
            table = replace(table, reference_power_w=UNIT_GAIN_W, level="realised gain")
        tables.append(table)
    return tables


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """The modes about the origin, in true watts or, with a known gain, for a source of 4π W."""
    for table in tables:
        modes = SphericalModes.of(table.radiating_pattern(), np.zeros(3))
        degree = modes.degree_for(_NEGLIGIBLE_DB)
        stated = f", Freq [GHz]: {table.frequency_hz / 1e9:.9f}" if table.frequency_hz > 0 else ""
        stated += _WITH_GAIN * bool(table.offered_power_w)
        coefficients = scale_for_gain(table, UNIT_GAIN_W) * modes.coefficients
        out.write(f"Spherical modes from nfpr{stated}\nSWE\n")
        out.write(f"{2 * degree + 2:6d}{2 * degree + 2:6d}{degree:6d}{degree:6d}\n")
        out.write("Rotation angles (Theta, Phi, Chi)=(0.00000,   0.00000,   0.00000)\n")
        out.write(2 * "  0.0000      180.00      0.0000      359.99      0.00000\n")
        out.write(2 * "SWEP_DUMMY_FILE_NAME\n")
        for order in range(degree + 1):
            n, m = _block(order, degree)
            stored = (coefficients[:, n, -m] / _factors(n, m)).conj()
            out.write(f"{order:6d} {np.sum(np.abs(stored) ** 2) / 2: .16E}\n")
            write_rows(out, parts_of(*stored), " % .16E")


def _block(order: int, degree: int) -> tuple[Integer, Integer]:
    """n and m of each row of one |m|."""
    orders = sorted({-order, order})
    degrees = np.arange(max(order, 1), degree + 1)
    return np.repeat(degrees, len(orders)), np.tile(orders, len(degrees))


def _factors(n: Integer, m: Integer) -> Complex:
    return math.sqrt(4 * math.pi) * 1j ** ((2 * m + n + np.array([[1], [0]])) % 4)
