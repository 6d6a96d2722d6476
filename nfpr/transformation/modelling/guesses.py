"""The phases that an ordinary antenna would give a scan, as starts for magnitudes alone."""

from collections.abc import Iterator

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.directions import frame_about, unit
from nfpr.measurement.geometry import ScanGeometry

# How far the phase lags at the beam's RMS radius, in radians: from the flat front of an array,
# through those of horns, to the converging one of a lens.
_LAGS = (0.7, 0.0, 1.4, 0.35, 1.0, -0.5)
# The second linear component against the first: both slants, and both hands.
_POLARISATIONS = (1, -1, 1j, -1j)


def guessed_fields(geometry: ScanGeometry, magnitudes: Real) -> Iterator[Complex]:
    """Complex readings on one surface, and zeros on the others.

    A beam on the nearest plane has a quadratic phase, and the tilt that takes it to where it
    crosses the furthest. On the furthest curved hull, the antenna is a Huygens source.
    """
    points, surfaces = geometry.scan.positions_m, geometry.surfaces
    near, far = (magnitudes * (surfaces == number) for number in (0, surfaces.max()))
    along, wavenumber = unit(geometry.scan.polarisations), 2 * np.pi / geometry.wavelength_m
    if geometry.is_planar:
        first, last = (np.average(points, axis=0, weights=part**4) for part in (near, far))
        heading = unit(last - first) if surfaces.any() else np.zeros(3)
        squares = np.sum((points - first)[:, :2] ** 2, axis=1)
        squares /= np.average(squares, weights=near**2)
        tilted = near * np.exp(-1j * wavenumber * (points @ heading))
        tilted *= np.sign(along @ [1.0, 0.9, 0.0])
        yield from (tilted * np.exp(-1j * lag * squares) for lag in _LAGS)
        return
    outward, beam = geometry.outward, geometry.outward[far.argmax()]
    delayed = far * np.exp(-1j * wavenumber * geometry.levels_m)
    x, y, _ = frame_about(beam)
    for way in (x, y, *(x + other * y for other in _POLARISATIONS)):
        moment = way - np.cross(outward, np.cross(beam, way))
        yield delayed * np.exp(1j * np.angle(np.sum(along * moment, axis=1)))
