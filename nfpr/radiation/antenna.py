"""An antenna as dipoles with known coefficients, whether reconstructed or simulated."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.constants import wavenumber
from nfpr.farfield.pattern import Pattern, sample_far_field
from nfpr.measurement.scan import Scan
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.operator import RadiationOperator


@dataclass(frozen=True, eq=False)
class Antenna:
    """Dipoles and their coefficients, in A·m, at one frequency."""

    frequency_hz: float
    dipoles: Dipoles
    coefficients: Complex

    def readings(self, scan: Scan) -> Complex:
        """What the rows of a scan read, all coherent, at the antenna's frequency."""
        rows = replace(scan, frequencies_hz=np.full(len(scan), self.frequency_hz))
        return RadiationOperator(self.dipoles, rows) @ self.coefficients

    def pattern(self) -> Pattern:
        """The far field over the full sphere."""
        center_m, radius_m = self.dipoles.bounding_sphere()
        centred = replace(self.dipoles, positions_m=self.dipoles.positions_m - center_m)
        samples = sample_far_field(
            lambda directions: centred.far_field(self.frequency_hz, self.coefficients, directions),
            wavenumber(self.frequency_hz) * radius_m,
        )
        return Pattern(frequency_hz=self.frequency_hz, samples=samples, center_m=center_m)
