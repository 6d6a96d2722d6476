"""Far-field values in given directions, and their polarisation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_basis
from nfpr.farfield.coordinates import ludwig2_axes
from nfpr.units import decibels


@dataclass(frozen=True, eq=False, repr=False)
class FarField:
    """The far field r·E·exp(+jkr) in a set of directions. All arrays have one shape.

    Attributes:
        theta_deg: θ of each direction.
        phi_deg: φ of each direction.
        e_theta: The complex θ component in volts.
        e_phi: The complex φ component in volts.

    Example:
        >>> field = nfpr.read_result("results").pattern.at(theta_deg=[0, 10, 20], phi_deg=0)
        >>> field.e_theta.shape, field.vectors.shape
        ((3,), (3, 3))
    """

    theta_deg: Real
    phi_deg: Real
    e_theta: Complex
    e_phi: Complex

    def __repr__(self) -> str:
        return f"<FarField of the shape {np.shape(self.e_theta)}>"

    @property
    def magnitude(self) -> Real:
        """The length of the field vector, in volts."""
        return np.hypot(np.abs(self.e_theta), np.abs(self.e_phi))

    @property
    def vectors(self) -> Complex:
        """The field in volts, with x, y and z along a new last axis."""
        _, theta_hat, phi_hat = spherical_basis(*np.radians([self.theta_deg, self.phi_deg]))
        return self.e_theta[..., None] * theta_hat + self.e_phi[..., None] * phi_hat

    def ludwig3(self, reference_deg: float = 0.0) -> tuple[Complex, Complex]:
        """Give the components of Ludwig's third definition.

        Args:
            reference_deg: The angle of the co-polar direction on the +z axis, from x towards y.

        Returns:
            The complex co- and cross-polar components in volts, each shaped as ``e_theta``.
        """
        angle = np.radians(self.phi_deg - reference_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        return self.e_theta * cos - self.e_phi * sin, self.e_theta * sin + self.e_phi * cos

    def ludwig2(self, coordinates: Literal["az-el", "el-az"] = "az-el") -> tuple[Complex, Complex]:
        """The components of Ludwig's second definition.

        Args:
            coordinates: ``az-el`` for azimuth over elevation, whose pole lies on the y axis, or
                ``el-az`` for elevation over azimuth, whose pole lies on the x axis.

        Returns:
            The field along the azimuth and along the elevation, in volts. On the +z axis these
            lie along x and along y.

        Raises:
            InputError: The coordinates are neither.
        """
        radial, theta_hat, phi_hat = spherical_basis(*np.radians([self.theta_deg, self.phi_deg]))
        first, second = (
            self.e_theta * np.vecdot(theta_hat, axis) + self.e_phi * np.vecdot(phi_hat, axis)
            for axis in ludwig2_axes(coordinates, radial)
        )
        return first, second

    def circular(self) -> tuple[Complex, Complex]:
        """Give the circularly polarised components, with the IEEE sense of rotation.

        Returns:
            The right- and left-hand components (co ± j·cross)/√2 in volts, each shaped as
            ``e_theta``.
        """
        co, cross = self.ludwig3()
        return (co + 1j * cross) / np.sqrt(2), (co - 1j * cross) / np.sqrt(2)

    @property
    def axial_ratio_db(self) -> Real:
        """Major over minor axis of the polarisation ellipse. 0 dB is circular."""
        right, left = np.abs(self.circular())
        return decibels(right + left) - decibels(right - left)

    @property
    def tilt_deg(self) -> Real:
        """The angle of the ellipse's major axis, from θ̂ towards φ̂."""
        difference = np.abs(self.e_theta) ** 2 - np.abs(self.e_phi) ** 2
        product = 2 * np.real(self.e_theta * np.conj(self.e_phi))
        return np.degrees(np.arctan2(product, difference)) / 2
