"""The unknowns of a planar scan."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from nfpr.arrays import Complex, Real
from nfpr.constants import wavelength_m
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.measurement.probe import Probe
from nfpr.radiation.bases import DipoleBasis
from nfpr.radiation.grid import DipoleGrid, grid_points
from nfpr.radiation.lattice import Lattice
from nfpr.radiation.operator import RadiationOperator

_FAR_SHARE = 0.65  # of the scan's width


@dataclass(frozen=True, eq=False)
class ApertureBasis(DipoleBasis):
    """Dipoles on a rectangular grid in a plane, x before y. Neighbours share a prior variance."""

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

    def far_fields(self, columns: Complex, directions: Real) -> Complex:
        grid, angles = DipoleGrid.of(self.dipoles), spherical_angles(directions)
        assert grid is not None
        fields = [grid.far_fields(self.frequency_hz, x, *angles)[0] for x in columns.T]
        return np.einsum("ctd,tdi->cdi", fields, spherical_basis(*angles)[1:])


@dataclass(frozen=True, eq=False)
class LatticeBasis(ApertureBasis):
    """An aperture with the steps of the scan's lattice, so that A is a set of convolutions.

    Attributes:
        plain: The basis of the same plane for an operator that takes no FFT.
    """

    lattice: Lattice
    plain: ApertureBasis

    @property
    def offsets(self) -> tuple[int, ...]:
        """How many offsets there are between the sites and the cells of a layer, in x and y."""
        return tuple(self.lattice.shape + [len(line) - 1 for line in self.lines_m])

    @property
    def is_far(self) -> bool:
        """Whether the scan is so far away that the aperture sees it under a narrow angle."""
        lattice = self.lattice
        distance_m = lattice.corners.positions_m[:, 2].min() - self.surface.center_m[2]
        return bool(distance_m > _FAR_SHARE * np.min(lattice.shape * lattice.steps_m))

    def kernels(self, probe: Probe | None) -> Complex:
        """What each layer reads of each dipole of a site, for every offset from the lowest."""
        dipoles, lattice = self.dipoles, self.lattice
        positions_m = dipoles.positions_m[-1] - grid_points(self.offsets, lattice.steps_m)
        tangents = np.broadcast_to(dipoles.tangents[0], (len(positions_m), 2, 3))
        mirrored = replace(dipoles, positions_m=positions_m, tangents=tangents)
        matrix = RadiationOperator(mirrored, lattice.expansion[0], probe).matrix()
        return np.moveaxis(matrix.reshape(len(matrix), *self.offsets, -1), 3, 1)
