"""The field in an antenna's aperture, by back-projection of its plane-wave spectrum."""

import math
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.diagnosis.layout import Layout
from nfpr.directions import frame_about, spherical_angles, spherical_basis
from nfpr.farfield.compare import aligned
from nfpr.farfield.pattern import Pattern
from nfpr.transformation.mounting import in_the_range_frame
from nfpr.transformation.result import Solution

# The antenna ends where its field has fallen this far.
EDGE_DB = -20.0
_PIXELS = 240


class ApertureField(NamedTuple):
    """The co-polar field on a plane, against its peak. It resolves about half a wavelength.

    Attributes:
        frame: The plane's two axes and its normal, in lines.
        across_m, along_m: The places along those axes, from the scan's origin.
        values: Shape (along, across), without the linear phase that steers the beam.
    """

    frame: Real
    across_m: Real
    along_m: Real
    values: Complex


def frame_of(solution: Solution, layout: Layout | None) -> Real:
    """The axes of a layout's plane or an aperture's, or else of the axis nearest to the beam."""
    solution = in_the_range_frame(solution)
    pattern, peak = solution.pattern, _peak(solution)
    if layout is not None:
        return layout.frame(np.array(pattern.facing) if pattern.front_only else peak)
    nearest = np.sign(peak) * (np.arange(3) == np.abs(peak).argmax())
    return frame_about(np.array(pattern.facing) if pattern.front_only else nearest)


def aperture_field(
    solution: Solution, layout: Layout | None = None, against: Solution | None = None
) -> ApertureField:
    """The field around a layout's elements, or cropped to where the antenna radiates.

    With another solution, it is their difference, after a complex factor has matched them.
    """
    solution = in_the_range_frame(solution)
    frame, length_m = frame_of(solution, layout), wavelength_m(solution.frequency_hz)
    points_m = (solution.antenna.dipoles if layout is None else layout).positions_m @ frame.T
    margin_m = length_m if layout is None else max(layout.spacing_m, length_m / 2)
    low, high = points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m
    middle = (low + high) / 2
    # The spectrum's step keeps the field's periodic copies well outside the picture.
    sines = np.linspace(-1, 1, math.ceil(6 * (high - low)[:2].max() / length_m) + 40)
    spectra = [
        _spectrum(in_the_range_frame(each).pattern, frame, sines, middle @ frame, _peak(solution))
        for each in filter(None, (solution, against))
    ]

    def on(low: Real, high: Real, spectrum: Complex = spectra[0]) -> ApertureField:
        lines = np.linspace(low[:2], high[:2], _PIXELS).T
        k, tilts = wavenumber(solution.frequency_hz), frame[:2] @ _peak(solution)
        across, along = (
            np.exp(-1j * k * np.outer(line - centre, sines - tilt))
            for line, centre, tilt in zip(lines, middle, tilts, strict=False)
        )
        values = along @ spectrum @ across.T
        turn = np.exp(-1j * np.angle(np.sum(values * np.abs(values))))
        return ApertureField(frame, lines[0], lines[1], values * turn / np.abs(values).max())

    whole = on(low, high)
    if layout is not None:
        return whole
    rows, columns = np.nonzero(np.abs(whole.values) > 10 ** (EDGE_DB / 20))
    places_m = np.column_stack([whole.across_m[columns], whole.along_m[rows]])
    ends_m = places_m.min(axis=0) - length_m / 4, places_m.max(axis=0) + length_m / 4
    own, *others = (on(*ends_m, spectrum) for spectrum in spectra)
    if not others:
        return own
    matched = aligned(others[0].values, own.values, np.ones(1))[0]
    return own._replace(values=own.values - matched)


def _peak(solution: Solution) -> Real:
    figures = solution.figures
    return spherical_basis(*np.radians([figures.peak_theta_deg, figures.peak_phi_deg]))[0]


def _spectrum(pattern: Pattern, frame: Real, sines: Real, center_m: Real, peak: Real) -> Complex:
    """The Huygens sources' spectrum over v and u, in the polarisation of the peak."""
    u, v = np.meshgrid(sines, sines)
    visible = np.hypot(u, v) < 1
    local = np.column_stack([u[visible], v[visible], np.sqrt(1 - np.hypot(u, v)[visible] ** 2)])
    directions = np.vstack([local @ frame, peak])
    angles = spherical_angles(directions)
    vectors = pattern.at(*np.degrees(angles)).vectors @ frame.T
    # Ludwig's third definition, over the obliquity factor 1 + cos θ.
    local = directions @ frame.T
    obliquity = np.maximum(1 + local[:, 2:], 1)
    sources = (vectors[:, :2] - vectors[:, 2:] * local[:, :2] / obliquity) / obliquity
    delays = np.exp(-1j * wavenumber(pattern.frequency_hz) * directions @ center_m)
    spectrum = np.zeros(u.shape, dtype=complex)
    spectrum[visible] = (sources @ sources[-1].conj() * delays)[:-1]
    return spectrum
