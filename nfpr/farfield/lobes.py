"""The side-lobe level, defined so that a small change of the pattern changes it little.

A rule that counts maxima jumps when a shallow dip fills in and leaves a shoulder at the same
level. Here every valid direction counts by its level, times three weights between 0 and 1: for
how flat the pattern is there, how far it stands out from the beam's flank, and how deep a pass
parts it from the peak. An ordinary side lobe has all three at 1, and a smooth flank has one at 0.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from nfpr.arrays import Integer, Mask, Real
from nfpr.directions import spherical_angles, unit
from nfpr.farfield.beam import HALF_POWER, Beam
from nfpr.farfield.fine_grid import FineGrid
from nfpr.farfield.peaks import (
    CLIMBED_AT_ONCE,
    GRID_LOSS,
    NOISE_FLOOR,
    climb,
    slopes_and_curvatures,
)
from nfpr.farfield.rays import Rays
from nfpr.units import decibels

# Where each weight is 1 and where it is 0, or the reverse.
# The local slope in dB, over the mean slope from the peak. A Gaussian beam has 2 everywhere.
_FLAT, _STEEP = 0.3, 0.8
# The dent: how far the level falls below the straight line, in dB, from the peak to the
# direction. The ripple that a range's echoes leave on a flank stays below the first value.
_RIPPLE_DB, _DISTINCT_DB = 0.5, 1.5
# The pass: how far below the peak the highest way to the direction must go. This keeps the ring
# of an omnidirectional or conical beam, and its ripple, within the beam.
_PASSES = np.geomspace(10 ** (-1.5 / 20), HALF_POWER, 24)
_MOST_CLIMBED = 8 * CLIMBED_AT_ONCE


class SideLobe(NamedTuple):
    """A level against the peak, how much of it counts, and whether it is a true maximum."""

    level: float = 0.0
    weight: float = 0.0
    is_maximum: bool = False

    @property
    def counted(self) -> float:
        """The level that it counts with."""
        return self.level * self.weight


class _Passes:
    """Which nodes are joined to the peak above each level of ``_PASSES``."""

    def __init__(self, grid: FineGrid, beam: Beam, peak_v: float) -> None:
        self._grid, self._start, self._peak_v = grid, _nearest_nodes(grid, beam.axis), peak_v
        self._joined: dict[int, Mask] = {}

    def joined(self, index: int) -> Mask:
        if index not in self._joined:
            above = self._grid.magnitudes >= _PASSES[index] * self._peak_v
            self._joined[index] = connected_to(above, self._start)
        return self._joined[index]

    def weights(self, directions: Real) -> Real:
        """The share of the levels at which each direction is not joined."""
        nodes, apart = _nearest_nodes(self._grid, directions), np.ones(len(directions))
        for index in reversed(range(len(_PASSES))):
            if not (joined := self.joined(index).flat[nodes]).any():
                break
            apart[joined] = index / len(_PASSES)
        return apart


def highest_side_lobe(
    grid: FineGrid, maxima: Integer, beam: Beam, peak_v: float, rays: Rays
) -> SideLobe | None:
    """The lobe or shoulder that counts most, given the maxima among the grid's valid nodes."""
    passes = _Passes(grid, beam, peak_v)
    best = _highest_maximum(grid, maxima[~passes.joined(0).flat[maxima]], beam, peak_v, passes)
    best = _or_shoulder(best, grid, beam, rays, passes)
    return best if best.counted > NOISE_FLOOR else None


def _highest_maximum(
    grid: FineGrid, maxima: Integer, beam: Beam, peak_v: float, passes: _Passes
) -> SideLobe:
    best, shares = SideLobe(), np.arange(1, 65) / 64
    for start in range(0, min(len(maxima), _MOST_CLIMBED), CLIMBED_AT_ONCE):
        nodes = maxima[start : start + CLIMBED_AT_ONCE]
        if best.weight == 1 or best.counted * peak_v * GRID_LOSS > grid.magnitudes.flat[nodes[0]]:
            break
        tops, magnitudes = climb(grid, nodes, only_valid=True)
        cosines = np.clip(tops @ beam.axis, -1, 1)[:, None]
        headings = unit(tops - cosines * beam.axis + 1e-9 * beam.electric)
        ways = beam.towards(headings[:, None], np.arccos(cosines) * shares)
        dents_db = _dents_db(shares, grid.at(ways, rough=True).magnitude / peak_v)[:, -1]
        weights = _distinctness(dents_db) * passes.weights(tops)
        for magnitude, weight in zip(magnitudes, weights, strict=True):
            if (lobe := SideLobe(magnitude / peak_v, weight, True)).counted > best.counted:
                best = lobe
    return best


def _or_shoulder(
    best: SideLobe, grid: FineGrid, beam: Beam, rays: Rays, passes: _Passes
) -> SideLobe:
    """The best maximum, unless a point on the rays counts for more than their own error."""
    bar = max(1.002 * best.counted, NOISE_FLOOR)
    weights = _distinctness(_dents_db(rays.angles, rays.levels))
    ray, sample = np.nonzero((weights * rays.levels > bar) & (rays.levels < _PASSES[0]))
    points = beam.towards(rays.headings[ray], rays.angles[sample])
    kept = np.flatnonzero(grid.is_valid(points))
    if len(kept) == 0:
        return best
    levels, weights = rays.levels[ray, sample][kept], weights[ray, sample][kept]
    slopes = np.linalg.norm(slopes_and_curvatures(grid, points[kept])[1], axis=1)
    steepness = slopes * rays.angles[sample[kept]] / -np.log(levels)
    weights *= np.interp(steepness, [_FLAT, _STEEP], [1, 0])
    rivals = weights * levels > bar
    weights[rivals] *= passes.weights(points[kept][rivals])
    top = np.argmax(weights * levels)
    return SideLobe(levels[top], weights[top]) if weights[top] * levels[top] > bar else best


def _dents_db(angles: Real, levels: Real) -> Real:
    """For each sample of each ray, the deepest dent on the way to it."""
    levels_db = decibels(levels)
    below_line = angles * (levels_db / angles)[:, :, None] - levels_db[:, None]
    return np.tril(below_line).max(axis=2)


def _distinctness(dents_db: Real) -> Real:
    return np.interp(dents_db, [_RIPPLE_DB, _DISTINCT_DB], [0, 1])


def _nearest_nodes(grid: FineGrid, directions: Real) -> Integer:
    rows, columns = np.rint(np.array(spherical_angles(directions)) / grid.step).astype(int)
    return np.ravel_multi_index((rows, columns), grid.magnitudes.shape, mode="wrap")


def connected_to(above: Mask, node: Integer) -> Mask:
    """The part of a θ × φ mask that holds a node. It goes on across φ = 0."""
    above.flat[node] = True
    labels, count = ndimage.label(above, structure=np.ones((3, 3)))
    seam = above[:, 0] & above[:, -1]
    links = sparse.coo_array(
        (np.ones(seam.sum()), (labels[seam, 0], labels[seam, -1])), shape=(count + 1, count + 1)
    )
    parts = connected_components(links, directed=False)[1]
    return (parts == parts[labels.flat[node]])[labels]
