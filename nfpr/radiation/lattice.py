"""Rows that lie on shifted copies of one rectangular lattice, as a planar scanner's do."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.constants import wavelength_m
from nfpr.measurement.channels import element_numbers
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan

# How far a row may lie from its lattice, in wavelengths along x, y and z. That changes its
# reading by about −60 dB.
_TOLERANCES = (5e-4, 5e-4, 1.5e-4)
# Coordinates that were written with few decimals may be off by half a unit of the last one, if
# that unit is at most this many wavelengths.
_COARSEST_ROUNDING = 0.03
_SLACK = 0.75  # Half a unit, and the error of the fitted lattice.
# A tracker's positions may lie so far from it, at the most and as a root mean square. Each reading
# is then expanded to first order about its node, by a finite difference over the last length.
_TRACKED, _TRACKED_RMS, _DIFFERENCE = 0.06, 0.015, 0.005
_MOST_LAYERS = 300
_CANDIDATE_STEPS = 24
# With fewer rows for each node of its layers, a scan is not worth calling a grid.
_LEAST_FILLING = 0.02


@dataclass(frozen=True, eq=False)
class Lattice:
    """Layers of rows. The rows of a layer differ only by whole steps along x and y.

    Attributes:
        steps_m: The step along x and along y.
        layers: The layer of each row.
        cells: Shape (rows, 2): how many steps each row lies from the corner of its layer.
        corners: One row for each layer, at its corner.
        rows: The rows as they were given.
        offsets_m: Shape (rows, 3): how far each row lies from its node. None: too little to matter.
    """

    steps_m: Real
    layers: Integer
    cells: Integer
    corners: Scan
    rows: Scan
    offsets_m: Real | None = None

    @property
    def shape(self) -> Integer:
        """The nodes of a layer along x and y."""
        return self.cells.max(axis=0) + 1

    def select(self, kept: Mask) -> "Lattice":
        """The same lattice, with gaps for the other rows."""
        offsets_m = None if self.offsets_m is None else self.offsets_m[kept]
        rows, layers, cells = self.rows.select(kept), self.layers[kept], self.cells[kept]
        return Lattice(self.steps_m, layers, cells, self.corners, rows, offsets_m)

    @property
    def expansion(self) -> tuple[Scan, Complex | None]:
        """Copies of the corners, and each row's weights for the readings of those copies.

        The delay along z is taken out exactly, since most waves travel close to that axis. What
        is left changes slowly, and is interpolated linearly. At offsets of 0.01 λ, the error of a
        wave at 30° is about −65 dB, and that of a grazing one −50 dB.
        """
        if self.offsets_m is None:
            return self.corners, None
        wavelength = wavelength_m(self.rows.frequencies_hz[0])
        moves_m, count = _DIFFERENCE * wavelength * np.eye(4)[:, 1:], len(self.corners)
        copies = self.corners.select(np.tile(np.arange(count), 4))
        copies = replace(copies, positions_m=copies.positions_m + np.repeat(moves_m, count, axis=0))
        shares = self.offsets_m / (_DIFFERENCE * wavelength)
        delays = np.exp(2j * np.pi * (moves_m[:, 2:] - self.offsets_m[:, 2]) / wavelength)
        return copies, np.vstack([1 - shares.sum(axis=1), shares.T]) * delays

    def of(self, moved: Scan) -> "Lattice":
        """The same lattice, for the same rows after each has moved within the probe."""
        shifts_m, layers = moved.positions_m - self.rows.positions_m, self.layers
        turns = moved.polarisations - self.rows.polarisations
        for change in (*(shifts_m / self.steps_m.min()).T, *turns.T):
            layers = _split(layers, _clusters(change, 1e-7))
        members = np.unique(layers, return_index=True)[1]
        corners_m = self.corners.positions_m[self.layers[members]] + shifts_m[members]
        corners = replace(moved.select(members), positions_m=corners_m)
        return Lattice(self.steps_m, layers, self.cells, corners, moved, self.offsets_m)


def find_lattice(scan: Scan, probe: Probe | None, widest_m: float) -> Lattice | None:
    """The lattice of a scan that is matched to its probe, if it has one.

    Its steps are the widest multiples or whole parts of the scanner's, up to ``widest_m``.
    """
    # Lines about one tolerance apart blur the step, unless a tighter tolerance separates them.
    found = (_within(share * np.array(_TOLERANCES), scan, probe, widest_m) for share in (1, 0.25))
    return next(filter(None, found), None) or _within(np.full(3, _TRACKED), scan, probe, widest_m)


def _within(tolerances: Real, scan: Scan, probe: Probe | None, widest_m: float) -> Lattice | None:
    wavelength = wavelength_m(scan.frequencies_hz[0])
    steps_m, cells, origins_m = np.empty(2), np.empty((len(scan), 2), int), scan.positions_m.copy()
    keys = [_clusters(part, 1e-4) for part in scan.polarisations.T]
    if probe is not None and any(element.response for element in probe.elements):
        assert scan.pointings is not None
        keys += [element_numbers(scan, probe), *(_clusters(p, 1e-4) for p in scan.pointings.T)]
    keys.append(_clusters(scan.positions_m[:, 2], tolerances[2] * wavelength))
    tolerances_m = tolerances * wavelength
    for axis in range(2):
        lines_m, line = np.unique(scan.positions_m[:, axis], return_inverse=True)
        unit_m = _last_decimal_m(lines_m, _COARSEST_ROUNDING * wavelength)
        # Rounding moves all of a line alike, so lines this close together are really distinct.
        unit_m *= np.diff(lines_m).min(initial=np.inf) > 2.5 * unit_m
        if (step_m := _step_m(lines_m, tolerances_m[axis] + _SLACK * unit_m)) is None:
            return None
        # A step of whole units leaves nothing to round, so small offsets are then real.
        if unit_m and abs(math.remainder(step_m, unit_m)) * np.ptp(lines_m) > 0.3 * unit_m * step_m:
            tolerances_m[axis] += _SLACK * unit_m
        elif unit_m:
            step_m = round(step_m / unit_m) * unit_m
        ratio = widest_m / step_m
        steps_m[axis] = step_m = step_m * (int(ratio) if ratio >= 1 else 1 / math.ceil(1 / ratio))
        counts, shifts = _on_circle(lines_m / step_m, tolerances_m[axis] / step_m)
        cells[:, axis] = counts[line]
        origins_m[:, axis] -= step_m * cells[:, axis]
        keys.append(shifts[line])

    layers = np.zeros(len(scan), dtype=int)
    for key in keys:
        if key.max() >= _MOST_LAYERS:
            return None
        if (layers := _split(layers, key)).max() >= _MOST_LAYERS:
            return None
    sizes = np.bincount(layers)
    means_m = np.column_stack([np.bincount(layers, part) / sizes for part in origins_m.T])
    lowest = cells.min(axis=0)
    nodes = len(sizes) * np.prod(cells.max(axis=0) - lowest + 1.0)
    if (abs(origins_m - means_m[layers]) > tolerances_m).any() or len(
        scan
    ) < _LEAST_FILLING * nodes:
        return None
    offsets_m = origins_m - means_m[layers] if tolerances[0] == _TRACKED else None
    if offsets_m is not None and offsets_m.std(axis=0).max() > _TRACKED_RMS * wavelength:
        return None
    means_m[:, :2] += lowest * steps_m
    members = np.empty(len(sizes), dtype=int)
    members[layers] = np.arange(len(scan))
    corners = replace(scan.select(members), positions_m=means_m)
    return Lattice(steps_m, layers, cells - lowest, corners, scan, offsets_m)


def _split(layers: Integer, key: Integer) -> Integer:
    combined = layers * (key.max() + 1) + key
    return (np.cumsum(np.bincount(combined) > 0) - 1)[combined]


def _clusters(values: Real, gap: float) -> Integer:
    """Number the values, with a new number after each gap."""
    if np.ptp(values) <= gap:
        return np.zeros(len(values), dtype=int)
    distinct = np.unique(values)
    return np.searchsorted(distinct[1:][np.diff(distinct) > gap], values, side="right")


def _last_decimal_m(lines_m: Real, coarsest_m: float) -> float:
    """The unit that coordinates seem rounded to, or zero."""
    for unit_m in 10.0 ** (math.floor(math.log10(coarsest_m)) - np.arange(3)):
        if np.abs(lines_m / unit_m - np.rint(lines_m / unit_m)).max() < 1e-3:
            return float(unit_m)
    return 0.0


def _step_m(values_m: Real, tolerance_m: float) -> float | None:
    """The shift that takes most of some sorted coordinates to others of them."""
    numbers = _clusters(values_m, 2 * tolerance_m)
    lines_m = np.bincount(numbers, values_m) / np.bincount(numbers)
    if len(lines_m) < 3:
        return None

    def matches(shift_m: float, slack_m: float) -> Real:
        found = np.minimum(np.searchsorted(lines_m, lines_m + shift_m - slack_m), len(lines_m) - 1)
        shifts_m = lines_m[found] - lines_m
        return shifts_m[np.abs(shifts_m - shift_m) <= slack_m]

    middle = lines_m[len(lines_m) // 3 :][:_CANDIDATE_STEPS]
    candidates = np.concatenate([middle[1:] - middle[0], middle[2:] - middle[1]])
    step_m = max((matches(shift, 2 * tolerance_m) for shift in np.sort(candidates)), key=len).mean()
    # Ever longer shifts, and then a line through all, sharpen what rounding has blurred.
    for count in 2 ** np.arange(1, int(math.log2(np.ptp(lines_m) / step_m + 1e-9)) + 1):
        if len(shifts_m := matches(count * step_m, 2 * tolerance_m)):
            step_m = shifts_m.mean() / count
    counts, shifts = _on_circle(lines_m / step_m, tolerance_m / step_m)
    spread = counts - (np.bincount(shifts, counts) / np.bincount(shifts))[shifts]
    return float(spread @ lines_m / (spread @ spread)) if spread.any() else None


def _on_circle(values: Real, tolerance: float) -> tuple[Integer, Integer]:
    """The whole part of each value, and a number for each cluster of the fractions."""
    fractions = np.sort(values % 1)
    gaps = np.diff(fractions, append=fractions[0] + 1)
    shifted = values - (fractions + gaps / 2)[gaps.argmax()]
    return np.floor(shifted).astype(int), _clusters(shifted % 1, 2 * tolerance)
