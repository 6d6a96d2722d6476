"""Whether the rows of a one-frequency scan lie on parallel planes, and on which."""

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.scan import Scan

# A gap between heights parts two surfaces if it is this share of the scan's width. The elements of
# a probe on a curved hull, and a tracker's log of an uneven plane, leave smaller ones.
_GAP = 0.01
# The surfaces are planes if all their thicknesses add up to less than this share of the width. A
# cap of a sphere that is so flat spans ±11°.
_FLAT = 0.05
# A normal within this many radians of an axis is that axis, and the rest is unevenness.
_ALIGNED = 0.02


def plane_normal(scan: Scan) -> Real | None:
    """The unit normal, with its largest component positive. None: the rows are on no planes."""
    points = scan.positions_m - scan.positions_m.mean(axis=0)
    directions = unit(scan.polarisations)
    principal = (np.linalg.eigh(vectors.T @ vectors)[1].T for vectors in (points, directions))
    found = []
    for normal in np.vstack([np.eye(3)[::-1], *principal]):
        normal = normal * np.sign(normal[np.abs(normal).argmax()])
        heights = points @ normal
        across = points - np.outer(heights, normal)
        width = np.ptp(across, axis=0).max()
        layers, rises = _layers(heights, width), np.diff(np.sort(heights))
        if rises[rises <= _GAP * width].sum() > _FLAT * width:
            # A drone holds its height poorly, and still keeps its probe level.
            is_level = np.abs(directions @ normal).max() < 0.1 and np.ptp(heights) < width / 2
            layers = np.zeros(len(points) * is_level, dtype=int)
        # The rings of a sphere, and the lines of a plane seen from its side, are flat too.
        count = layers.max(initial=-1) + 1
        if count and all(_fills_an_area(across[layers == n]) for n in range(count)):
            found.append((count, np.rint(normal) if normal.max() > np.cos(_ALIGNED) else normal))
            if count == 1:
                break
    return min(found, key=lambda pair: pair[0])[1] + 0.0 if found else None


def lies_across_z(scan: Scan) -> bool:
    """Whether the rows lie on planes across the z axis."""
    return (normal := plane_normal(scan)) is not None and bool(normal[2] == 1)


def planar_step(points_m: Real, frequency_hz: float) -> float:
    """The step, in wavelengths, of a square grid that is as dense as some points of a plane."""
    points = np.unique((points_m / wavelength_m(frequency_hz)).round(2), axis=0)
    return float(np.sqrt(np.ptp(points, axis=0).prod()) / max(np.sqrt(len(points)) - 1, 1)) + 1e-9


def surface_numbers(levels: Real, width: float) -> Integer:
    """The surface of each row, from its height or radius. All zero, if they are not distinct."""
    layers = _layers(levels, width)
    sizes = np.bincount(layers)
    return layers * (sizes.min() > 0.05 * len(levels))


def _layers(heights: Real, width: float) -> Integer:
    ordered = np.sort(heights)
    return np.searchsorted(ordered[1:][np.diff(ordered) > _GAP * width], heights, side="right")


def _fills_an_area(points: Real) -> bool:
    """Whether points of a plane are spread over it, and lie on no line or few circles."""
    points = points - points.mean(axis=0)
    spreads, axes = np.linalg.eigh(points.T @ points)
    if spreads[1] <= 1e-4 * spreads[2]:
        return False
    points = points @ axes[:, 1:]
    # An arc of one circle obeys |p|² = a·p + b.
    squares, linear = np.sum(points**2, axis=1), np.column_stack([points, np.ones(len(points))])
    if np.std(squares - linear @ np.linalg.lstsq(linear, squares)[0]) < _GAP * squares.mean():
        return False
    points = points / np.sqrt(spreads[1:])
    # A cut along a cylinder is two strips, with a gap between them. Three lines leave half.
    if (np.diff(np.sort(points, axis=0), axis=0) > 0.501 * np.ptp(points, axis=0)).any():
        return False
    radii = np.linalg.norm(points, axis=1)
    # The cut through nested cylinders is a few circles, each with more points than a grid has.
    circles = len(np.unique((radii / radii.max() / _GAP + 0.3).round()))
    is_nested = circles <= 3 and len(np.unique(points, axis=0)) > 8 * circles
    return bool(radii.min() < radii.max() / 2 and not is_nested)
