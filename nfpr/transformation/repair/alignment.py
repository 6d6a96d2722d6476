"""Where a positioner that is out of true takes the rows of a scan."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import Survey

# On a sphere, the rows' distances along their pointings agree to this share.
_ROUND = 0.05
# Angles that give the pointings to within this have the usual senses and zeros.
_SAME_DIRECTION = 0.1
_AT_A_POLE = 1e-4


def misalignments(array: Survey) -> dict[str, Real]:
    """How far each row moves, in wavelengths, for one unit of each fault that a curved hull has.

    The unit is a wavelength, or for the zero of θ a radian.
    """
    scan = array.scan
    assert scan.pointings is not None
    outward = -unit(scan.pointings)
    radii_m = np.sum(scan.positions_m * outward, axis=1)[array.numbers == 0]
    if np.ptp(radii_m) > _ROUND * radii_m.mean() or np.ptp(outward[:, 2]) < _ROUND:
        return {"distance": outward}
    axis = _theta_axis(scan)
    return {
        "distance": outward,
        "axis gap": np.cross(axis, [0, 0, 1]),
        "theta zero": np.cross(axis, scan.positions_m) / wavelength_m(scan.frequencies_hz[0]),
        "aim in theta": np.cross(axis, outward),
        "aim in phi": axis,
    }


def realigned(array: Survey, sizes: Mapping[str, float]) -> Scan:
    """The rows where a positioner with these faults took them."""
    scan, moves = array.scan, misalignments(array)
    assert scan.pointings is not None
    shifts = sum(size * moves[kind] for kind, size in sizes.items() if kind != "theta zero")
    places_m = scan.positions_m + wavelength_m(scan.frequencies_hz[0]) * shifts
    if not (angle := sizes.get("theta zero")):
        return replace(scan, positions_m=places_m)
    axis = _theta_axis(scan)

    def turned(vectors: Real) -> Real:
        across = np.cross(axis, vectors)
        return vectors + np.sin(angle) * across + (1 - np.cos(angle)) * np.cross(axis, across)

    return replace(
        scan,
        positions_m=turned(places_m),
        polarisations=turned(scan.polarisations),
        pointings=turned(scan.pointings),
    )


def _theta_axis(scan: Scan) -> Real:
    """The axis about which θ turns, at each row.

    Only the positioner's own angles show it at a pole, or where θ runs on through one. Without
    them it is zero at a pole, so those rows stay where they are.
    """
    assert scan.pointings is not None
    outward, records = -unit(scan.pointings), scan.coordinates
    if records is not None and {"theta_deg", "phi_deg"} <= set(records.dtype.names or ()):
        radial, _, axis = spherical_basis(*np.radians([records["theta_deg"], records["phi_deg"]]))
        if np.allclose(radial, outward, atol=_SAME_DIRECTION):
            return axis
    theta, phi = spherical_angles(outward)
    return spherical_basis(theta, phi)[2] * (np.sin(theta) > _AT_A_POLE)[:, None]
