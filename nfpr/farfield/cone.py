"""The share of a pattern's power within a cone about its peak: the beam efficiency."""

import math

import numpy as np

from nfpr.constants import IMPEDANCE_OHM
from nfpr.directions import frame_about, spherical_angles, spherical_basis
from nfpr.farfield.pattern import Pattern


def cone_share(pattern: Pattern, half_angle_deg: float) -> float:
    """By Gauss-Legendre quadrature from the axis to the rim, and equal steps around it."""
    figures, rim, count = pattern.figures, math.radians(half_angle_deg), 2 * pattern.degree + 2
    axis = spherical_basis(*np.radians([figures.peak_theta_deg, figures.peak_phi_deg]))[0]
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(count * rim / math.pi) + 8)
    theta, phi = rim * (nodes + 1) / 2, 2 * np.pi * np.arange(count) / count
    directions = spherical_basis(theta[:, None], phi)[0] @ frame_about(axis)
    squares = pattern.at(*np.degrees(spherical_angles(directions))).magnitude ** 2
    integral = np.pi * rim * (weights * np.sin(theta)) @ squares.mean(axis=1)
    return min(float(integral) / (2 * IMPEDANCE_OHM) / pattern.radiated_power_w, 1.0)
