"""An antenna as dipoles with known coefficients, whether reconstructed or simulated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import wavenumber
from nfpr.directions import spherical_basis
from nfpr.farfield.pattern import Pattern, sampling_grid_deg
from nfpr.measurement.channels import matched
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.grid import DipoleGrid
from nfpr.radiation.operator import RadiationOperator

_SITES_SUMMED_DIRECTLY = 1500


@dataclass(frozen=True, eq=False)
class Antenna:
    """Dipoles and their coefficients, in A·m, at one frequency."""

    frequency_hz: float
    dipoles: Dipoles
    coefficients: Complex

    def readings(self, scan: Scan, probe: Probe | None = None) -> Complex:
        """What the rows of a scan read at the antenna's frequency: coherent, channels equal."""
        probe = probe and probe.uncalibrated()
        rows = replace(matched(scan, probe), frequencies_hz=np.full(len(scan), self.frequency_hz))
        return RadiationOperator(self.dipoles, rows, probe) @ self.coefficients

    def as_dipoles(self) -> "Antenna":
        """Itself. An antenna of modes has this method too."""
        return self

    def pattern(self) -> Pattern:
        """The far field over the full sphere.

        A part of the antenna has a smoother pattern than the whole, and needs far fewer
        directions. A large antenna is therefore the sum of its parts, each interpolated.
        """
        if (grid := DipoleGrid.of(self.dipoles)) is not None:
            return self._pattern_of(grid)
        center_m, radius_m = self.dipoles.bounding_sphere()
        centred = replace(self.dipoles, positions_m=self.dipoles.positions_m - center_m)
        theta_deg, phi_deg = sampling_grid_deg(wavenumber(self.frequency_hz) * radius_m)
        if len(centred.positions_m) <= _SITES_SUMMED_DIRECTLY:
            radial, *tangents = spherical_basis(np.radians(theta_deg), np.radians(phi_deg))
            vectors = centred.far_field(self.frequency_hz, self.coefficients, radial.reshape(-1, 3))
            samples = np.sum(vectors.reshape(radial.shape) * tangents, axis=-1)
        else:
            samples = np.zeros((2, len(theta_deg), len(phi_deg)), dtype=complex)
            for sites in _parts(centred.positions_m, np.arange(len(centred.positions_m)), 3):
                part = replace(
                    centred,
                    positions_m=centred.positions_m[sites],
                    tangents=centred.tangents[sites],
                )
                coefficients = self.coefficients.reshape(-1, centred.per_site)[sites].ravel()
                field = (
                    Antenna(self.frequency_hz, part, coefficients).pattern().at(theta_deg, phi_deg)
                )
                samples += [field.e_theta, field.e_phi]
        return Pattern(frequency_hz=self.frequency_hz, samples=samples, center_m=center_m)

    def _pattern_of(self, grid: DipoleGrid) -> Pattern:
        radius_m = np.linalg.norm(self.dipoles.positions_m[0] - grid.middle_m)
        theta, phi = map(np.radians, sampling_grid_deg(wavenumber(self.frequency_hz) * radius_m))
        samples = np.empty((2, len(theta), len(phi)), dtype=complex)
        half = (len(theta) + 1) // 2
        samples[:, :half], samples[:, : -half - 1 : -1] = grid.far_fields(
            self.frequency_hz, self.coefficients, theta[:half], phi
        )
        return Pattern(frequency_hz=self.frequency_hz, samples=samples, center_m=grid.middle_m)


def _parts(positions_m: Real, sites: Integer, halvings: int) -> Iterator[Integer]:
    """Halve the sites across their longest side, again and again."""
    if halvings == 0:
        yield sites
        return
    along = positions_m[sites, np.ptp(positions_m[sites], axis=0).argmax()]
    for half in np.array_split(sites[np.argsort(along)], 2):
        yield from _parts(positions_m, half, halvings - 1)
