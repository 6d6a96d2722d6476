"""A beam's own axes: its principal planes, and its co- and cross-polarisation."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.field import FarField

Plane = Literal["E", "H"]
Polarisation = Literal["linear", "RHCP", "LHCP"]
Component = Literal["total", "co", "cross", "theta", "phi", "rhcp", "lhcp", "azimuth", "elevation"]

COMPONENTS = {
    "total": "total",
    "co": "co-polar",
    "cross": "cross-polar",
    "theta": "Eθ",
    "phi": "Eφ",
    "rhcp": "RHCP",
    "lhcp": "LHCP",
    "azimuth": "E azimuth",
    "elevation": "E elevation",
}
PLANES: tuple[Plane, Plane] = ("E", "H")
HALF_POWER = math.sqrt(0.5)
CIRCULAR_BELOW_DB = 6.0
_NEAR_POLE_DEG = 10.0


@dataclass(frozen=True, eq=False)
class Beam:
    """A direction and its polarisation.

    Attributes:
        axis: The direction, as a unit vector.
        electric: The unit vector across it that the E-plane holds.
        polarisation: ``linear``, ``RHCP`` or ``LHCP``.
    """

    axis: Real
    electric: Real
    polarisation: Polarisation

    @classmethod
    def of(cls, field: FarField) -> Self:
        """The beam of the field in one direction.

        The E-plane holds the major axis of the polarisation ellipse. A circularly polarised
        beam has none to speak of, so its first plane holds θ̂ or, near a pole, the x axis.
        """
        theta_deg = float(field.theta_deg)
        axis, theta_hat, phi_hat = spherical_basis(
            math.radians(theta_deg), np.radians(field.phi_deg)
        )
        polarisation: Polarisation
        if field.axial_ratio_db >= CIRCULAR_BELOW_DB:
            tilt, polarisation = math.radians(field.tilt_deg), "linear"
        else:
            near_pole = min(theta_deg, 180 - theta_deg) < _NEAR_POLE_DEG
            tilt = math.atan2(phi_hat[0], theta_hat[0]) if near_pole else 0.0
            right, left = np.abs(field.circular())
            polarisation = "RHCP" if right > left else "LHCP"
        return cls(axis, math.cos(tilt) * theta_hat + math.sin(tilt) * phi_hat, polarisation)

    @property
    def component_names(self) -> tuple[str, str]:
        """What to call the co- and the cross-polar field."""
        names = {"RHCP": ("RHCP", "LHCP"), "LHCP": ("LHCP", "RHCP")}
        return names.get(self.polarisation, ("co-polar", "cross-polar"))

    def heading(self, plane: Plane) -> Real:
        """The unit vector across the axis in a plane, along the nearest coordinate axis."""
        heading = self.electric if plane == "E" else np.cross(self.axis, self.electric)
        return heading * np.sign(heading[np.argmax(np.abs(heading))])

    def towards(self, headings: Real, angles: ArrayLike) -> Real:
        """The unit vectors at angles from the axis, in radians, along some headings."""
        turns = np.asarray(angles)[..., None]
        return np.cos(turns) * self.axis + np.sin(turns) * headings

    def directions_deg(self, plane: Plane, angles_deg: ArrayLike) -> tuple[Real, Real]:
        """θ and φ at signed angles from the axis, along the great circle of a plane."""
        theta, phi = spherical_angles(self.towards(self.heading(plane), np.radians(angles_deg)))
        return np.degrees(theta), np.degrees(phi)

    def co_and_cross(self, field: FarField) -> tuple[Complex, Complex]:
        """The beam's own hand and the other, or Ludwig's third definition about its axis."""
        if self.polarisation != "linear":
            right, left = field.circular()
            return (right, left) if self.polarisation == "RHCP" else (left, right)
        radial, theta_hat, phi_hat = spherical_basis(*np.radians([field.theta_deg, field.phi_deg]))
        # The electric axis, mirrored in the plane halfway between the beam and each direction.
        halfway = radial + self.axis + 1e-7 * self.electric
        mirrored = 2 * (halfway @ self.electric) / np.sum(halfway**2, axis=-1)
        co = self.electric - mirrored[..., None] * halfway
        cos, sin = np.sum(co * theta_hat, axis=-1), np.sum(co * phi_hat, axis=-1)
        return field.e_theta * cos + field.e_phi * sin, field.e_phi * cos - field.e_theta * sin


def component_of(field: FarField, name: str, beam: Beam, coordinates: str = "az-el") -> Complex:
    """One of ``COMPONENTS``. Co and cross are those of the beam."""
    if name not in COMPONENTS:
        raise InputError(f"unknown component {name!r}: choose {', '.join(COMPONENTS)}")
    if name in ("co", "cross"):
        return beam.co_and_cross(field)[name == "cross"]
    if name in ("azimuth", "elevation"):
        return field.ludwig2("el-az" if coordinates == "el-az" else "az-el")[name == "elevation"]
    if name in ("rhcp", "lhcp"):
        return field.circular()[name == "lhcp"]
    return {"total": field.magnitude, "theta": field.e_theta, "phi": field.e_phi}[name]


def cut_directions_deg(
    beam: Beam, angles_deg: Real, plane: str, phi_deg: float | None, theta_deg: float | None
) -> tuple[Real, Real]:
    """θ and φ along the cut at ``phi_deg`` or ``theta_deg``, or else along a principal plane."""
    if phi_deg is not None and theta_deg is not None:
        raise InputError("a cut is at phi_deg or at theta_deg, not both")
    if phi_deg is not None:
        return angles_deg, np.full(angles_deg.shape, float(phi_deg))
    if theta_deg is not None:
        return np.full(angles_deg.shape, float(theta_deg)), angles_deg
    if str(plane).upper() not in PLANES:
        raise InputError(f"unknown plane {plane!r}: choose E or H")
    return beam.directions_deg(PLANES[PLANES.index(plane.upper())], angles_deg)
