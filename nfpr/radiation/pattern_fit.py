"""Dipoles that radiate a given pattern."""

import numpy as np

from nfpr.constants import IMPEDANCE_OHM, wavelength_m, wavenumber
from nfpr.directions import fibonacci_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.shapes import SphereSources
from nfpr.units import decibels, format_frequency

_MOST_SITES = 1500


def fit_antenna(pattern: Pattern, error_db: float) -> Antenna:
    """Huygens sources on a small sphere about the origin whose pattern matches to ``error_db``."""
    degree = SphericalModes.of(pattern, np.zeros(3)).degree_for(error_db - 6)
    sites = round(1.2 * (degree + 2) * (degree + 4))
    if sites > _MOST_SITES:
        raise InputError(
            f"the pattern at {format_frequency(pattern.frequency_hz)} needs spherical modes up to "
            f"degree {degree}, too many to fit with dipoles. It must be smooth over the full "
            "sphere, with its phase referred to a point at the antenna."
        )
    # Sources this close together still reach the highest modes within double precision.
    size = max(0.6 * degree - 1, 0.3)
    surface = SphereSources(
        size / (2 * np.pi) * wavelength_m(pattern.frequency_hz), count=2 * sites
    )
    dipoles = surface.dipoles(surface.spacing_m(pattern.frequency_hz))

    angles = fibonacci_angles(3 * sites)
    radial, *tangents = spherical_basis(*angles)
    along = dipoles.tangents.reshape(-1, 3)
    across = np.cross(np.repeat(dipoles.normals, 2, axis=0), along)
    k = wavenumber(pattern.frequency_hz)
    waves = np.exp(1j * k * radial @ np.repeat(dipoles.positions_m, 2, axis=0).T)
    matrix = np.vstack([waves * (t @ along.T + np.cross(radial, t) @ across.T) for t in tangents])
    matrix *= -1j * k * IMPEDANCE_OHM / (4 * np.pi)
    field = pattern.at(*np.degrees(angles))
    wanted = np.concatenate([field.e_theta, field.e_phi])
    coefficients = np.linalg.lstsq(matrix, wanted, rcond=1e-10)[0]
    missed_db = decibels(np.linalg.norm(matrix @ coefficients - wanted) / np.linalg.norm(wanted))
    if missed_db > error_db + 3:
        raise InputError(
            f"equivalent dipoles match the pattern to only {missed_db:.0f} dB. Check that it is "
            "smooth over the full sphere, with its phase referred to a point at the antenna."
        )
    return Antenna(pattern.frequency_hz, dipoles, coefficients)
