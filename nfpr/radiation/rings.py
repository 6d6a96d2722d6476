"""Find a regular azimuth grid among the rows of a scan.

Rows form a ring if turns about the z axis by multiples of 360°/steps take each into the
others. Sources with the same symmetry then make the operator block-circulant.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer, Mask, Real
from nfpr.constants import wavelength_m
from nfpr.directions import turned
from nfpr.measurement.scan import Scan
from nfpr.runtime.sharing import KnownBy

_FEWEST_STEPS, _MOST_STEPS = 8, 3600
_MOST_MISSING = 3000
_MOST_MISSING_SHARE = 0.2
_VECTOR_TOLERANCE = 2e-3
# A scan resolves orders up to about half the root of its rows, and those may be 0.01 rad off.
_PHASE_TOLERANCE = 0.02


class Rings(NamedTuple):
    """A regular azimuth grid.

    Attributes:
        steps: The azimuths of each ring.
        slots: step × rings + ring, for each row of the scan.
        signs: −1 where a row's polarisation is opposite to that of its slot.
        grid: Every slot as a row, at its exact place.
    """

    steps: int
    slots: Integer
    signs: Real
    grid: Scan

    @property
    def first(self) -> Scan:
        """The first step of each ring."""
        return self.grid.select(np.arange(len(self.grid) // self.steps))

    @property
    def azimuths(self) -> Real:
        """How far each row is turned from the first step of its ring."""
        return 2 * np.pi * (self.slots // (len(self.grid) // self.steps)) / self.steps

    def select(self, kept: Mask) -> "Rings":
        """The same grid, with gaps for the other rows."""
        return self._replace(slots=self.slots[kept], signs=self.signs[kept])

    def of(self, moved: Scan) -> "Rings":
        """The same grid, for the same rows after each has moved within the probe."""
        rings = self.slots % (len(self.grid) // self.steps)
        return self._replace(grid=_exact_grid(moved, rings, self.azimuths, self.signs, self.steps))


def find_rings(scan: Scan, symmetric: bool) -> Rings | None:
    """The grid of a one-frequency scan, if it has one.

    A roll of 180° only changes the sign of a ``symmetric`` element's reading. Other elements
    then see another field, and make a ring of their own.
    """
    frequency_hz = scan.frequencies_hz[0]
    tolerance_m = _position_tolerance_m(scan.positions_m, wavelength_m(frequency_hz))
    rows = KnownBy(scan, scan.positions_m, scan.polarisations, scan.pointings, scan.channels)
    if (rings := _search(rows, symmetric, tolerance_m)) is None:
        return None
    return rings._replace(grid=replace(rings.grid, frequencies_hz=frequency_hz))


@lru_cache(maxsize=2)
def _search(rows: KnownBy[Scan], symmetric: bool, tolerance_m: float) -> Rings | None:
    scan = rows.value
    x, y, _ = scan.positions_m.T
    distances = np.hypot(x, y)
    # On the axis, a row's azimuth shows in its polarisation alone.
    on_axis = distances <= tolerance_m
    px, py, _ = scan.polarisations.T
    azimuths = np.where(on_axis, np.arctan2(py, px), np.arctan2(y, x))
    position_slack = np.where(on_axis, 0, tolerance_m / np.maximum(distances, tolerance_m))
    vector_slack = _VECTOR_TOLERANCE + 2 * position_slack

    polarisations = turned(scan.polarisations, -azimuths)
    signs = np.sign(polarisations @ [1.0, 0.61, -0.37] + 1e-9) if symmetric else np.ones(len(scan))
    vectors = [signs[:, None] * polarisations]
    if scan.pointings is not None:
        vectors.append(turned(scan.pointings, -azimuths))
    rings = np.zeros(len(scan), dtype=int)
    if scan.channels is not None:
        rings = np.unique(scan.channels, return_inverse=True)[1]
    for length in (scan.positions_m[:, 2], distances):
        rings = _split(rings, length, np.full(len(scan), tolerance_m))
    for component in np.hstack(vectors).T:
        rings = _split(rings, component, vector_slack)

    angle_slack = np.where(on_axis, _VECTOR_TOLERANCE, position_slack)
    angle_slack = np.maximum(angle_slack, _PHASE_TOLERANCE / math.sqrt(len(scan)))
    if (steps := _count_steps(rings, azimuths, angle_slack)) is None:
        return None
    # Rings of equal height and radius may still start at different azimuths.
    phases = np.exp(1j * steps * azimuths)
    for component in (phases.real, phases.imag):
        rings = _split(rings, component, steps * angle_slack)
    starts = np.angle(_means(rings, phases.real) + 1j * _means(rings, phases.imag)) / steps
    numbers = np.rint((azimuths - starts[rings]) * steps / (2 * np.pi)).astype(int) % steps
    rings = _without_repeats(rings, numbers)
    missing = steps * (rings.max() + 1) - len(scan)
    if missing > min(_MOST_MISSING, _MOST_MISSING_SHARE * len(scan)):
        return None

    slots = numbers * (rings.max() + 1) + rings
    grid = _exact_grid(scan, rings, 2 * np.pi * numbers / steps, signs, steps)
    position_error = np.linalg.norm(grid.positions_m[slots] - scan.positions_m, axis=1)
    vector_error = np.abs(signs[:, None] * grid.polarisations[slots] - scan.polarisations)
    exact = (position_error <= 1.5 * np.maximum(tolerance_m, angle_slack * distances)).all()
    if not exact or vector_error.max() > 2 * _VECTOR_TOLERANCE:
        return None
    return Rings(steps, slots, signs, grid)


def _position_tolerance_m(positions_m: Real, wavelength: float) -> float:
    """λ/1000, or the last digit of rounded coordinates as long as that is below λ/30.

    The first is rounded down to a quarter of an octave, so that frequencies share their grid.
    """
    finest_m = 2 ** (math.floor(4 * math.log2(wavelength / 1000)) / 4)
    for digit_m in (1e-3, 1e-4, 1e-5):
        counts = positions_m / digit_m
        if digit_m < wavelength / 30 and np.abs(counts - np.rint(counts)).max() < 1e-4:
            return max(digit_m, finest_m)
    return finest_m


def _split(classes: Integer, values: Real, slack: Real) -> Integer:
    """Split each class wherever its sorted values leave a gap wider than the slack."""
    order = np.lexsort((values, classes))
    gaps = np.diff(values[order]) > 1.01 * np.maximum(slack[order][1:], slack[order][:-1])
    finer = np.empty_like(classes)
    finer[order] = np.cumsum(np.r_[False, gaps | (np.diff(classes[order]) != 0)])
    return finer


def _means(classes: Integer, values: Real) -> Real:
    return np.bincount(classes, values) / np.bincount(classes)


def _count_steps(rings: Integer, azimuths: Real, slack: Real) -> int | None:
    """The most steps of a grid that a typical class of rows lies on and nearly fills.

    The class may be a few interleaved rings. Each is one cluster of exp(j·steps·azimuth).
    """
    counts = np.bincount(rings)
    usual = np.flatnonzero(counts == np.bincount(counts, counts).argmax())
    typical = rings == rings[np.argmin(np.where(np.isin(rings, usual), slack, np.inf))]
    angles, widest = np.sort(azimuths[typical]), slack[typical].max()
    angles = angles[np.diff(angles, append=angles[0] + 2 * np.pi) > 2 * widest]
    most = math.ceil(len(angles) * (1 + _MOST_MISSING_SHARE))
    for steps in range(min(most, _MOST_STEPS), max(len(angles) // 8, _FEWEST_STEPS) - 1, -1):
        phases, clusters = np.exp(1j * steps * angles), np.zeros(len(angles), dtype=int)
        for component in (phases.real, phases.imag):
            clusters = _split(clusters, component, np.full(len(angles), steps * widest))
        centers = _means(clusters, phases.real) + 1j * _means(clusters, phases.imag)
        tight = np.abs(phases - centers[clusters]).max() <= min(2 * steps * widest, 0.5)
        if tight and len(centers) * steps <= most:
            return steps
    return None


def _without_repeats(rings: Integer, numbers: Integer) -> Integer:
    """Move a row that repeats a slot to a twin of its ring."""
    slots = rings * (numbers.max() + 1) + numbers
    order = np.argsort(slots, kind="stable")
    repeats = np.empty_like(slots)
    repeats[order] = np.arange(len(slots)) - np.searchsorted(slots[order], slots[order])
    return np.unique(rings * (repeats.max() + 1) + repeats, return_inverse=True)[1]


def _exact_grid(scan: Scan, rings: Integer, angles: Real, signs: Real, steps: int) -> Scan:
    """Every slot, from the mean of each ring's rows turned back to step zero."""
    turns = 2 * np.pi * np.arange(steps)[:, None] / steps

    def spread(vectors: Real) -> Real:
        first = np.column_stack([_means(rings, part) for part in turned(vectors, -angles).T])
        return turned(first, turns).reshape(-1, 3)

    members = np.tile(np.unique(rings, return_index=True)[1], steps)
    return Scan(
        frequencies_hz=scan.frequencies_hz[members],
        positions_m=spread(scan.positions_m),
        polarisations=spread(signs[:, None] * scan.polarisations),
        pointings=None if scan.pointings is None else spread(scan.pointings),
        channels=None if scan.channels is None else scan.channels[members],
        readings=np.zeros(len(members)),
    )
