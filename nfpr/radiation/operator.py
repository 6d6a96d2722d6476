"""The radiation operator A: from dipole coefficients to probe readings."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation import kernels
from nfpr.radiation.dipoles import KINDS, Dipoles
from nfpr.radiation.receivers import Receivers

_ENTRIES_AT_ONCE = 50_000


class RadiationOperator(LinearOperator):
    """What the rows of a one-frequency scan read, in V/m, for source coefficients in A·m.

    Products are matrix-free; ``matrix()`` gives the entries. The scan must be matched to the
    probe, whose channel calibration is no part of this operator.
    """

    def __init__(self, dipoles: Dipoles, scan: Scan, probe: Probe | None = None) -> None:
        super().__init__(complex, (len(scan), len(dipoles)))
        (frequency_hz,) = scan.sweep_hz
        k = wavenumber(frequency_hz)
        electric, magnetic = IMPEDANCE_OHM * k**2 / (4 * math.pi) * np.array(KINDS[dipoles.kind])
        sites = dipoles.sites(frequency_hz)
        # ηH of a source along t is E of its dual along n × t.
        duals = np.vstack([sites[:3], sites[6:], -sites[3:6]])
        self._sources = {False: (sites, electric, magnetic), True: (duals, magnetic, electric)}
        self._site_count = sites.shape[1]
        self._columns = slice(None, None, 2 // dipoles.per_site)
        self._receivers = Receivers(scan, probe)

    def matrix(self, rows: slice = slice(None)) -> Complex:
        """The entries of A, or of some consecutive rows."""
        first, stop, _ = rows.indices(self.shape[0])
        ideal = self._receivers.are_ideal
        entries = np.empty((stop - first, 2 * self._site_count), dtype=complex)

        def fill_ideal(part: slice) -> None:
            targets = self._receivers.targets[first:stop][part]
            kernels.fill(targets, *self._sources[False], entries[part].view(float))

        def fill_by_terms(part: slice) -> None:
            entries[part], end = 0, min(first + part.stop, stop)
            size = max(_ENTRIES_AT_ONCE // self._site_count, 16)
            scratch = np.empty((size, entries.shape[1]), dtype=complex)
            for start in range(first + part.start, end, size):
                for some, targets, weight, dual in self._receivers.terms(
                    slice(start, min(start + size, end))
                ):
                    kernels.fill(targets, *self._sources[dual], scratch.view(float))
                    entries[some - first] += weight * scratch[: len(some)]

        kernels.in_threads(fill_ideal if ideal else fill_by_terms, stop - first, self._site_count)
        return np.ascontiguousarray(entries[:, self._columns])

    def _matvec(self, coefficients: Complex) -> Complex:
        padded = np.zeros(2 * self._site_count, dtype=complex)
        padded[self._columns] = coefficients.ravel()
        weights = np.ascontiguousarray(padded.view(float).reshape(-1, 4).T)
        readings = np.zeros(self.shape[0], dtype=complex)

        def add(part: slice) -> None:
            for rows, targets, weight, magnetic in self._receivers.terms(part):
                values = np.empty(len(rows), dtype=complex)
                kernels.forward(targets, *self._sources[magnetic], weights, values)
                readings[rows] += weight * values

        kernels.in_threads(add, self.shape[0], self._site_count)
        return readings

    def _rmatvec(self, readings: Complex) -> Complex:
        sums = np.zeros((self._site_count, 4))
        for rows, targets, weight, magnetic in self._receivers.terms(slice(0, self.shape[0])):
            self._add_adjoint(targets, magnetic, np.conj(weight) * readings.ravel()[rows], sums)
        return sums.view(complex).ravel()[self._columns]

    def _add_adjoint(self, targets: Real, magnetic: bool, values: Complex, sums: Real) -> None:
        sites, *strengths = self._sources[magnetic]
        values = values.astype(complex)

        def add(part: slice) -> None:
            some = np.ascontiguousarray(sites[:, part])
            out = np.zeros((4, some.shape[1]))
            kernels.adjoint(targets, some, *strengths, values, out)
            sums[part] += out.T

        kernels.in_threads(add, self._site_count, len(targets))
