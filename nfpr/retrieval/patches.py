"""Patches of neighbouring groups, for whatever varies smoothly over a scan."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from nfpr.arrays import Integer, Real

_NEIGHBOURS = 7
_ON_A_GRID = 4


def patch_numbers(places: Real, count: int) -> Integer:
    """The patch of each place. About ``count`` patches of equal population tile the places."""
    numbers, waiting, done = np.zeros(len(places), dtype=int), [(np.arange(len(places)), count)], 0
    while waiting:
        members, parts = waiting.pop()
        if parts == 1 or len(members) < 2:
            numbers[members], done = done, done + 1
            continue
        offsets = places[members] - places[members].mean(axis=0)
        along = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
        ordered, half = members[np.argsort(along, kind="stable")], parts // 2
        cut = max(len(members) * half // parts, 1)
        waiting += [(ordered[:cut], half), (ordered[cut:], parts - half)]
    return numbers


def smooth_functions(places: Real, count: int) -> sparse.csr_array:
    """Columns of bumps, one about each patch, that sum to one at every place."""
    numbers = patch_numbers(places, count)
    sizes = np.bincount(numbers)
    centers = np.column_stack([np.bincount(numbers, part) / sizes for part in places.T])
    neighbours = min(_NEIGHBOURS, len(centers) - 1)
    distances, nearest = KDTree(centers).query(places, neighbours + 1)
    # Each bump falls to zero where it drops out of a place's nearest, so none has an edge.
    values = (1 - (distances[:, :-1] / (distances[:, -1:] + 1e-300)) ** 2) ** 3 + 1e-12
    values /= values.sum(axis=1, keepdims=True)
    starts = neighbours * np.arange(len(places) + 1)
    shape = (len(places), len(centers))
    return sparse.csr_array((values.ravel(), nearest[:, :-1].ravel(), starts), shape)


def are_correlated(values: Real, places: Real) -> bool:
    """Whether Moran's I lies three standard deviations above that of white noise."""
    neighbours = min(_ON_A_GRID, len(values) - 1)
    nearest = KDTree(places).query(places, range(2, neighbours + 2))[1]
    index = np.mean(values[:, None] * values[nearest]) / (np.mean(values**2) + 1e-300)
    return bool(index > 3 * np.sqrt(2 / nearest.size))
