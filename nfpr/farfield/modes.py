"""Spherical-mode expansions of a pattern."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import sph_legendre_p_all

from nfpr.arrays import Complex, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern, sampling_grid_deg

_LEGENDRE_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class SphericalModes:
    """The spherical wave expansion of a pattern.

    The far field is F = √(2η)·Σ (q₁·K₁ + q₂·K₂), and each mode radiates ``|q|²`` watts. With Y the
    orthonormal spherical harmonic of degree n and order m (Condon-Shortley phase, exp(+jmφ)), the
    TM mode is K₂ = ∇Y/√(n(n + 1)) and the TE mode is K₁ = K₂ × r̂.

    Attributes:
        frequency_hz: The frequency in hertz.
        coefficients: Shape (2, N + 1, 2N + 1): TE then TM, by n, by m. Negative orders count from
            the end, as in an FFT.
        center_m: The origin of the expansion, shape (3,).

    Example:
        >>> modes = nfpr.SphericalModes.of(nfpr.read_result("results").pattern)
        >>> modes.truncated(3).coefficients.shape
        (2, 4, 7)
    """

    frequency_hz: float
    coefficients: Complex
    center_m: Real

    def __repr__(self) -> str:
        return f"<SphericalModes up to degree {self.degree}>"

    @classmethod
    def of(cls, pattern: Pattern, center_m: Real | None = None) -> Self:
        """Expand a pattern in spherical modes.

        An aperture's pattern is expanded with the field that its sources send backwards.

        Args:
            pattern: The far field.
            center_m: The origin of the expansion, shape (3,). None: the pattern's own centre.

        Returns:
            The modes, up to the highest degree that the pattern can hold about that origin.
        """
        center_m = pattern.center_m if center_m is None else center_m
        shifted = replace(pattern, center_m=pattern.center_m - center_m, front_only=False)
        shift = wavenumber(pattern.frequency_hz) * float(np.linalg.norm(shifted.center_m))
        degree = pattern.degree + (len(sampling_grid_deg(shift)[0]) if shift > 1e-9 else 0)
        cosines, weights = np.polynomial.legendre.leggauss(degree + 1)
        theta, count = np.arccos(cosines), 2 * degree + 1
        field = shifted.at(np.degrees(theta)[:, None], np.arange(count) * 360 / count)
        orders = np.fft.fft([field.e_theta, field.e_phi], axis=2) * weights[:, None]
        coefficients = np.zeros((2, degree + 1, count), dtype=complex)
        for part in _chunks(len(theta), degree):
            slope, turn = _mode_functions(degree, theta[part])
            by_slope = np.einsum("nmt,ctm->cnm", slope, orders[:, part])
            by_turn = -1j * np.einsum("nmt,ctm->cnm", turn, orders[:, part])
            coefficients += [by_turn[0] - by_slope[1], by_slope[0] + by_turn[1]]
        scale = 2 * np.pi / count / np.sqrt(2 * IMPEDANCE_OHM)
        return cls(pattern.frequency_hz, scale * coefficients, center_m)

    @property
    def degree(self) -> int:
        """The highest degree N."""
        return self.coefficients.shape[1] - 1

    @property
    def orders(self) -> Real:
        """The order m of each entry along the last axis."""
        return np.fft.ifftshift(np.arange(-self.degree, self.degree + 1))

    @property
    def power_w(self) -> Real:
        """The power of each degree and order, TE and TM together."""
        return np.sum(np.abs(self.coefficients) ** 2, axis=0)

    def degree_for(self, error_db: float) -> int:
        """Find where the expansion may be truncated.

        Args:
            error_db: The share of the power that may be lost, such as −40.

        Returns:
            The lowest degree that loses no more than that.
        """
        from_degree = np.cumsum(self.power_w.sum(axis=1)[::-1])[::-1]
        return max(int(np.sum(from_degree > from_degree[0] * 10 ** (error_db / 10))) - 1, 1)

    def truncated(self, degree: int) -> Self:
        """Drop the modes above a degree.

        Args:
            degree: The highest degree n to keep.

        Returns:
            The remaining modes.

        Raises:
            InputError: The degree is below one.
        """
        if not degree >= 1:
            raise InputError(f"the modes begin at degree 1, so none are left up to {degree}")
        kept = self.coefficients[:, : degree + 1, np.abs(self.orders) <= degree]
        return replace(self, coefficients=kept)

    def pattern(self) -> Pattern:
        """Sum the modes.

        Returns:
            Their far field.
        """
        steps = self.degree + 1
        theta = np.linspace(0, np.pi, steps + 1)
        orders = np.zeros((2, steps + 1, 2 * steps), dtype=complex)
        for part in _chunks(len(theta), self.degree):
            slope, turn = _mode_functions(self.degree, theta[part])
            by_slope = np.einsum("nmt,snm->stm", slope, self.coefficients)
            by_turn = 1j * np.einsum("nmt,snm->stm", turn, self.coefficients)
            orders[:, part, self.orders] = [by_turn[0] + by_slope[1], by_turn[1] - by_slope[0]]
        samples = np.sqrt(2 * IMPEDANCE_OHM) * np.fft.ifft(orders, axis=2, norm="forward")
        return Pattern(frequency_hz=self.frequency_hz, samples=samples, center_m=self.center_m)


def _chunks(count: int, degree: int) -> list[slice]:
    size = max(_LEGENDRE_VALUES_AT_ONCE // (2 * (degree + 1) ** 2), 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def _mode_functions(degree: int, theta: Real) -> tuple[Real, Real]:
    """∂Y/∂θ and m·Y/sin θ at φ = 0, over √(n(n + 1)), by n, m and θ."""
    values, slopes = sph_legendre_p_all(degree, degree, theta, diff_n=1)
    n = np.arange(degree + 1)[:, None, None]
    m = np.fft.ifftshift(np.arange(-degree, degree + 1))[:, None]
    at_pole = np.sin(theta) < 1e-9
    quotients = np.where(at_pole, slopes * np.cos(theta), values / np.maximum(np.sin(theta), 1e-9))
    norms = np.sqrt(np.maximum(n * (n + 1), 1))
    return slopes / norms, m * quotients / norms
