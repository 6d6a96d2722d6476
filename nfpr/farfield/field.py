"""Far-field values in given directions, and their polarisation."""

from dataclasses import dataclass

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.units import decibels


@dataclass(frozen=True, eq=False)
class FarField:
    """r·E·exp(+jkr) in volts, as θ and φ components. All arrays have one shape."""

    theta_deg: Real
    phi_deg: Real
    e_theta: Complex
    e_phi: Complex

    @property
    def magnitude(self) -> Real:
        """The length of the field vector, in volts."""
        return np.hypot(np.abs(self.e_theta), np.abs(self.e_phi))

    def ludwig3(self, reference_deg: float = 0.0) -> tuple[Complex, Complex]:
        """Co- and cross-polar parts. On the +z axis, co lies at ``reference_deg`` from x."""
        angle = np.radians(self.phi_deg - reference_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        return self.e_theta * cos - self.e_phi * sin, self.e_theta * sin + self.e_phi * cos

    def circular(self) -> tuple[Complex, Complex]:
        """Right- and left-handed parts (IEEE): (co ± j·cross)/√2."""
        co, cross = self.ludwig3()
        return (co + 1j * cross) / np.sqrt(2), (co - 1j * cross) / np.sqrt(2)

    @property
    def axial_ratio_db(self) -> Real:
        """Major over minor axis of the polarisation ellipse: 0 dB is circular."""
        right, left = np.abs(self.circular())
        return decibels(right + left) - decibels(right - left)

    @property
    def tilt_deg(self) -> Real:
        """The angle of the ellipse's major axis, from θ̂ towards φ̂."""
        difference = np.abs(self.e_theta) ** 2 - np.abs(self.e_phi) ** 2
        product = 2 * np.real(self.e_theta * np.conj(self.e_phi))
        return np.degrees(np.arctan2(product, difference)) / 2
