"""The radiation operator A: from source coefficients to probe readings."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.measurement.scan import Scan
from nfpr.radiation import kernels
from nfpr.radiation.dipoles import KINDS, Dipoles


class RadiationOperator(LinearOperator):
    """p·E in V/m at the rows of a one-frequency scan, for source coefficients in A·m.

    Products are matrix-free. ``matrix()`` gives the same operator as an array.
    """

    def __init__(self, dipoles: Dipoles, scan: Scan) -> None:
        super().__init__(complex, (len(scan), len(dipoles)))
        (frequency_hz,) = scan.sweep_hz
        k = wavenumber(frequency_hz)
        scale = IMPEDANCE_OHM * k**2 / (4 * math.pi)
        self._strengths = tuple(scale * share for share in KINDS[dipoles.kind])
        self._sites = dipoles.sites(frequency_hz)
        self._site_count = self._sites.shape[1]
        self._columns = slice(None, None, 2 // dipoles.per_site)
        self._targets = np.hstack([k * scan.positions_m, scan.polarisations])

    def matrix(self) -> Complex:
        """Every entry of A."""
        entries = np.empty((self.shape[0], 2 * self._site_count), dtype=complex)
        reals = entries.view(float)

        def fill(rows: slice) -> None:
            kernels.fill(self._targets[rows], self._sites, *self._strengths, reals[rows])

        kernels.in_threads(fill, self.shape[0], self._site_count)
        return np.ascontiguousarray(entries[:, self._columns])

    def _matvec(self, coefficients: Complex) -> Complex:
        padded = np.zeros(2 * self._site_count, dtype=complex)
        padded[self._columns] = coefficients.ravel()
        weights = np.ascontiguousarray(padded.view(float).reshape(-1, 4).T)
        readings = np.empty(self.shape[0], dtype=complex)

        def add(rows: slice) -> None:
            kernels.forward(
                self._targets[rows], self._sites, *self._strengths, weights, readings[rows]
            )

        kernels.in_threads(add, self.shape[0], self._site_count)
        return readings

    def _rmatvec(self, readings: Complex) -> Complex:
        values = np.ascontiguousarray(readings.ravel(), dtype=complex)
        sums = np.empty((self._site_count, 4))

        def add(part: slice) -> None:
            sites = np.ascontiguousarray(self._sites[:, part])
            out = np.zeros((4, sites.shape[1]))
            kernels.adjoint(self._targets, sites, *self._strengths, values, out)
            sums[part] = out.T

        kernels.in_threads(add, self._site_count, self.shape[0])
        return sums.view(complex).ravel()[self._columns]
