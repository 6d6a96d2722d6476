"""From a regular grid over the sphere to a pattern, without peaks that the samples lack.

Trigonometric interpolation is exact if the grid resolves the field, and rings if it does not.
What is left in the grid's highest harmonics tells which is the case.
"""

import math
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import wavenumber
from nfpr.directions import spherical_basis
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.farfield.sampled import SampledPattern
from nfpr.units import decibels

# An error of 5 % of the peak's field is the most that counts as resolved.
WORST_ERROR_DB = -26.0
# Below this, a better phase centre is not worth the search.
_EXACT_DB = -60.0
_TOP_SHARE = 0.05
_PAIRS_SEARCHED = 1000


class Interpolant(NamedTuple):
    """A pattern, and an estimate of its largest error between the samples, against the peak."""

    pattern: Pattern
    error_db: float


def interpolate(frequency_hz: float, grid: FarField, valid_region: Region) -> Interpolant:
    """The field in every direction. One that is zero beyond θ = 90° may end there abruptly."""
    behind = grid.theta_deg[:, 0] > 90.01
    front_only = bool(grid.magnitude[behind].max() < 1e-7 * grid.magnitude.max())
    best = band_limited(frequency_hz, grid, valid_region, front_only)
    if best.error_db <= WORST_ERROR_DB:
        return best
    sampled = SampledPattern(
        frequency_hz=frequency_hz,
        samples=np.array([grid.e_theta, grid.e_phi]),
        front_only=front_only,
        valid_region=valid_region,
        first_phi_deg=grid.phi_deg[0, 0],
    )
    return Interpolant(sampled, best.error_db)


def band_limited(
    frequency_hz: float, grid: FarField, valid_region: Region, front_only: bool = False
) -> Interpolant:
    """The trigonometric interpolant, about the origin or about a centre that suits it better."""
    radial = spherical_basis(np.radians(grid.theta_deg), np.radians(grid.phi_deg))[0]
    values = np.array([grid.e_theta, grid.e_phi])

    def about(shift: Real) -> Interpolant:
        samples = _from_phi_zero(values * np.exp(-1j * radial @ shift), grid.phi_deg[0, 0])
        samples = _mirrored(samples) if front_only else samples
        pattern = Pattern(
            frequency_hz=frequency_hz,
            samples=samples,
            center_m=shift / wavenumber(frequency_hz) if shift.any() else shift,
            front_only=front_only,
            valid_region=valid_region,
        )
        error = np.linalg.norm(_unresolved(samples), axis=0).max() / grid.magnitude.max()
        return Interpolant(pattern, float(decibels(error)))

    plain = about(np.zeros(3))
    if plain.error_db < _EXACT_DB or math.isnan(frequency_hz):
        return plain
    moved = about(_phase_centre(values, radial))
    return moved if moved.error_db < plain.error_db - 3 else plain


def _from_phi_zero(values: Complex, first_phi_deg: float) -> Complex:
    """The same harmonics at an even number of φ that begins with zero."""
    count = values.shape[2]
    back = np.exp(-1j * np.fft.fftfreq(count, 1 / count) * np.radians(first_phi_deg))
    spectrum = np.fft.fft(values, norm="forward") * back
    if count % 2:
        spectrum = np.insert(spectrum, count // 2 + 1, 0, axis=2)
    return np.fft.ifft(spectrum, norm="forward")


def _mirrored(samples: Complex) -> Complex:
    """Continue each component beyond θ = 90° by its even or its odd image, whichever is smoother.

    Over a ground plane, that is the field of the antenna with its image.
    """
    behind = np.arange(samples.shape[1])[:, None] >= samples.shape[1] / 2
    images = [np.where(behind, sign * samples[:, ::-1], samples) for sign in (1, -1)]
    even, odd = (np.abs(_unresolved(image)).max(axis=(1, 2), keepdims=True) for image in images)
    return np.where(even <= odd, *images)


def _unresolved(samples: Complex) -> Complex:
    """The highest harmonics' field, scaled as if as much lay in each one that the grid misses.

    Symmetry can empty every other harmonic, so at least two count. Any vector field has the first.
    """
    beyond = -np.roll(samples[:, -2:0:-1], samples.shape[2] // 2, axis=2)
    spectrum = np.fft.fft2(np.concatenate([samples, beyond], axis=1))
    in_theta, in_phi = (
        np.abs(np.fft.fftfreq(n, 1 / n)) >= max(2, min((1 - _TOP_SHARE) * n / 2, n / 2 - 1))
        for n in spectrum.shape[1:]
    )
    scales = np.maximum.outer(in_theta / np.sqrt(in_theta.mean()), in_phi / np.sqrt(in_phi.mean()))
    return np.fft.ifft2(spectrum * scales)


def _phase_centre(values: Complex, radial: Real) -> Real:
    """k times the point about which the phase changes least from one θ to the next.

    The phase may turn more than once between samples, so a coarse search gives the start.
    """
    products = np.sum(values[:, 1:] * values[:, :-1].conj(), axis=0).ravel()
    products /= max(np.abs(products).max(), 1e-300)
    steps = np.diff(radial, axis=0).reshape(-1, 3)
    share = np.cumsum(np.abs(products))
    some = np.searchsorted(share, (np.arange(_PAIRS_SEARCHED) + 0.5) / _PAIRS_SEARCHED * share[-1])
    starts = np.mgrid[-6:7, -6:7, -6:7].reshape(3, -1).T * (len(radial) - 1) / 2
    agreement = np.cos(np.angle(products[some]) - starts @ steps[some].T).mean(axis=1)
    # A narrow beam hardly fixes the point along its axis. The nearer one is then taken.
    shift = starts[np.argmax(agreement - 1e-2 * np.linalg.norm(starts, axis=1) / len(radial))]
    weights = np.sqrt(np.abs(products))
    for _ in range(8):
        phases = np.angle(products * np.exp(-1j * steps @ shift))
        shift = shift + np.linalg.lstsq(weights[:, None] * steps, weights * phases, rcond=1e-3)[0]
    return shift
