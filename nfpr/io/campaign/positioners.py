"""Positioners that turn the antenna in front of a fixed probe.

Where both axes are zero, the antenna's z faces the probe, its y points up, and the probe's frame
is the antenna's. Each function takes the two angles in radians, and gives the direction of the
probe and the probe's x axis at roll 0, both in the antenna's frame.
"""

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import spherical_basis


def roll_over_azimuth(azimuth: Real, roll: Real) -> tuple[Real, Real]:
    """The upper axis is the antenna's z: the azimuth is θ and the roll is φ."""
    radial, theta_hat, _ = spherical_basis(azimuth, roll)
    return radial, theta_hat


def azimuth_over_elevation(azimuth: Real, elevation: Real) -> tuple[Real, Real]:
    """The upper axis is the antenna's y, which is the pole of the grid."""
    radial, _, along_azimuth = spherical_basis(np.pi / 2 - elevation, azimuth)
    return radial[:, [1, 2, 0]], along_azimuth[:, [1, 2, 0]]


def elevation_over_azimuth(azimuth: Real, elevation: Real) -> tuple[Real, Real]:
    """The upper axis is the antenna's x, which is the pole of the grid."""
    radial, from_pole, _ = spherical_basis(np.pi / 2 - azimuth, elevation)
    return radial[:, ::-1], -from_pole[:, ::-1]


POSITIONERS = {
    "roll-over-azimuth": roll_over_azimuth,
    "azimuth-over-elevation": azimuth_over_elevation,
    "elevation-over-azimuth": elevation_over_azimuth,
}
