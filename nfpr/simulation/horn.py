"""A pyramidal horn, as the field in its aperture."""

import numpy as np

from nfpr.constants import IMPEDANCE_OHM, wavelength_m
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles

_WIDTH, _HEIGHT, _FLARE_LENGTH, _APERTURE_Z = 3.0, 2.4, 4.0, 1.0  # wavelengths
_APERTURE_FIELD_V_M = 100.0


def horn(frequency_hz: float) -> Antenna:
    """A horn that faces +z, is polarised along x and fits in a sphere of radius 2.2 λ.

    The aperture carries the TE10 field with the phase of a wave from the horn's apex. Its
    Huygens sources stand at Gauss-Legendre nodes, which no reconstruction uses.
    """
    wavelength = wavelength_m(frequency_hz)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    x, y = (axis.ravel() for axis in np.meshgrid(nodes * _HEIGHT / 2, nodes * _WIDTH / 2))
    areas_m2 = np.outer(weights, weights).ravel() * _WIDTH * _HEIGHT / 4 * wavelength**2
    delay = np.sqrt(x**2 + y**2 + _FLARE_LENGTH**2) - _FLARE_LENGTH
    field = _APERTURE_FIELD_V_M * np.cos(np.pi * y / _WIDTH) * np.exp(-2j * np.pi * delay)
    dipoles = Dipoles(
        positions_m=wavelength * np.column_stack([x, y, np.full_like(x, _APERTURE_Z)]),
        tangents=np.tile(np.eye(3)[:2], (len(x), 1, 1)),
        per_site=1,
    )
    return Antenna(frequency_hz, dipoles, -field / IMPEDANCE_OHM * areas_m2)
