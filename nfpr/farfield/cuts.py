"""Cuts along great circles through a beam."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import Pattern

CIRCULAR_BELOW_DB = 6.0
_NEAR_POLE_DEG = 10.0


@dataclass(frozen=True, eq=False)
class Cut:
    """The great circle that leaves ``beam`` along ``heading``. All are unit vectors.

    ``reference`` is the co-polar direction at the beam. Carried along the circle, it gives
    Ludwig's third definition about the beam's own axis.
    """

    pattern: Pattern
    beam: Real
    heading: Real
    reference: Real

    def field(self, angles_deg: ArrayLike) -> FarField:
        """The field at signed angles from the beam."""
        angles = np.radians(angles_deg)[..., None]
        directions = np.cos(angles) * self.beam + np.sin(angles) * self.heading
        return self.pattern.at(*np.degrees(spherical_angles(directions)))

    def co_and_cross(self, angles_deg: Real) -> tuple[Complex, Complex]:
        """The linear components at signed angles from the beam."""
        field = self.field(angles_deg)
        radial, theta_hat, phi_hat = spherical_basis(*np.radians([field.theta_deg, field.phi_deg]))
        vectors = field.e_theta[:, None] * theta_hat + field.e_phi[:, None] * phi_hat
        axis = np.cross(self.beam, self.heading)
        along = np.cross(axis, radial)
        co = (self.reference @ self.heading) * along + (self.reference @ axis) * axis
        return np.sum(vectors * co, axis=1), np.sum(vectors * np.cross(radial, co), axis=1)


def principal_cuts(pattern: Pattern, theta_deg: float, phi_deg: float) -> tuple[Cut, Cut]:
    """The E- and H-plane of the beam in a direction.

    The E-plane holds the major axis of the polarisation ellipse. A circularly polarised beam
    has none to speak of, so its first plane holds θ̂ or, near a pole, the x axis.
    """
    beam, theta_hat, phi_hat = spherical_basis(math.radians(theta_deg), math.radians(phi_deg))
    field = pattern.at(theta_deg, phi_deg)
    if field.axial_ratio_db >= CIRCULAR_BELOW_DB:
        tilt = math.radians(field.tilt_deg)
    elif min(theta_deg, 180 - theta_deg) < _NEAR_POLE_DEG:
        tilt = math.atan2(phi_hat[0], theta_hat[0])
    else:
        tilt = 0.0
    electric = math.cos(tilt) * theta_hat + math.sin(tilt) * phi_hat
    magnetic = np.cross(beam, electric)
    # Positive angles lead along the positive sense of the nearest coordinate axis.
    e_plane, h_plane = (
        Cut(pattern, beam, heading * np.sign(heading[np.argmax(np.abs(heading))]), electric)
        for heading in (electric, magnetic)
    )
    return e_plane, h_plane
