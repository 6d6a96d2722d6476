"""An antenna as spherical modes, with equivalent dipoles for whoever asks for currents."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import lsqr
from scipy.special import spherical_jn

from nfpr.arrays import Complex
from nfpr.constants import IMPEDANCE_OHM, wavelength_m, wavenumber
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.measurement.channels import matched
from nfpr.measurement.hull import Hull
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.operator import RadiationOperator
from nfpr.radiation.shapes import SphereSources
from nfpr.radiation.sources import Sources
from nfpr.radiation.waves import WaveOperator, mode_numbers

# Modes that a surface radiates more weakly than this would need unphysically large currents.
_WEAKEST_MODE = 1e-2
_FIT_ITERATIONS = 40


@dataclass(frozen=True, eq=False)
class ModalAntenna:
    """Spherical modes, and a closed surface that holds the antenna.

    Attributes:
        nearest_m: The distance from the modes' centre to the nearest row that they were fitted to.
    """

    modes: SphericalModes
    surface: Sources
    nearest_m: float

    @property
    def frequency_hz(self) -> float:
        """The frequency."""
        return self.modes.frequency_hz

    def readings(self, scan: Scan, probe: Probe | None = None) -> Complex:
        """What the rows of a scan read at the antenna's frequency: coherent, channels equal."""
        probe = probe and probe.uncalibrated()
        rows = replace(matched(scan, probe), frequencies_hz=np.full(len(scan), self.frequency_hz))
        readings = np.empty(len(rows), dtype=complex)
        distances_m = np.linalg.norm(rows.positions_m - self.modes.center_m, axis=1)
        # Close in, modes of a high degree would magnify their noise without bound.
        close = distances_m < min(
            self.modes.degree / wavenumber(self.frequency_hz), 0.95 * self.nearest_m
        )
        if close.any():
            readings[close] = self.as_dipoles().readings(rows.select(close), probe)
        if not close.all():
            readings[~close] = self._radiate(rows.select(~close), probe)
        return readings

    def _radiate(self, rows: Scan, probe: Probe | None) -> Complex:
        degree = self.modes.degree
        operator = WaveOperator(degree, self.modes.center_m, rows, probe)
        return operator @ self.modes.coefficients[mode_numbers(degree)]

    def pattern(self) -> Pattern:
        """The far field over the full sphere."""
        return self.modes.pattern()

    @cached_property
    def dipoles(self) -> Dipoles:
        """Sources on the surface."""
        return self.surface.dipoles(self.surface.spacing_m(self.frequency_hz))

    @cached_property
    def coefficients(self) -> Complex:
        """Coefficients of the ``dipoles`` that radiate the modes, as far as the surface can."""
        return self._on_a_sphere() if isinstance(self.surface, SphereSources) else self._fitted()

    def as_dipoles(self) -> Antenna:
        """The dipoles alone."""
        return Antenna(self.frequency_hz, self.dipoles, self.coefficients)

    def _on_a_sphere(self) -> Complex:
        """On a sphere, a Huygens current shaped like a mode radiates that mode alone.

        With ψ = x·jₙ(x) at x = ka, its far field is −jηa·jⁿ·(ψ − j·ψ′) times the current.
        """
        radius_m, center_m = self.surface.dimensions_m[0], np.array(self.surface.center_m)
        modes = SphericalModes.of(self.pattern(), center_m)
        n, size = np.arange(modes.degree + 1), wavenumber(self.frequency_hz) * radius_m
        bessel = spherical_jn(n, size)
        gains = -1j * 1j**n * (size * bessel - 1j * (bessel + size * spherical_jn(n, size, True)))
        inverse = (
            gains.conj() / (np.abs(gains) ** 2 + _WEAKEST_MODE**4) / (IMPEDANCE_OHM * radius_m)
        )
        currents = replace(modes, coefficients=modes.coefficients * inverse[:, None])
        angles = spherical_angles(self.dipoles.normals)
        field = replace(currents, center_m=np.zeros(3)).pattern().at(*np.degrees(angles))
        _, theta_hat, phi_hat = spherical_basis(*angles)
        vectors = field.e_theta[:, None] * theta_hat + field.e_phi[:, None] * phi_hat
        area_m2 = self.surface.area_m2 / len(vectors)
        return area_m2 * np.einsum("sti,si->st", self.dipoles.tangents, vectors).ravel()

    def _fitted(self) -> Complex:
        """By least squares, on a distant sphere."""
        degree = self.modes.degree
        hull = Hull.uniform_sphere(degree**2 * wavelength_m(self.frequency_hz), 2 * degree**2 + 50)
        rows = Probe.single().scan(hull, self.frequency_hz)
        rows = replace(rows, positions_m=rows.positions_m + self.modes.center_m)
        operator, wanted = RadiationOperator(self.dipoles, rows), self._radiate(rows, None)
        return lsqr(operator, wanted, atol=0, btol=1e-4, iter_lim=_FIT_ITERATIONS)[0]
