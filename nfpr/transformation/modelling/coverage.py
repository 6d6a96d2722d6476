"""The directions in which a scan determines the pattern.

A direction is valid if the rays that leave every part of the source surface along it all pass
through the scanned area. For a plane this gives tan θ = (scan − aperture)/(2·distance).
"""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from nfpr.arrays import Real
from nfpr.constants import wavenumber
from nfpr.directions import frame_about, unit
from nfpr.farfield.region import Region
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.planes import planar_step
from nfpr.measurement.scan import Scan
from nfpr.radiation.sources import Sources

# A gap is a hole if it is this many times as wide as the typical gap between samples.
_HOLE_RATIO = 5.0
_HOLE_RAD = np.radians(8)
_CELL_RAD = np.radians(1.5)
_CUT_HALF_WIDTH_RAD = np.radians(1)
_EVERYTHING = np.array([[0.0, 0.0, 1.0, -2.0]])


def valid_region(scan: Scan, surface: Sources) -> Region:
    """The valid region of a one-frequency scan."""
    center_m, outline_m = np.array(surface.center_m), surface.outline_m()
    radius_m = surface.reach_m(center_m)
    # The pattern cannot change much across a gap narrower than the antenna resolves.
    smallest_rad = min(1.5 * np.pi / (wavenumber(scan.frequencies_hz[0]) * radius_m), _HOLE_RAD)
    points = np.unique(scan.positions_m, axis=0)
    if (normal := ScanGeometry(scan).cut_normal) is not None:
        return Region(_beside_a_cut(points, normal, radius_m))
    if len(_holes(points - center_m, smallest_rad)) == 0:
        return Region()
    outwards = np.mgrid[-1:2, -1:2, -1:2].reshape(3, -1)
    outermost = np.unique(np.argmax(outline_m @ outwards, axis=0))
    caps = np.vstack([_holes(points - outline_m[i], smallest_rad) for i in outermost])
    if surface.is_aperture:
        caps = np.vstack([caps, _aliases(scan, center_m)])
    return Region(caps[np.argsort(caps[:, 3])])


def _beside_a_cut(points_m: Real, normal: Real, radius_m: float) -> Real:
    """The caps to either side of a single cut, and over the widest gap along it if that is one."""
    frame, edge = frame_about(normal), np.sin(_CUT_HALF_WIDTH_RAD)
    caps = [[*normal, edge], [*-normal, edge]]
    angles = np.unique(np.angle(points_m @ frame[:2].T @ [1, 1j]).round(6))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    if gaps.max() > _HOLE_RATIO * np.median(gaps):
        middle = angles[gaps.argmax()] + gaps.max() / 2
        shadow = np.arcsin(min(radius_m / np.linalg.norm(points_m[0]), 1))
        reach = min(gaps.max() / 2 + shadow, np.pi)
        caps.append([*np.cos(middle) * frame[0] + np.sin(middle) * frame[1], np.cos(reach)])
    return np.array(caps)


def _aliases(scan: Scan, center_m: Real) -> Real:
    """The caps of the directions that a coarse plane cannot tell from others.

    A step s holds a band of λ/s in each direction cosine, which is taken to lie about the beam.
    """
    half_band = 1 / (2 * planar_step(scan.positions_m[:, :2], scan.frequencies_hz[0]))
    middle_m = np.average(scan.positions_m, axis=0, weights=np.abs(scan.readings) ** 2 + 1e-300)
    axes = np.vstack([np.eye(3)[:2], -np.eye(3)[:2]])
    caps = np.column_stack([axes, axes @ unit(middle_m - center_m) + half_band])
    return caps[(caps[:, 3] < 1) & (half_band < 0.99)]


def _holes(offsets_m: Real, smallest_rad: float) -> Real:
    """The wide caps that hold no sample, as seen from the origin of ``offsets_m``.

    Each facet of the convex hull of the directions cuts an empty cap off the unit sphere.
    """
    directions = unit(offsets_m)
    _, kept = np.unique(np.floor(directions / _CELL_RAD) @ [1e6, 1e3, 1], return_index=True)
    try:
        hull = ConvexHull(directions[kept], qhull_options="QJ")
    except (QhullError, ValueError):  # fewer than four directions
        return _EVERYTHING
    cosines = np.clip(-hull.equations[:, 3], -1, 1)
    radii_rad = np.arccos(cosines)
    widths_m = radii_rad * np.linalg.norm(offsets_m[kept], axis=1)[hull.simplices].min(axis=1)
    unusual = (widths_m > _HOLE_RATIO * np.median(widths_m)) | (radii_rad > np.pi / 4)
    holes = unusual & (radii_rad > smallest_rad)
    return np.unique(np.column_stack([hull.equations[holes, :3], cosines[holes]]).round(5), axis=0)
