"""The 3D pattern as a surface whose radius is the level in dB."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import spherical_basis
from nfpr.farfield.pattern import Pattern

DYNAMIC_RANGE_DB = 40.0
CAMERA_ELEVATION_DEG, CAMERA_AZIMUTH_DEG = 22.0, 35.0


class Surface(NamedTuple):
    """A closed θ × φ grid within the unit sphere, and its directivity, clipped to the range."""

    points: Real
    levels_dbi: Real
    limits_dbi: tuple[float, float]
    title: str


def pattern_surface(pattern: Pattern, title: str) -> Surface:
    """The surface of the total field."""
    steps = int(np.clip(3 * pattern.degree, 120, 360))
    theta, phi = np.linspace(0, 180, steps + 1)[:, None], np.linspace(0, 360, 2 * steps + 1)
    levels = pattern.directivity_dbi(pattern.at(theta, phi).magnitude)
    limits = (float(levels.max()) - DYNAMIC_RANGE_DB, float(levels.max()))
    levels = np.clip(levels, *limits)
    radii = np.maximum((levels - limits[0]) / DYNAMIC_RANGE_DB, 1e-3)
    directions = spherical_basis(np.radians(theta), np.radians(phi))[0]
    return Surface(radii[..., None] * directions, levels, limits, title)
