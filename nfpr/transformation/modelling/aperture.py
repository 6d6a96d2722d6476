"""Lay out the plane of dipoles that serves a planar scan."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.errors import InputError
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import ApertureBasis, LatticeBasis
from nfpr.radiation.grid import grid_points
from nfpr.radiation.lattice import find_lattice
from nfpr.radiation.shapes import PlaneSources
from nfpr.radiation.sources import Sources
from nfpr.transformation.modelling.layout import place_dipoles, source_spacing_m
from nfpr.units import format_frequency

# The dipoles resolve every evanescent wave that loses fewer nepers than this, or 80 dB, on its way
# to the probe. Their spacing stays within these limits, in wavelengths.
_DECAY = 9.2
_SPACINGS = (0.24, 0.48)
# A lattice's steps may be this much wider, up to half a wavelength.
_WIDER_STEPS = 1.3


def is_planar(scan: Scan) -> bool:
    """Whether the rows lie on planes across the z axis, with polarisations in those planes."""
    extents = np.ptp(scan.positions_m, axis=0)
    flat = extents[2] < 0.5 * extents[:2].max()
    return bool(flat and np.abs(unit(scan.polarisations)[:, 2]).max() < 0.1)


def aperture_basis(scan: Scan, given: Sources | None, probe: Probe | None) -> ApertureBasis:
    """A plane as wide as the scan, or as far beyond a given one as a poor guess would miss."""
    points, wavelength = scan.positions_m, wavelength_m(scan.frequencies_hz[0])
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    if given is None and (width := (high - low).max() / wavelength) < 0.5:
        raise InputError(
            f"{scan.name}: at {format_frequency(scan.frequencies_hz[0])} the scan is only "
            f"{width:.2g} wavelengths wide. Check the units of the frequency and the positions."
        )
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
    source_spacing_m(scan, plane)
    frequency_hz, distance_m = float(scan.frequencies_hz[0]), nearest_m - height_m
    finest = np.hypot(1, _DECAY * wavelength / (2 * np.pi * distance_m))
    spacing_m = wavelength * float(np.clip(0.5 / finest, *_SPACINGS))
    dipoles = place_dipoles(scan, plane, spacing_m)
    plain = ApertureBasis(frequency_hz, np.ones(len(dipoles)), dipoles, plane)
    plain = replace(plain, scales=np.sqrt(_shadow(scan, given, plain, distance_m)))
    widest_m = min(_WIDER_STEPS * spacing_m, 0.505 * wavelength)
    if (lattice := find_lattice(scan, probe, widest_m)) is None:
        return plain
    shape = np.ceil(np.array([x_m, y_m]) / lattice.steps_m - 1e-3).astype(int) + 1
    positions_m = grid_points(tuple(shape), lattice.steps_m)
    positions_m += plane.center_m - positions_m[-1] / 2
    tangents = np.tile(dipoles.tangents[0], (len(positions_m), 1, 1))
    dipoles = replace(dipoles, positions_m=positions_m, tangents=tangents)
    basis = LatticeBasis(frequency_hz, np.ones(len(dipoles)), dipoles, plane, lattice, plain)
    return replace(basis, scales=np.sqrt(_shadow(scan, given, basis, distance_m)))


def _shadow(scan: Scan, given: Sources | None, basis: ApertureBasis, distance_m: float) -> Real:
    """A first guess of the aperture's variances: the power above each site, blurred."""
    sites, shape = basis.dipoles.positions_m[:, :2], tuple(map(len, basis.lines_m))
    steps_m = (sites[-1] - sites[0]) / np.subtract(shape, 1)
    nearest = np.rint((scan.positions_m[:, :2] - sites[0]) / steps_m).astype(int)
    above = ((nearest >= 0) & (nearest < shape)).all(axis=1)
    numbers = np.ravel_multi_index(tuple(nearest[above].T), shape)
    powers, counts = (
        gaussian_filter(
            np.bincount(numbers, values[above], len(sites)).reshape(shape).astype(float),
            0.1 * distance_m / steps_m + 1.3,
        ).ravel()
        for values in (np.abs(scan.readings) ** 2, np.ones(len(scan)))
    )
    blurred = powers / np.maximum(counts, 1e-300)
    # Where no row lies above, nothing speaks against the strongest sources.
    variances = np.where(counts > 0, blurred / max(blurred.max(), 1e-300), 1) + 1e-3
    if given is not None:
        beyond_m = np.abs(sites - given.center_m[:2]) - np.array(given.dimensions_m) / 2
        beyond = np.maximum(beyond_m, 0).max(axis=1) / wavelength_m(scan.frequencies_hz[0])
        variances *= np.maximum(0.1**beyond, 1e-2)
    return np.repeat(variances, basis.dipoles.per_site)
