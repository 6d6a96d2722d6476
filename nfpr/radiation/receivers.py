"""The rows of a scan as sums of elementary probes, each of which reads p·E or p·ηH at a point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.constants import wavenumber
from nfpr.directions import unit
from nfpr.measurement.channels import element_numbers
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan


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


class Receivers:
    """The rows of a one-frequency scan that is matched to its probe.

    Attributes:
        targets: Shape (rows, 6): k × the position about ``origin_m``, and the polarisation.
    """

    def __init__(self, scan: Scan, probe: Probe | None, origin_m: Real | float = 0.0) -> None:
        k = wavenumber(scan.frequencies_hz[0])
        self.targets = np.hstack([k * (scan.positions_m - origin_m), scan.polarisations])
        self._pointings = scan.pointings
        self._elements = list(_elements(scan, probe))

    @property
    def are_ideal(self) -> bool:
        """Whether every row reads p·E at its target."""
        return not any(element.terms for element in self._elements)

    def terms(self, part: slice) -> Iterator[tuple[Integer, Real, complex, bool]]:
        """For each probe dipole in some rows: those rows, the targets, its weight and type."""
        for rows, terms in self._elements:
            rows = rows[slice(*np.searchsorted(rows, [part.start, part.stop]))]
            if len(rows) and not terms:
                yield rows, self.targets[rows], 1, False
            elif len(rows):
                assert self._pointings is not None
                x_axes = unit(self.targets[rows, 3:])
                y_axes = unit(np.cross(self._pointings[rows], x_axes))
                frames = np.stack([x_axes, y_axes, np.cross(x_axes, y_axes)], axis=1)
                for offset, direction, weight, magnetic in terms:
                    positions = self.targets[rows, :3] + offset @ frames
                    yield rows, np.hstack([positions, direction @ frames]), weight, magnetic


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
