"""Local maxima of a pattern's magnitude: found on the fine grid, then climbed."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nfpr.arrays import Integer, Mask, Real
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.farfield.fine_grid import FineGrid

# Below this share of the peak, a field is rounding error.
NOISE_FLOOR = 1e-5
# The grid can miss the top of a lobe by this factor.
GRID_LOSS = 0.6
CLIMBED_AT_ONCE = 16
_MOST_STEPS = 40
_STENCIL = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]])
_STEP_SHARES = 0.4 ** np.arange(6)


class Peak(NamedTuple):
    """A direction, as a unit vector, and the field's magnitude there."""

    direction: Real
    magnitude_v: float


def grid_maxima(grid: FineGrid, allowed: Mask) -> Integer:
    """The flat indices of the allowed nodes that no allowed neighbour exceeds, highest first."""
    levels = grid.magnitudes * allowed
    maxima = levels == ndimage.maximum_filter(levels, size=3, mode=("nearest", "wrap"))
    for pole, ring in ((0, 1), (-1, -2)):
        maxima[pole] = False
        maxima[pole, 0] = levels[pole, 0] >= levels[ring].max()
    nodes = np.flatnonzero(maxima & allowed & (levels >= NOISE_FLOOR * levels.max()))
    return nodes[np.argsort(-levels.flat[nodes], kind="stable")]


def highest(grid: FineGrid, maxima: Integer, *, only_valid: bool) -> Peak:
    """The highest local maximum that is reached from the first of some ``grid_maxima``."""
    levels = grid.magnitudes.flat[maxima[:CLIMBED_AT_ONCE]]
    starts = maxima[: np.count_nonzero(levels >= GRID_LOSS * levels[0])]
    directions, magnitudes = climb(grid, starts, only_valid=only_valid)
    # Tops that differ by rounding alone, as those of a symmetric antenna do, go by their order.
    tied = np.flatnonzero(magnitudes >= magnitudes.max() * (1 - 1e-8))
    best = tied[np.argmin(starts[tied])]
    return Peak(directions[best], float(magnitudes[best]))


def strongest_outside_v(grid: FineGrid, peak_v: float) -> float | None:
    """The highest magnitude outside the valid region, if it exceeds the peak within."""
    outside = ~grid.valid & (grid.magnitudes > GRID_LOSS * peak_v)
    if not outside.any():
        return None
    top = highest(grid, grid_maxima(grid, outside), only_valid=False)
    is_stronger = top.magnitude_v > peak_v * (1 + 1e-6) and not grid.is_valid(top.direction)
    return top.magnitude_v if is_stronger else None


def climb(grid: FineGrid, nodes: Integer, *, only_valid: bool) -> tuple[Real, Real]:
    """Hill climbing from each node: the top within the valid region, and its magnitude."""
    rows, columns = np.unravel_index(nodes, grid.magnitudes.shape)
    directions = spherical_basis(grid.step * rows, grid.step * columns)[0]
    magnitudes, moving = grid.magnitudes.flat[nodes], np.arange(len(nodes))
    allows = grid.is_valid if only_valid else grid.exists
    for _ in range(_MOST_STEPS):
        steps = _newton_steps(grid, directions[moving])
        trials = unit(directions[moving, None] + _STEP_SHARES[:, None] * steps[:, None])
        found = grid.at(trials).magnitude * allows(trials)
        best = np.arange(len(moving)), found.argmax(axis=1)
        before, better = magnitudes[moving], found[best] > magnitudes[moving]
        directions[moving[better]] = trials[best][better]
        magnitudes[moving[better]] = found[best][better]
        if len(moving := moving[found[best] > before * (1 + 1e-8)]) == 0:
            break
    return directions, magnitudes


def slopes_and_curvatures(grid: FineGrid, directions: Real) -> tuple[Real, Real, Real]:
    """Two tangents at each direction, and the gradient and Hessian of ln |F| along them."""
    tangents = np.stack(spherical_basis(*spherical_angles(directions))[1:], axis=1)
    size = 0.02 / grid.degree
    points = unit(directions[:, None] + size * _STENCIL @ tangents)
    centre, right, left, up, down, *diagonal = np.log(grid.at(points).magnitude + 1e-300).T
    along, across = right + left - 2 * centre, up + down - 2 * centre
    mixed = (sum(diagonal) - 2 * centre - along - across) / 2
    hessians = np.array([[along, mixed], [mixed, across]]).T / size**2
    return tangents, np.column_stack([right - left, up - down]) / (2 * size), hessians


def _newton_steps(grid: FineGrid, directions: Real) -> Real:
    """Steps that lead uphill on ridges and saddles too, and are too short to leave a lobe."""
    tangents, gradients, hessians = slopes_and_curvatures(grid, directions)
    curvatures, axes = np.linalg.eigh(hessians)
    slopes = np.einsum("nij,ni->nj", axes, gradients)
    # A slope that is rounding error must not lead along a level ridge.
    curvatures = np.maximum(np.abs(curvatures), 1e-5 * grid.degree**2)
    lengths = np.clip(slopes / curvatures, -grid.step, grid.step)
    return np.einsum("nij,nj,nik->nk", axes, lengths, tangents)
