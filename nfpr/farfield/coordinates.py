"""Coordinates for directions, other than θ and φ, as IEEE Std 149 and Newell define them.

All have the boresight +z at (0, 0), the first coordinate growing towards +x and the second towards
+y. Ludwig's second definition takes its components along the lines of the two angular systems.
"""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.directions import spherical_angles, unit
from nfpr.errors import InputError

Coordinates = Literal["theta-phi", "az-el", "el-az", "uv"]
# The titles of the two coordinates in a table, and on an axis.
TITLES = {
    "theta-phi": (("theta_deg", "θ (°)"), ("phi_deg", "φ (°)")),
    "az-el": (("azimuth_deg", "Azimuth (°)"), ("elevation_deg", "Elevation (°)")),
    "el-az": (("azimuth_deg", "Azimuth (°)"), ("elevation_deg", "Elevation (°)")),
    "uv": (("u", "u = sin θ cos φ"), ("v", "v = sin θ sin φ")),
}
NAMES = {"az-el": "azimuth over elevation", "el-az": "elevation over azimuth"}


def require_coordinates(name: str, choices: tuple[str, ...] = get_args(Coordinates)) -> None:
    """Refuse a name that is none of the choices."""
    if name not in choices:
        raise InputError(f"unknown coordinates {name!r}: choose {', '.join(choices)}")


def directions_deg(name: Coordinates, first: ArrayLike, second: ArrayLike) -> tuple[Real, Real]:
    """θ and φ at two coordinates, which broadcast. A u and v beyond the unit circle lie on it."""
    require_coordinates(name)
    a, b = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    if name == "theta-phi":
        return a, b
    if name == "uv":
        vectors = a, b, np.sqrt(np.maximum(1 - a**2 - b**2, 0))
    else:
        (cos_a, cos_e), (sin_a, sin_e) = np.cos(np.radians([a, b])), np.sin(np.radians([a, b]))
        # The pole of azimuth over elevation lies on y, and that of the other on x.
        x, y = (sin_a * cos_e, sin_e) if name == "az-el" else (sin_a, cos_a * sin_e)
        vectors = x, y, cos_a * cos_e
    theta, phi = spherical_angles(np.stack(vectors, axis=-1))
    return np.degrees(theta), np.degrees(phi)


def ludwig2_axes(name: str, radial: Real) -> tuple[Real, Real]:
    """The unit vectors of growing azimuth and of growing elevation, in some directions."""
    require_coordinates(name, (*NAMES,))
    towards = radial + np.array([0, 0, 1e-12])  # At a pole, they are those on the way from +z.
    if name == "az-el":
        azimuth = unit(np.cross([0, 1, 0], towards))
        return azimuth, np.cross(radial, azimuth)
    elevation = unit(np.cross(towards, [1, 0, 0]))
    return np.cross(elevation, radial), elevation
