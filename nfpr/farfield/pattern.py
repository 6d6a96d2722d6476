"""The far field of an antenna as a continuous function of direction."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.directions import frame_about, spherical_angles, spherical_basis
from nfpr.display import html_table
from nfpr.farfield.field import FarField
from nfpr.farfield.figures import Figures, figures_of_merit
from nfpr.farfield.region import Region
from nfpr.farfield.series import FourierSeries
from nfpr.units import decibels, format_frequency


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pattern:
    """A far-field pattern at one frequency.

    A finite antenna's Eθ and Eφ, continued over the poles, are trigonometric polynomials in θ
    and φ. Samples on a fine enough grid therefore give the field in every direction exactly.

    Attributes:
        frequency_hz: The frequency. NaN if the pattern comes from a file that states none.
        samples: Eθ and Eφ in volts, shape (2, T, P). θ runs from 0° to 180° inclusive and φ
            from 0° up to 360°, both in equal steps. P is even.
        center_m: The point that the phase of ``samples`` refers to. ``at`` refers it to the
            origin.
        front_only: The antenna is an aperture, and the field behind it is zero.
        valid_region: The directions that the measurement determines.
        facing: The unit vector along which such an aperture faces.
    """

    frequency_hz: float
    samples: Complex
    center_m: Real = field(default_factory=lambda: np.zeros(3))
    front_only: bool = False
    valid_region: Region = field(default_factory=Region)
    facing: tuple[float, float, float] = (0.0, 0.0, 1.0)

    def __repr__(self) -> str:
        return f"<Pattern at {format_frequency(self.frequency_hz)}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self).strip("<>"), self.figures.overview())

    @cached_property
    def figures(self) -> Figures:
        """The figures of merit."""
        return figures_of_merit(self)

    @property
    def degree(self) -> int:
        """The highest harmonic that the samples resolve."""
        return max(self.samples.shape[1] - 1, self.samples.shape[2] // 2)

    def at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> FarField:
        """The field in any directions. The arguments broadcast.

        A column of θ with a row of φ is much faster than the same grid point by point.
        A negative θ continues a cut through the pole.

        Example:
            >>> pattern = nfpr.read_result("results").at("10GHz").pattern
            >>> co, cross = pattern.at(theta_deg=[0, 30, 60], phi_deg=45).ludwig3()
            >>> pattern.directivity_dbi(co).round().tolist()
            [9.0, 6.0, 0.0]
        """
        theta, phi = np.radians(theta_deg), np.radians(phi_deg)
        if theta.shape[1:] == (1,) and phi.shape in ((phi.size,), (1, phi.size)):
            values = self.series.on_grid(theta.ravel(), phi.ravel())
        else:
            values = self.series.at(*np.broadcast_arrays(theta, phi))
        if self.center_m.any():
            path_m = spherical_basis(theta, phi)[0] @ self.center_m
            values = values * np.exp(1j * wavenumber(self.frequency_hz) * path_m)
        if self.front_only:
            values = values * (spherical_basis(theta, phi)[0] @ self.facing > -1e-12)
        theta_deg, phi_deg = np.broadcast_arrays(theta_deg, phi_deg)
        return FarField(theta_deg, phi_deg, values[0], values[1])

    def on_grid(self, step_deg: float) -> FarField:
        """The field on a θ × φ grid whose step is ``step_deg`` or, to divide 180°, just below."""
        return self.at(*_grid_deg(math.ceil(180 / step_deg - 1e-9)))

    @cached_property
    def radiated_power_w(self) -> float:
        """∮ |F|²/2η dΩ."""
        series = self.series
        if self.front_only and not self.ends_at_the_horizon:
            series = self._series_about(np.array(self.facing))
        last_theta = np.pi / 2 if self.front_only else np.pi
        return series.integral_of_square(last_theta) / (2 * IMPEDANCE_OHM)

    @property
    def ends_at_the_horizon(self) -> bool:
        """Whether the field is zero beyond θ = 90°."""
        return self.front_only and self.facing[2] > 1 - 1e-12

    def _series_about(self, axis: Real) -> FourierSeries:
        """The field in the frame whose z is ``axis``."""
        frame, degree = frame_about(axis), self.series.degree
        radial, *tangents = spherical_basis(*map(np.radians, _grid_deg(degree + 2)))
        angles = spherical_angles(radial @ frame)
        vectors = np.sum(self.series.at(*angles)[..., None] * spherical_basis(*angles)[1:], axis=0)
        return FourierSeries.through(np.sum(vectors @ frame.T * tangents, axis=-1))

    def directivity_dbi(self, component: ArrayLike) -> Real:
        """The directivity that a field of ``component`` volts stands for in this pattern."""
        return decibels(np.asarray(component) / isotropic_field_v(self.radiated_power_w))

    @cached_property
    def series(self) -> FourierSeries:
        """The field about ``center_m``, behind an aperture too."""
        return FourierSeries.through(self.samples)


def isotropic_field_v(power_w: float) -> float:
    """|F| of an isotropic radiator of this power: the field of 0 dBi."""
    return math.sqrt(IMPEDANCE_OHM * power_w / (2 * math.pi))


def sampling_grid_deg(electrical_radius: float) -> tuple[Real, Real]:
    """θ as a column and φ as a row, for sources within ka = ``electrical_radius``."""
    return _grid_deg(math.ceil(electrical_radius + 6 * electrical_radius ** (1 / 3) + 6))


def _grid_deg(steps: int) -> tuple[Real, Real]:
    angles = np.arange(2 * steps) * 180 / steps
    return angles[: steps + 1, None], angles
