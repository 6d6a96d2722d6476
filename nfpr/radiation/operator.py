"""The radiation operator A: from source coefficients to probe readings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import IMPEDANCE_OHM, wavenumber
from nfpr.directions import unit
from nfpr.measurement.channels import element_numbers
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.radiation import kernels
from nfpr.radiation.dipoles import KINDS, Dipoles

_ENTRIES_AT_ONCE = 50_000


class _Term(NamedTuple):
    """One dipole of a probe element, in the element's frame."""

    offset: Real
    direction: Real
    weight: complex
    magnetic: bool


class _Element(NamedTuple):
    """The rows of one kind of element, and its dipoles. No dipoles: it reads p·E."""

    rows: Integer
    terms: list[_Term]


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
        self._targets = np.hstack([k * scan.positions_m, scan.polarisations])
        self._pointings = scan.pointings
        self._elements = list(_elements(scan, probe))

    def _terms(self, part: slice) -> Iterator[tuple[Integer, Real, complex, bool]]:
        """For each probe dipole in some rows: those rows, the targets, its weight and type."""
        for rows, terms in self._elements:
            rows = rows[slice(*np.searchsorted(rows, [part.start, part.stop]))]
            if len(rows) and not terms:
                yield rows, self._targets[rows], 1, False
            elif len(rows):
                assert self._pointings is not None
                x_axes = unit(self._targets[rows, 3:])
                y_axes = unit(np.cross(self._pointings[rows], x_axes))
                frames = np.stack([x_axes, y_axes, np.cross(x_axes, y_axes)], axis=1)
                for offset, direction, weight, magnetic in terms:
                    positions = self._targets[rows, :3] + offset @ frames
                    yield rows, np.hstack([positions, direction @ frames]), weight, magnetic

    def matrix(self, rows: slice = slice(None)) -> Complex:
        """The entries of A, or of some consecutive rows."""
        first, stop, _ = rows.indices(self.shape[0])
        ideal = not any(element.terms for element in self._elements)
        entries = np.empty((stop - first, 2 * self._site_count), dtype=complex)

        def fill_ideal(part: slice) -> None:
            targets = self._targets[first:stop][part]
            kernels.fill(targets, *self._sources[False], entries[part].view(float))

        def fill_by_terms(part: slice) -> None:
            entries[part], end = 0, min(first + part.stop, stop)
            size = max(_ENTRIES_AT_ONCE // self._site_count, 16)
            scratch = np.empty((size, entries.shape[1]), dtype=complex)
            for start in range(first + part.start, end, size):
                for some, targets, weight, dual in self._terms(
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
            for rows, targets, weight, magnetic in self._terms(part):
                values = np.empty(len(rows), dtype=complex)
                kernels.forward(targets, *self._sources[magnetic], weights, values)
                readings[rows] += weight * values

        kernels.in_threads(add, self.shape[0], self._site_count)
        return readings

    def _rmatvec(self, readings: Complex) -> Complex:
        sums = np.zeros((self._site_count, 4))
        for rows, targets, weight, magnetic in self._terms(slice(0, self.shape[0])):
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


def _elements(scan: Scan, probe: Probe | None) -> Iterator[_Element]:
    if probe is None:
        yield _Element(np.arange(len(scan)), [])
        return
    frequency_hz, numbers = scan.frequencies_hz[0], element_numbers(scan, probe)
    for number in np.unique(numbers):
        terms = []
        if response := probe.elements[number].response:
            dipoles = response.dipoles(frequency_hz)
            offsets = wavenumber(frequency_hz) * dipoles.offsets_m
            # A complex vector is two real ones, the second weighted with j.
            terms = [
                _Term(offset, direction, weight, magnetic)
                for vectors, magnetic in ((dipoles.electric, False), (dipoles.magnetic, True))
                for directions, weight in ((vectors.real, 1), (vectors.imag, 1j))
                for offset, direction in zip(offsets, directions, strict=True)
                if direction.any()
            ]
        yield _Element(np.flatnonzero(numbers == number), terms)
