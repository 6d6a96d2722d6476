"""Lay out the plane of dipoles that serves a planar scan."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import ApertureBasis
from nfpr.radiation.shapes import PlaneSources
from nfpr.radiation.sources import Sources
from nfpr.transformation.layout import place_dipoles, source_spacing_m


def is_planar(scan: Scan) -> bool:
    """Whether the rows lie on planes across the z axis, with polarisations in those planes."""
    extents = np.ptp(scan.positions_m, axis=0)
    flat = extents[2] < 0.5 * extents[:2].max()
    return bool(flat and np.abs(unit(scan.polarisations)[:, 2]).max() < 0.1)


def aperture_basis(scan: Scan, given: Sources | None) -> ApertureBasis:
    """A plane as wide as the scan, or as far beyond a given one as a poor guess would miss."""
    points, wavelength = scan.positions_m, wavelength_m(scan.frequencies_hz[0])
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    nearest_m = points[:, 2].min()
    height_m = 0.0 if nearest_m > wavelength / 4 else nearest_m - 2 * wavelength
    if given is not None:
        middle, sizes = np.array(given.center_m[:2]), np.array(given.dimensions_m)
        reach = 1.5 * sizes + 2 * wavelength
        low, high = np.maximum(low, middle - reach), np.minimum(high, middle + reach)
        if (high - low < wavelength).any():
            low, high = middle - sizes / 2, middle + sizes / 2
        height_m = given.center_m[2]
    (x_m, y_m), (x, y) = np.maximum(high - low, wavelength), (low + high) / 2
    plane = PlaneSources(x_m, y_m, center_m=(x, y, height_m))
    plane = replace(plane, kind=given.kind) if given else plane
    dipoles = place_dipoles(scan, plane, source_spacing_m(scan, plane))
    basis = ApertureBasis(float(scan.frequencies_hz[0]), np.ones(len(dipoles)), dipoles, plane)
    return replace(basis, scales=np.sqrt(_shadow(scan, given, basis, nearest_m - height_m)))


def _shadow(scan: Scan, given: Sources | None, basis: ApertureBasis, distance_m: float) -> Real:
    """A first guess of the aperture's variances: the power above each site, blurred."""
    sites = basis.dipoles.positions_m[:, :2]
    nearest = KDTree(scan.positions_m[:, :2]).query(sites, min(8, len(scan)))[1]
    powers = np.mean(np.abs(scan.readings[nearest.reshape(len(sites), -1)]) ** 2, axis=1)
    widths = [0.1 * distance_m / (line[1] - line[0]) + 1 for line in basis.lines_m]
    blurred = gaussian_filter(basis.by_site(powers), widths).ravel()
    variances = blurred / max(blurred.max(), 1e-300) + 1e-3
    if given is not None:
        beyond_m = np.abs(sites - given.center_m[:2]) - np.array(given.dimensions_m) / 2
        beyond = np.maximum(beyond_m, 0).max(axis=1) / wavelength_m(scan.frequencies_hz[0])
        variances *= np.maximum(0.1**beyond, 1e-2)
    return np.repeat(variances, basis.dipoles.per_site)
