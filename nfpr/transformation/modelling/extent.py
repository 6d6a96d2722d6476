"""Where a fit says that the antenna is, and how that compares with a given surface."""

import math
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.directions import spherical_basis
from nfpr.farfield.modes import SphericalModes
from nfpr.measurement.scan import Scan
from nfpr.radiation.aperture import ApertureBasis
from nfpr.radiation.bases import Basis, DipoleBasis, ModeBasis
from nfpr.radiation.shapes import PlaneSources, SphereSources
from nfpr.radiation.sources import Sources, highest_degree

# The antenna is what radiates all but this share of the power.
_LEFT_OUT = {"modes": 1e-3, "aperture": 1e-2}
# A surface is too small if more than this share of the power comes from beyond it.
_TOO_MUCH_OUTSIDE = {"modes": 3e-3, "aperture": 3e-2}
_LOOSE = 1.3
# Modes beyond this share of kr come from about as far away as the probe: they are echoes.
_ECHO_REACH = 0.75


class Extent(NamedTuple):
    """The surfaces of a solution.

    Attributes:
        found: A surface that holds the antenna, by the fit.
        used: The one to draw rays from: the given one, unless that is too small or loose.
        outside: The share of the power that comes from beyond the given one, if that is too much.
    """

    found: Sources
    used: Sources
    outside: float = 0.0


def find_extent(basis: Basis, x: Complex, scan: Scan, given: Sources | None) -> Extent:
    """The extent of the antenna that x stands for."""
    found: Sources
    if isinstance(basis, ModeBasis):
        found = mode_extent(basis, x)
        nearest_m = np.linalg.norm(scan.positions_m - basis.center_m, axis=1).min()
        found = SphereSources(min(found.radius_m, 0.95 * nearest_m), center_m=found.center_m)
        if given is None:
            return Extent(found, found)
        size = wavenumber(basis.frequency_hz) * given.reach_m(basis.center_m)
        outside = degree_powers(basis, x)[math.ceil(size + size ** (1 / 3) + 1) :].sum()
        limit, loose = _TOO_MUCH_OUTSIDE["modes"], given.area_m2 > _LOOSE**2 * found.area_m2
    elif isinstance(basis, ApertureBasis):
        powers = basis.by_site(np.abs(x) ** 2) / np.sum(np.abs(x) ** 2)
        found = _aperture_extent(basis, powers)
        if given is None:
            return Extent(found, found)
        beyond_m = np.abs(basis.dipoles.positions_m - given.center_m)[:, :2]
        beyond_m -= (np.array(given.dimensions_m) + wavelength_m(basis.frequency_hz)) / 2
        outside = powers.ravel()[beyond_m.max(axis=1) > 0].sum()
        limit = _TOO_MUCH_OUTSIDE["aperture"]
        loose = any(
            g > _LOOSE * f for g, f in zip(given.dimensions_m, found.dimensions_m, strict=True)
        )
    else:
        assert isinstance(basis, DipoleBasis)
        return Extent(basis.surface, basis.surface)
    if outside > limit:
        return Extent(found, found, float(outside))
    return Extent(found, found if loose else given)


def stray_field(basis: Basis, scan: Scan, given: Sources | None, x: Complex) -> float:
    """The RD of the modes that lie beyond the given surface or, without one, near the probe."""
    if not isinstance(basis, ModeBasis):
        return 0.0
    k, powers = wavenumber(basis.frequency_hz), degree_powers(basis, x)
    if given is not None:
        return math.sqrt(powers[round(highest_degree(k * given.reach_m(basis.center_m))) :].sum())
    nearest = k * np.linalg.norm(scan.positions_m - basis.center_m, axis=1).min()
    return math.sqrt(powers[round(_ECHO_REACH * nearest) + 2 :].sum() / (1 - _ECHO_REACH**2))


def degree_powers(basis: ModeBasis, x: Complex) -> Real:
    """The share of the radiated power in each degree, from 1."""
    powers = np.bincount(basis.degrees - 1, np.abs(x) ** 2)
    return powers / max(powers.sum(), 1e-300)


def mode_extent(basis: ModeBasis, x: Complex) -> SphereSources:
    """Sources within ka radiate the degrees up to about ka."""
    from_degree = np.cumsum(degree_powers(basis, x)[::-1])
    degree = max(int(np.sum(from_degree > _LEFT_OUT["modes"])), 1)
    x_m, y_m, z_m = _rounded(basis.center_m, basis.frequency_hz)
    radius_m = float(f"{degree / wavenumber(basis.frequency_hz):.3g}")
    return SphereSources(radius_m, center_m=(x_m, y_m, z_m))


def _aperture_extent(basis: ApertureBasis, powers: Real) -> PlaneSources:
    sizes, middles = [], []
    for line, along in zip(basis.lines_m, (powers.sum(axis=1), powers.sum(axis=0)), strict=True):
        share, step_m = _LEFT_OUT["aperture"] / 4, line[1] - line[0]
        low, high = np.interp([share, 1 - share], np.cumsum(along), line + step_m / 2)
        sizes.append(float(f"{max(high - low, step_m):.3g}"))
        middles.append((low + high) / 2)
    x_m, y_m = _rounded(np.array(middles), basis.frequency_hz)
    z_m = float(f"{basis.surface.center_m[2]:.6g}")
    return PlaneSources(sizes[0], sizes[1], center_m=(x_m, y_m, z_m), kind=basis.surface.kind)


def _rounded(lengths_m: Real, frequency_hz: float) -> list[float]:
    """To the decimal place that resolves a hundredth of a wavelength."""
    return (lengths_m.round(2 - math.floor(math.log10(wavelength_m(frequency_hz)))) + 0.0).tolist()


def radiation_center_m(modes: SphericalModes) -> Real:
    """The point about which the pattern's phase is flattest, and so its degrees lowest.

    A shift c adds k·c to the phase's gradient over the sphere, which least squares finds.
    """
    pattern, step = (
        SphericalModes(modes.frequency_hz, modes.coefficients, np.zeros(3)).pattern(),
        1e-4,
    )
    theta = (np.arange(modes.degree + 2)[:, None] + 0.5) * np.pi / (modes.degree + 2)
    phi = np.arange(2 * modes.degree + 2) * np.pi / (modes.degree + 1)

    def vectors(theta: Real, phi: Real) -> Complex:
        field = pattern.at(np.degrees(theta), np.degrees(phi))
        _, theta_hat, phi_hat = spherical_basis(theta, phi)
        return field.e_theta[..., None] * theta_hat + field.e_phi[..., None] * phi_hat

    here, (radial, theta_hat, phi_hat) = vectors(theta, phi), spherical_basis(theta, phi)
    down = np.sum(here.conj() * vectors(theta + step, phi), axis=-1).imag * np.sin(theta)
    around = np.sum(here.conj() * vectors(theta, phi + step), axis=-1).imag
    slopes = np.einsum("tp,tpi->i", down, theta_hat) + np.einsum("tp,tpi->i", around, phi_hat)
    powers = np.sum(np.abs(here) ** 2, axis=-1) * np.sin(theta)
    across = powers.sum() * np.eye(3) - np.einsum("tp,tpi,tpj->ij", powers, radial, radial)
    return modes.center_m + np.linalg.solve(across, slopes / step) / wavenumber(modes.frequency_hz)
