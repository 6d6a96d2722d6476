"""Virtual antennas. Each faces +z and is polarised along x until it is turned.

Their sources stand at Gauss-Legendre nodes or element positions, which no reconstruction uses.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from nfpr.arrays import Complex, Real
from nfpr.constants import IMPEDANCE_OHM, wavelength_m, wavenumber
from nfpr.directions import spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.scan import find_frequency
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.pattern_fit import fit_antenna
from nfpr.runtime.memory import require_memory

_APERTURE_FIELD_V_M = 100.0
_FEED_CURRENT_A = 0.01
_CLOUD_DIPOLES = 60


@dataclass(frozen=True, kw_only=True)
class VirtualAntenna(ABC):
    """An antenna of fixed physical size.

    Attributes:
        orientation_deg: θ and φ of the direction that its +z is turned to, then its roll.
        position_m: Where its origin is moved to.
    """

    orientation_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    position_m: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @abstractmethod
    def _upright(self, frequency_hz: float) -> Antenna:
        """The antenna before it is turned and moved."""

    @property
    def turn(self) -> Rotation:
        """Its orientation."""
        theta, phi, roll = self.orientation_deg
        return Rotation.from_euler("ZYZ", [phi, theta, roll - phi], degrees=True)

    def at(self, frequency_hz: float) -> Antenna:
        """Its sources at a frequency."""
        turn = self.turn.as_matrix()
        antenna = self._upright(frequency_hz)
        positions_m = antenna.dipoles.positions_m @ turn.T + self.position_m
        dipoles = replace(
            antenna.dipoles, positions_m=positions_m, tangents=antenna.dipoles.tangents @ turn.T
        )
        return replace(antenna, dipoles=dipoles)

    def radius_m(self, frequency_hz: float) -> float:
        """The radius of a sphere about the origin that holds the antenna."""
        return float(np.linalg.norm(self.at(frequency_hz).dipoles.positions_m, axis=1).max())


@dataclass(frozen=True)
class Dipole(VirtualAntenna):
    """A thin wire along x with a sinusoidal current."""

    length_m: float

    def _upright(self, frequency_hz: float) -> Antenna:
        half, weights = _nodes(self.length_m / 2, frequency_hz)
        x = np.r_[half - self.length_m / 4, half + self.length_m / 4]
        currents = _FEED_CURRENT_A * np.sin(
            wavenumber(frequency_hz) * (self.length_m / 2 - np.abs(x))
        )
        return _along_x(frequency_hz, x, 0 * x, currents * np.tile(weights, 2), "electric")


@dataclass(frozen=True)
class Horn(VirtualAntenna):
    """A pyramidal horn: the TE10 field in its aperture, with the phase of a wave from its apex.

    The ``width_m`` lies along y (the H-plane) and the ``height_m`` along x.
    """

    width_m: float
    height_m: float
    flare_length_m: float

    def _upright(self, frequency_hz: float) -> Antenna:
        (x, dx), (y, dy) = _nodes(self.height_m, frequency_hz), _nodes(self.width_m, frequency_hz)
        x, y = np.meshgrid(x, y)
        delay_m = np.sqrt(x**2 + y**2 + self.flare_length_m**2) - self.flare_length_m
        field = np.cos(np.pi * y / self.width_m) * np.exp(-1j * wavenumber(frequency_hz) * delay_m)
        return _aperture(frequency_hz, x, y, field * np.outer(dy, dx))


@dataclass(frozen=True)
class Patch(VirtualAntenna):
    """A rectangular patch, as its two radiating edges: ``length_m`` apart along x."""

    length_m: float
    width_m: float

    def _upright(self, frequency_hz: float) -> Antenna:
        y, dy = _nodes(self.width_m, frequency_hz)
        x, y = np.meshgrid([-self.length_m / 2, self.length_m / 2], y)
        return _aperture(frequency_hz, x, y, np.outer(dy, [self.length_m / 10] * 2))


@dataclass(frozen=True)
class Array(VirtualAntenna):
    """A planar array of Huygens elements, steered by phase.

    Attributes:
        counts: The elements along x and y.
        steering_deg: θ and φ of the beam.
        failed: The column and row, from 1, of each element that does not radiate.
        errors: The column and row of each element that is driven wrongly, and its factor.
    """

    counts: tuple[int, int]
    spacing_m: float
    steering_deg: tuple[float, float] = (0.0, 0.0)
    failed: tuple[tuple[int, int], ...] = ()
    errors: tuple[tuple[int, int, complex], ...] = ()

    def _upright(self, frequency_hz: float) -> Antenna:
        lines = [(np.arange(count) - (count - 1) / 2) * self.spacing_m for count in self.counts]
        x, y = np.meshgrid(*lines, indexing="ij")
        u, v, _ = spherical_basis(*np.radians(self.steering_deg))[0]
        weights = np.exp(-1j * wavenumber(frequency_hz) * (u * x + v * y)) * self.spacing_m**2
        for column, row, factor in (*((*place, 0) for place in self.failed), *self.errors):
            if not (1 <= column <= self.counts[0] and 1 <= row <= self.counts[1]):
                raise InputError(f"the element [{column}, {row}] is not in the array")
            weights[column - 1, row - 1] *= factor
        if not weights.any():
            raise InputError("every element of the array has failed")
        return _aperture(frequency_hz, x, y, weights)


@dataclass(frozen=True)
class Aperture(VirtualAntenna):
    """A round aperture, as of a reflector: a parabolic taper down to ``edge_db`` at the rim."""

    diameter_m: float
    edge_db: float = -10.0

    def _upright(self, frequency_hz: float) -> Antenna:
        radii, widths = _nodes(self.diameter_m / 2, frequency_hz)
        radii = radii + self.diameter_m / 4
        counts = np.ceil(2.2 * wavenumber(frequency_hz) * radii + 8).astype(int)
        angles = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
        taper = 1 - (1 - 10 ** (self.edge_db / 20)) * (2 * radii / self.diameter_m) ** 2
        radii, weights = np.repeat(
            [radii, taper * 2 * np.pi * radii * widths / counts], counts, axis=1
        )
        return _aperture(frequency_hz, radii * np.cos(angles), radii * np.sin(angles), weights)


@dataclass(frozen=True)
class Cloud(VirtualAntenna):
    """Fixed random dipoles within a sphere: no beam, and power in every mode of that size."""

    diameter_m: float

    def _upright(self, frequency_hz: float) -> Antenna:
        random = np.random.default_rng(0)
        frames = Rotation.random(_CLOUD_DIPOLES, rng=random).as_matrix()
        radii_m = self.diameter_m / 2 * random.random((_CLOUD_DIPOLES, 1)) ** (1 / 3)
        dipoles = Dipoles(radii_m * frames[:, :, 0], frames[:, :2], "electric", per_site=1)
        return Antenna(
            frequency_hz, dipoles, 1e-4 * random.normal(size=2 * _CLOUD_DIPOLES).view(complex)
        )


@dataclass(frozen=True, eq=False)
class Recorded(VirtualAntenna):
    """An earlier result's sources or an imported pattern, for each of some frequencies."""

    records: tuple[Antenna, ...] | tuple[Pattern, ...]

    def _record(self, frequency_hz: float) -> Antenna | Pattern:
        sweep_hz = np.array([record.frequency_hz for record in self.records])
        return self.records[find_frequency(sweep_hz, frequency_hz, "the antenna's file")]

    def _upright(self, frequency_hz: float) -> Antenna:
        record = self._record(frequency_hz)
        return record if isinstance(record, Antenna) else fit_antenna(record, error_db=-50)

    def radius_m(self, frequency_hz: float) -> float:
        # Sources fitted to a pattern stand well inside the space that its modes fill.
        fitted = isinstance(self._record(frequency_hz), Pattern)
        return super().radius_m(frequency_hz) * (1.6 if fitted else 1.0)


def paper_horn(frequency_hz: float) -> Horn:
    """A horn that fits the source sphere of Kornprobst et al., 5 λ across."""
    length = wavelength_m(frequency_hz)
    return Horn(3 * length, 2.4 * length, 4 * length, position_m=(0, 0, length))


def randomly_turned(
    antenna: VirtualAntenna, frequency_hz: float, random: np.random.Generator
) -> Antenna:
    """The antenna's sources, turned as a whole about the origin to any orientation."""
    turn, placed = Rotation.random(rng=random).as_matrix(), antenna.at(frequency_hz)
    dipoles = placed.dipoles
    dipoles = replace(
        dipoles, positions_m=dipoles.positions_m @ turn.T, tangents=dipoles.tangents @ turn.T
    )
    return replace(placed, dipoles=dipoles)


def _nodes(length_m: float, frequency_hz: float) -> tuple[Real, Real]:
    """Nodes and weights along a centred line."""
    count = math.ceil(3.5 * length_m / wavelength_m(frequency_hz)) + 6
    require_memory(2000.0 * count**2, f"An antenna {length_m:g} m across", "Check its units.")
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes * length_m / 2, weights * length_m / 2


def _aperture(frequency_hz: float, x: Real, y: Real, areas_m2: Complex) -> Antenna:
    return _along_x(frequency_hz, x, y, -_APERTURE_FIELD_V_M / IMPEDANCE_OHM * areas_m2, "huygens")


def _along_x(frequency_hz: float, x: Real, y: Real, moments: Complex, kind: str) -> Antenna:
    positions_m = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    dipoles = Dipoles(positions_m, np.tile(np.eye(3)[:2], (x.size, 1, 1)), kind, per_site=1)
    return Antenna(frequency_hz, dipoles, moments.ravel().astype(complex))
