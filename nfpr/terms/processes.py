"""Errors that no term describes, as random processes over the scan.

A process gives each cell of the scan a random value: each moment, or each line or ring. The value
changes the level or the phase of the cell's readings, or moves them along the line.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from nfpr.arrays import Complex, Integer, Real
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import numbered
from nfpr.terms.base import DB_PER_NEPER

# An axis is resolved into so many places, and fewer cells than the second show no pattern.
_PLACES, _FEWEST_CELLS = 720, 5


@dataclass(frozen=True, eq=False)
class Cells:
    """A division of the rows, along time or one axis.

    Attributes:
        over: ``time``, ``channels`` for the time of each channel apart, or the axis.
        numbers: The cell of each row, in their order.
        shows_phase: False if every group lies within one cell, whose phase is then free anyway.
        neighbours: If the cells are lines, the rows before and after each one on its line.
    """

    over: str
    numbers: Integer
    shows_phase: bool
    neighbours: Integer | None = None

    def carriers(self, readings: Complex) -> dict[str, Complex]:
        """The change of the readings for one neper, one radian and one step along a line."""
        carriers = {"level": readings} | ({"phase": 1j * readings} if self.shows_phase else {})
        if self.neighbours is not None:
            carriers["position"] = np.diff(readings[self.neighbours], axis=0)[0] / 2
        return carriers

    def draw(self, random: np.random.Generator, trials: int, is_walk: bool) -> Real:
        """Columns with a value for each row: independent from cell to cell, or a random walk.

        A walk is its Karhunen-Loève series, whose cosines fall as one over their order.
        """
        values = random.choice([-1.0, 1.0], (self.numbers.max() + 1, trials))
        if is_walk:
            values[1:] /= np.arange(1, len(values))[:, None]
            values = fft.idct(values, axis=0, norm="ortho")
        return values[self.numbers]


class Process(NamedTuple):
    """A process as it was found.

    Attributes:
        quantity: ``level``, ``phase``, ``position``, or ``field`` for what none of those explains.
        over: As in its ``Cells``.
        size: Its RMS over the readings' power, in the unit of its carrier.
    """

    quantity: str
    over: str
    is_walk: bool
    size: float

    @property
    def phrase(self) -> str:
        """What it does, with its size."""
        amount = {
            "level": f"{DB_PER_NEPER * self.size:.2g} dB",
            "phase": f"{np.degrees(self.size):.2g}°",
            "position": f"{self.size:.2g} of the sample spacing",
            "field": f"{100 * self.size:.2g} %",
        }[self.quantity]
        walk = {"time": "in time", "channels": "between the channels in time"}
        how = f"wanders {walk.get(self.over, f'along {self.over}')}"
        if not self.is_walk:
            how = f"scatters from one {self.over} to the next" if self.over else "ripples"
        return f"the {self.quantity} {how} by about {amount}"

    @property
    def cure(self) -> str:
        """What to do about it on the range, as a sentence."""
        if self.quantity == "position":
            return "Scan every line in the same direction, and check the positioner for backlash."
        if self.over in ("time", "channels"):
            return "Keep the cables still and the temperature steady, or scan faster."
        if self.is_walk:
            return (
                f"Look for a cable or a rotary joint that moves with {self.over}, or for a drift."
            )
        return "Look for echoes and an uneven positioner, and calibrate the probes of an arch."


def cells_of(geometry: ScanGeometry, groups: Integer) -> Iterator[Cells]:
    """The moments of a scan, and its lines along each axis. ``groups`` share a phase."""

    def cells(over: str, numbers: Integer, neighbours: Integer | None = None) -> Cells:
        return Cells(over, numbers, numbered(groups, numbers).max() > groups.max(), neighbours)

    times, array = geometry.relative_times, geometry.array
    channels = np.zeros(len(geometry.scan), dtype=int) if array is None else array.numbers
    found = [] if times is None else [cells("time", numbered(times))]
    if times is not None and channels.any():
        found.append(cells("channels", numbered(channels, times)))
    axes, rolls = _axes_and_rolls(geometry)
    for (name, places), along in zip(axes.items(), reversed(axes.values()), strict=True):
        lines = numbered(geometry.surfaces, rolls, places)
        if 2 * (lines.max() + 1) < np.sum(channels == 0):
            found.append(cells(name, lines, _neighbours(numbered(lines, channels), along)))
        else:
            found.append(cells(name, places))
    found = [each for each in found if each.shows_phase or each.neighbours is not None]
    return (each for each in found if each.numbers.max() + 1 >= _FEWEST_CELLS)


def _axes_and_rolls(geometry: ScanGeometry) -> tuple[dict[str, Integer], Integer]:
    """Each row's place on the two axes of the hull, and its roll in eighths of a turn.

    The roll keeps its sign, which tells apart the two halves of an arch.
    """
    points = geometry.scan.positions_m[geometry.reference_rows]
    along = unit(geometry.scan.polarisations)[geometry.reference_rows]
    axes, (first, second) = {"x": points[:, 0], "y": points[:, 1]}, along.T[:2]
    if not geometry.is_planar:
        theta, phi = spherical_angles(geometry.outward[geometry.reference_rows])
        tangents, has_a_roll = spherical_basis(theta, phi)[1:], np.sin(theta) > 1e-4
        first, second = (np.where(has_a_roll, np.vecdot(along, axis), 0) for axis in tangents)
        axes = {"θ": theta} if np.ptp(theta) > 1e-3 else {"z": points[:, 2]}
        axes["φ"] = (phi + 1e-3) % (2 * np.pi)
    # The borders fall between round numbers, so that rounding rarely crosses one.
    places = {
        name: numbered(np.floor((values - values.min()) * _PLACES / (np.ptp(values) or 1) + 0.3183))
        for name, values in axes.items()
    }
    return places, np.rint(np.arctan2(second, first) * 4 / np.pi).astype(int) % 8


def _neighbours(lines: Integer, along: Integer) -> Integer:
    """Shape (2, rows). At the end of a line, a row is its own neighbour."""
    order = np.lexsort((along, lines))
    neighbours, follows = np.tile(np.arange(len(lines)), (2, 1)), np.diff(lines[order]) == 0
    before, after = order[:-1][follows], order[1:][follows]
    neighbours[0, after], neighbours[1, before] = before, after
    return neighbours
