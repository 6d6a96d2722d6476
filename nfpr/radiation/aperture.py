"""The unknowns of a planar scan."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.radiation.bases import DipoleBasis


@dataclass(frozen=True, eq=False)
class ApertureBasis(DipoleBasis):
    """Dipoles on a rectangular grid in a plane, x before y. Neighbours are alike."""

    learns = True

    @cached_property
    def lines_m(self) -> tuple[Real, Real]:
        """The grid's x and y."""
        return np.unique(self.dipoles.positions_m[:, 0]), np.unique(self.dipoles.positions_m[:, 1])

    def by_site(self, values: Real) -> Real:
        """The sum over the dipoles of each site, on the grid."""
        return values.reshape(*map(len, self.lines_m), -1).sum(axis=2)

    def pool(self, values: Real) -> Real:
        width_m = wavelength_m(self.frequency_hz) * 0.7
        widths = [max(width_m / (line[1] - line[0]), len(line) / 100) for line in self.lines_m]
        sums = math.tau * math.prod(widths) * gaussian_filter(self.by_site(values), widths)
        return np.repeat(sums.ravel(), self.dipoles.per_site)
