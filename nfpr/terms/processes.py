"""Errors that no term describes, as random processes over the scan.

A process gives each cell of the scan a random value: each moment, each place along an axis, or each
line. The value changes the level or the phase of the cell's readings, or moves them along the line.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import fft

from nfpr.arrays import Complex, Integer, Real
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import numbered
from nfpr.terms.base import DB_PER_NEPER

# An axis is resolved into so many places, and fewer cells than the second show no pattern.
_PLACES, _FEWEST_CELLS = 720, 4


@dataclass(frozen=True, eq=False)
class Process:
    """One family of random errors, with a variance that is yet to be found.

    Attributes:
        quantity: What it changes.
        over: What it varies with, in words.
        cells: The cell of each row, in their order.
        is_walk: Neighbouring cells differ by independent steps. If not, the cells are independent.
        neighbours: For a change of position, the rows before and after each one on its line.
    """

    quantity: Literal["level", "phase", "position"]
    over: str
    cells: Integer
    is_walk: bool
    neighbours: Integer | None = None

    def carrier(self, readings: Complex) -> Complex:
        """The change of the readings for one neper, one radian or one step of the scan."""
        if self.neighbours is not None:
            return (readings[self.neighbours[1]] - readings[self.neighbours[0]]) / 2
        return readings * (1j if self.quantity == "phase" else 1)

    def draw(self, random: np.random.Generator, trials: int) -> Real:
        """Columns with a value for each row. A walk is its Karhunen-Loève series of cosines."""
        signs = random.choice([-1.0, 1.0], (self.cells.max() + 1, trials))
        if self.is_walk:
            signs[1:] /= np.arange(1, len(signs))[:, None]
            signs = fft.idct(signs, axis=0, norm="ortho")
        return signs[self.cells]


def describe_process(quantity: str, over: str, size: float) -> str:
    """A process with its RMS size, as a phrase."""
    amount = {
        "level": f"{DB_PER_NEPER * size:.2g} dB",
        "phase": f"{np.degrees(size):.2g}°",
        "position": f"{size:.2g} steps of the scan",
    }[quantity]
    return f"the {quantity} {'scatters' if 'next' in over else 'wanders'} {over} by about {amount}"


def cure_of(quantity: str, over: str) -> str:
    """What to do about a process on the range, as a sentence."""
    if quantity == "position":
        return "Scan every line in the same direction, and check the positioner for backlash."
    if "time" in over:
        return "Keep the cables still and the temperature steady, or scan faster."
    if "next" in over:
        return (
            "Look for echoes, and check the scanner's rails or the calibration of an arch's probes."
        )
    return "Look for echoes, and for a cable or a rotary joint that moves with that axis."


def applicable_processes(geometry: ScanGeometry) -> Iterator[Process]:
    """Walks in time and along each axis, and a value for each line or ring."""
    scan, times = geometry.scan, geometry.relative_times
    channels = np.zeros(len(scan), dtype=int) if geometry.array is None else geometry.array.numbers
    axes, rolls = _axes_and_rolls(geometry)
    walks = {f"along {name}": places for name, places in axes.items()}
    if times is not None:
        walks["in time"] = numbered(times)
        if channels.any():
            walks["between the channels in time"] = numbered(channels, times)
    families = [Process("level", over, cells, True) for over, cells in walks.items()]
    for (name, places), along in zip(axes.items(), reversed(axes.values()), strict=True):
        lines = numbered(geometry.surfaces, rolls, places)
        if 2 * lines.max() < len(lines):
            families.append(line := Process("level", f"from one {name} to the next", lines, False))
            neighbours = _neighbours(numbered(lines, channels), along)
            families.append(replace(line, quantity="position", neighbours=neighbours))
    for family in families:
        if family.cells.max() >= _FEWEST_CELLS:
            yield family
            yield from [replace(family, quantity="phase")] * (family.quantity == "level")


def _axes_and_rolls(geometry: ScanGeometry) -> tuple[dict[str, Integer], Integer]:
    """Each row's place on the two axes of the hull, and its roll in eighths of a turn.

    The roll keeps its sign, which tells apart the two halves of an arch.
    """
    points = geometry.scan.positions_m[geometry.reference_rows]
    along = unit(geometry.scan.polarisations)[geometry.reference_rows]
    axes, (first, second) = {"x": points[:, 0], "y": points[:, 1]}, along.T[:2]
    if not geometry.is_planar:
        theta, phi = spherical_angles(geometry.outward[geometry.reference_rows])
        first, second = (np.vecdot(along, axis) for axis in spherical_basis(theta, phi)[1:])
        is_at_a_pole = np.sin(theta) < 1e-4
        first, second = first * ~is_at_a_pole, second * ~is_at_a_pole
        axes = {"θ": theta} if np.ptp(theta) > 1e-3 else {"z": points[:, 2]}
        axes["φ"] = (phi + 1e-3) % (2 * np.pi)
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
