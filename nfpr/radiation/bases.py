"""The unknowns of a transformation, and which of them share a prior variance."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.special import spherical_jn

from nfpr.arrays import Complex, Integer, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.modes import SphericalModes
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.modal_antenna import ModalAntenna
from nfpr.radiation.operator import RadiationOperator
from nfpr.radiation.rings import Rings
from nfpr.radiation.sources import Sources
from nfpr.radiation.waves import WaveOperator, far_fields, mode_numbers


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """Unknowns at one frequency.

    Attributes:
        scales: The first guess of each unknown's standard deviation, up to one factor.
        learns: Whether ``pool`` has zones whose variances can be learnt.
    """

    frequency_hz: float
    scales: Real

    learns: ClassVar[bool] = True

    def __len__(self) -> int:
        return len(self.scales)

    @abstractmethod
    def pool(self, values: Real) -> Real:
        """For each unknown, the sum over those that should have about its variance."""

    @abstractmethod
    def operator(self, scan: Scan, probe: Probe | None) -> RadiationOperator | WaveOperator:
        """From the unknowns to the readings of a scan."""

    @property
    def has_orders(self) -> bool:
        """Whether a turn about the z axis multiplies each unknown by a phase of its own."""
        return False

    def by_order(self, rings: Rings, probe: Probe | None) -> tuple[Complex, Integer]:
        """The readings at the first step of each ring, and each unknown's azimuthal order."""
        raise NotImplementedError

    @abstractmethod
    def antenna(self, x: Complex, surface: Sources, scan: Scan) -> Antenna | ModalAntenna:
        """The antenna that some values of the unknowns stand for, as fitted to a scan."""

    @abstractmethod
    def far_fields(self, columns: Complex, directions: Real) -> Complex:
        """F in volts, shape (columns, directions, 3). Each direction has a phase of its own."""


@dataclass(frozen=True, eq=False)
class ModeBasis(Basis):
    """Spherical modes about a point. Modes of one degree share a prior variance."""

    degree: int
    center_m: Real

    def __str__(self) -> str:
        center = ", ".join(f"{length:.3g}" for length in self.center_m)
        return f"modes up to degree {self.degree} about ({center}) m"

    @property
    def degrees(self) -> Integer:
        """The degree of each unknown."""
        return mode_numbers(self.degree)[1]

    def pool(self, values: Real) -> Real:
        return self._pooled(values, np.zeros(len(self), dtype=int), max(self.degree / 60, 0.5))

    def finer_pool(self, values: Real) -> Real:
        """The orders 0 and ±1 apart. They hold what is on the axis, and errors of whole rings."""
        zones = (np.abs(mode_numbers(self.degree)[2]) > 1).astype(int)
        return self._pooled(values, zones, max(self.degree / 40, 1))

    def _pooled(self, values: Real, zones: Integer, width: float) -> Real:
        cells = zones * self.degree + self.degrees - 1
        sums = np.bincount(cells, values, 2 * self.degree).reshape(2, -1)
        return math.tau**0.5 * width * gaussian_filter1d(sums, width).ravel()[cells]

    def operator(self, scan: Scan, probe: Probe | None) -> WaveOperator:
        return WaveOperator(self.degree, self.center_m, scan, probe)

    @property
    def has_orders(self) -> bool:
        return not self.center_m[:2].any()

    def by_order(self, rings: Rings, probe: Probe | None) -> tuple[Complex, Integer]:
        return self.operator(rings.first, probe).matrix(), mode_numbers(self.degree)[2]

    def modes(self, x: Complex) -> SphericalModes:
        """The unknowns as an expansion."""
        coefficients = np.zeros((2, self.degree + 1, 2 * self.degree + 1), dtype=complex)
        coefficients[mode_numbers(self.degree)] = x
        return SphericalModes(self.frequency_hz, coefficients, self.center_m)

    def antenna(self, x: Complex, surface: Sources, scan: Scan) -> ModalAntenna:
        nearest_m = np.linalg.norm(scan.positions_m - self.center_m, axis=1).min()
        return ModalAntenna(self.modes(x), surface, float(nearest_m))

    def far_fields(self, columns: Complex, directions: Real) -> Complex:
        tangents = spherical_basis(*spherical_angles(directions))[1:]
        return np.einsum("tdc,tdi->cdi", far_fields(self.degree, columns, directions), tangents)


@lru_cache(maxsize=8)
def ball_variances(degree: int) -> Real:
    """The variance of each degree from 1, with a line for each of a range of sizes.

    Random sources that fill a ball of radius a give degree n the variance jₙ² − jₙ₋₁·jₙ₊₁ at ka
    (Lommel's integral). Its edge is about (ka)^⅓ degrees wide, and the sizes resolve that.
    """
    sizes = np.arange(0.4, (1.5 * degree) ** (2 / 3), 0.15)[:, None] ** 1.5
    bessel = spherical_jn(np.arange(degree + 2), sizes)
    variances = bessel[:, 1:-1] ** 2 - bessel[:, :-2] * bessel[:, 2:]
    return np.maximum(variances / variances.max(axis=1, keepdims=True), 1e-40)


@dataclass(frozen=True, eq=False)
class DipoleBasis(Basis):
    """Dipoles on a surface, all with the same prior variance."""

    dipoles: Dipoles
    surface: Sources

    learns = False

    def __str__(self) -> str:
        return f"{len(self)} {self.dipoles.kind} dipoles on {self.surface}"

    def pool(self, values: Real) -> Real:
        return np.full(len(values), values.sum())

    def operator(self, scan: Scan, probe: Probe | None) -> RadiationOperator:
        return RadiationOperator(self.dipoles, scan, probe)

    def coefficients(self, x: Complex) -> Complex:
        """The coefficient of each dipole."""
        return x

    def antenna(self, x: Complex, surface: Sources, scan: Scan) -> Antenna:
        return Antenna(self.frequency_hz, self.dipoles, self.coefficients(x))

    def far_fields(self, columns: Complex, directions: Real) -> Complex:
        fields = [
            self.dipoles.far_field(self.frequency_hz, self.coefficients(x), directions)
            for x in columns.T
        ]
        return np.array(fields)


@dataclass(frozen=True, eq=False)
class RingBasis(DipoleBasis):
    """Dipoles in equal sectors about the z axis. The unknowns are their azimuthal orders.

    Attributes:
        plain: The basis of the same surface for an operator that takes no FFT.
    """

    steps: int
    plain: DipoleBasis

    @property
    def has_orders(self) -> bool:
        return True

    def coefficients(self, x: Complex) -> Complex:
        return fft.ifft(x.reshape(self.steps, -1), axis=0, norm="ortho").ravel()

    def by_order(self, rings: Rings, probe: Probe | None) -> tuple[Complex, Integer]:
        matrix = self.operator(rings.first, probe).matrix()
        by_step = matrix.reshape(len(matrix), self.steps, -1)
        first = fft.ifft(by_step, axis=1, norm="ortho", overwrite_x=True)
        return first.reshape(matrix.shape), np.repeat(np.arange(self.steps), by_step.shape[2])
