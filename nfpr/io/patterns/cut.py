"""TICRA ``.cut``: cuts whose |F|² is the gain, with no stated frequency."""

import math
from typing import TextIO

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import even_step_deg, frequency_in, parts_of, table_from, write_rows

TICRA_POWER_W = 4 * math.pi
_THETA_PHI, _CIRCULAR, _LUDWIG3 = 1, 2, 3
_POLAR, _CONICAL = 1, 2


def matches(file: TextFile) -> bool:
    """Whether the file's first line of numbers is the header of a cut."""
    first = next(filter(None, map(split_numbers, file.lines[:5])), [])
    return len(first) == 7 and first[5] in (1, 2) and first[6] in (2, 3) and first[2] % 1 == 0


def read(file: TextFile) -> list[PatternTable]:
    """One table for each set of cuts. A cut's angle that recurs starts the next set."""
    cursor = Cursor(file)
    sets: list[dict[float, list[Real | Complex]]] = []
    frequencies_hz = []
    while line := cursor.peek():
        title = "" if len(split_numbers(line) or []) == 7 else cursor.text("a title")
        start, step, count, constant, basis, kind, width = cursor.numbers(7, "a cut's header")
        if basis not in (_THETA_PHI, _CIRCULAR, _LUDWIG3) or kind not in (_POLAR, _CONICAL):
            raise cursor.fail(
                f"ICOMP {basis:g} with ICUT {kind:g} is not a complex far field. "
                "Export θ/φ, circular or Ludwig-3 components."
            )
        if width != 2:
            raise cursor.fail("this cut has three components, so it is a near field")
        rows = cursor.rows(count, 4, "a field value") * isotropic_field_v(TICRA_POWER_W)
        running = start + step * np.arange(len(rows))
        theta, phi = np.broadcast_arrays(*(running, constant)[:: 1 if kind == _POLAR else -1])
        if not sets or constant in sets[-1]:
            sets.append({})
            frequencies_hz.append(frequency_in(title))
        sets[-1][constant] = [theta, phi, *_theta_phi(rows.view(complex).T, phi, basis)]
    return [
        table_from(
            file,
            hz,
            FarField(*map(np.concatenate, zip(*cuts.values(), strict=True))),
            TICRA_POWER_W,
        )
        for hz, cuts in zip(frequencies_hz, sets, strict=True)
    ]


def _theta_phi(pair: Complex, phi_deg: Real, basis: float) -> list[Complex]:
    first, second = pair
    if basis == _THETA_PHI:
        return [first, second]
    if basis == _CIRCULAR:
        first, second = (first + second) / np.sqrt(2), (first - second) / (1j * np.sqrt(2))
    cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    return [first * cos + second * sin, second * cos - first * sin]


def write(tables: list[PatternTable], out: TextIO) -> None:
    """Polar cuts of θ/φ components, scaled so that |F|² is the directivity."""
    for table in tables:
        scale = isotropic_field_v(table.reference_power_w or table.power_w or TICRA_POWER_W)
        theta, step = table.theta_deg, even_step_deg(table.theta_deg, "θ")
        stated = f", Frequency = {table.frequency_hz:.10g} Hz" if table.frequency_hz > 0 else ""
        for column, phi in enumerate(table.phi_deg):
            out.write(f"Field data in cuts{stated}\n")
            out.write(f" {theta[0]: .10E} {step: .10E} {len(theta):4d} {phi: .10E}")
            out.write(f"    {_THETA_PHI}    {_POLAR}    2\n")
            write_rows(out, parts_of(*table.values[:, :, column] / scale))
