"""Lay out the plane of dipoles that serves a planar scan, whose planes lie across z."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.measurement.planes import planar_step
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import ApertureBasis, LatticeBasis
from nfpr.radiation.grid import grid_points
from nfpr.radiation.lattice import find_lattice
from nfpr.radiation.shapes import PlaneSources
from nfpr.radiation.sources import Sources
from nfpr.transformation.modelling.focus import NEAREST, Focus
from nfpr.transformation.modelling.layout import (
    has_one_polarisation,
    in_the_measured_polarisations,
    most_sources,
    require_determinable,
    source_spacing_m,
)
from nfpr.transformation.modelling.support import ApertureRectangle
from nfpr.units import format_frequency

# The dipoles resolve every evanescent wave that loses fewer nepers than this, or 80 dB, on its way
# to the probe. Their spacing stays within these limits, in wavelengths. A scan with finer steps
# gets dipoles as fine, down to the last.
_DECAY, _SPACINGS, _FINEST = 9.2, (0.18, 0.48), 0.07
# A lattice's steps may be this much wider, up to half a wavelength.
_WIDER_STEPS = 1.3


def aperture_basis(
    scan: Scan,
    given: Sources | None,
    probe: Probe | None,
    focus: Focus | None,
    rectangle: ApertureRectangle | None = None,
) -> ApertureBasis:
    """A plane as wide as the scan, or as far beyond a given one as a poor guess would miss.

    A ``rectangle`` keeps it narrower.

    Magnetic dipoles stand for the tangential electric field. With one polarisation they take the
    other to be zero, as a plane-wave spectrum does.
    """
    points, wavelength = scan.positions_m, wavelength_m(scan.frequencies_hz[0])
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    if given is None and (width := (high - low).min() / wavelength) < 0.5:
        raise InputError(
            f"{scan.name}: at {format_frequency(scan.frequencies_hz[0])} the scan is only "
            f"{width:.2g} wavelengths wide. Check the units of the frequency and the positions."
        )
    nearest_m = points[:, 2].min()
    if given is not None:
        middle, sizes = np.array(given.center_m[:2]), np.array(given.dimensions_m)
        reach = 1.5 * sizes + 2 * wavelength
        low, high = np.maximum(low, middle - reach), np.minimum(high, middle + reach)
        sites = np.prod((high - low) / (_SPACINGS[1] * wavelength))
        if (high - low < wavelength).any() or 2 * sites > most_sources(scan):
            low, high = middle - sizes / 2, middle + sizes / 2
        height_m = given.center_m[2]
    elif focus is not None:
        height_m = focus.height_m
    else:
        # Until the phases are known, any plane in front of the antenna can stand for it.
        # Magnitudes need one that the scan sees under a wide angle.
        furthest_m = (2 if scan.has_phase else 0.3) * (high - low).max()
        is_plausible = NEAREST * wavelength < nearest_m < furthest_m
        height_m = 0.0 if is_plausible else nearest_m - wavelength
    if rectangle is not None:
        low, high = np.maximum(low, rectangle.low_m), np.minimum(high, rectangle.high_m)
    (x_m, y_m), (x, y) = np.maximum(high - low, wavelength), (low + high) / 2
    kind = given.kind if given else focus.kind if focus else "huygens"
    kind = "magnetic" if given is None and has_one_polarisation(scan) else kind
    plane = PlaneSources(x_m, y_m, center_m=(x, y, height_m), kind=kind)
    frequency_hz, distance_m = float(scan.frequencies_hz[0]), nearest_m - height_m
    finest = np.hypot(1, _DECAY * wavelength / (2 * np.pi * distance_m))
    least = min(_SPACINGS[0], planar_step(points[:, :2], frequency_hz))
    spacing_m = wavelength * float(np.clip(0.5 / finest, max(least, _FINEST), _SPACINGS[1]))
    if given is not None:
        source_spacing_m(scan, plane)
    require_determinable(scan, plane, spacing_m, is_given=given is not None)
    dipoles = in_the_measured_polarisations(scan, plane.dipoles(spacing_m))

    def with_a_prior(basis: ApertureBasis) -> ApertureBasis:
        if focus is not None and given is None:
            variances = _blurred(focus.points_m, focus.powers, basis, 0.0)
        else:
            variances = _blurred(points, np.abs(scan.readings) ** 2, basis, 0.1 * distance_m)
        return replace(basis, scales=np.sqrt(variances * _within(given, basis)))

    plain = with_a_prior(ApertureBasis(frequency_hz, np.ones(len(dipoles)), dipoles, plane))
    widest_m = min((_WIDER_STEPS if scan.has_phase else 1) * spacing_m, 0.505 * wavelength)
    if (lattice := find_lattice(scan, probe, widest_m)) is None:
        return plain
    shape = np.ceil(np.array([x_m, y_m]) / lattice.steps_m - 1e-3).astype(int) + 1
    positions_m = grid_points(tuple(shape), lattice.steps_m)
    positions_m += plane.center_m - positions_m[-1] / 2
    tangents = np.tile(dipoles.tangents[0], (len(positions_m), 1, 1))
    dipoles = replace(dipoles, positions_m=positions_m, tangents=tangents)
    return with_a_prior(
        LatticeBasis(frequency_hz, np.ones(len(dipoles)), dipoles, plane, lattice, plain)
    )


def _blurred(points_m: Real, powers: Real, basis: ApertureBasis, blur_m: float) -> Real:
    """A first guess of the aperture's variances: the power at some points near each site."""
    sites, shape = basis.dipoles.positions_m[:, :2], tuple(map(len, basis.lines_m))
    steps_m = (sites[-1] - sites[0]) / np.subtract(shape, 1)
    nearest = np.rint((points_m[:, :2] - sites[0]) / steps_m).astype(int)
    above = ((nearest >= 0) & (nearest < shape)).all(axis=1)
    numbers = np.ravel_multi_index(tuple(nearest[above].T), shape)
    sums, counts = (
        gaussian_filter(
            np.bincount(numbers, values[above], len(sites)).reshape(shape).astype(float),
            blur_m / steps_m + 1.3,
        ).ravel()
        for values in (powers, np.ones(len(powers)))
    )
    blurred = sums / np.maximum(counts, 1e-300)
    # Where the scan has no row above a site, its prior variance is the largest.
    variances = np.where(counts > 0, blurred / max(blurred.max(), 1e-300), 1) + 1e-3
    return np.repeat(variances, basis.dipoles.per_site)


def _within(given: Sources | None, basis: ApertureBasis) -> Real | float:
    """Beyond a given plane the variances fall by 10 dB for each wavelength, down to 20 dB."""
    if given is None:
        return 1.0
    beyond_m = np.abs(basis.dipoles.positions_m - given.center_m)[:, :2]
    beyond_m = np.maximum(beyond_m - np.array(given.dimensions_m) / 2, 0).max(axis=1)
    shares = np.maximum(0.1 ** (beyond_m / wavelength_m(basis.frequency_hz)), 1e-2)
    return np.repeat(shares, basis.dipoles.per_site)
