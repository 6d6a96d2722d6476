"""The main beam and the highest side lobe, located on the continuous pattern."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, sparse
from scipy.sparse.csgraph import connected_components

from nfpr.arrays import Integer, Mask, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.pattern import Pattern

# A maximum is a lobe of its own if the pattern dips 0.5 dB below it on every way to the beam.
_DIP = 10 ** (-0.5 / 20)
# The search grid can miss the top of a lobe by this factor.
_GRID_LOSS = 0.85
_NOISE_FLOOR = 1e-5
_MOST_CANDIDATES = 8


class Lobe(NamedTuple):
    """A local maximum of the field's magnitude."""

    theta_deg: float
    phi_deg: float
    magnitude_v: float


def find_lobes(pattern: Pattern) -> tuple[Lobe, Lobe | None]:
    """The peak and the highest side lobe, both within the valid region if there is one."""
    grid = pattern.on_grid(min(2.0, 60 / pattern.degree))
    levels = grid.magnitude
    levels[[0, -1]] = levels[[0, -1], :1]
    maxima = levels == ndimage.maximum_filter(levels, size=3, mode=("nearest", "wrap"))
    for pole, ring in ((0, 1), (-1, -2)):
        maxima[pole] = False
        maxima[pole, 0] = levels[pole, 0] >= levels[ring].max()
    cells = np.flatnonzero(maxima & (levels > _NOISE_FLOOR * levels.max()))
    valid = pattern.valid_region.contains(grid.theta_deg.flat[cells], grid.phi_deg.flat[cells])
    # A beam that lies outside the valid region is still the peak; the verdict warns of it.
    valid |= levels.flat[cells] == levels.max()
    cells = cells[valid][np.argsort(-levels.flat[cells[valid]], kind="stable")]

    def highest(candidates: Integer) -> tuple[Lobe, int]:
        near_top = candidates[levels.flat[candidates] >= _GRID_LOSS * levels.flat[candidates[0]]]
        climbed = [
            (_climb(pattern, grid.theta_deg.flat[cell], grid.phi_deg.flat[cell]), int(cell))
            for cell in near_top[:_MOST_CANDIDATES]
        ]
        return max(climbed, key=lambda pair: pair[0].magnitude_v)

    peak, peak_cell = highest(cells)
    while len(cells):
        labels = _connected(levels >= _DIP * min(levels.flat[cells[0]], levels.flat[peak_cell]))
        apart = labels.flat[cells] != labels.flat[peak_cell]
        cells = cells[apart]
        if apart[0]:
            # Lower maxima that this threshold leaves out may yet be shoulders of the beam.
            labels = _connected(levels >= _DIP * _GRID_LOSS * levels.flat[cells[0]])
            certain = labels.flat[cells] != labels.flat[peak_cell]
            certain[0] = True
            return peak, highest(cells[certain])[0]
    return peak, None


def _connected(above: Mask) -> Integer:
    """Label the connected parts of a θ × φ mask, joined across φ = 0."""
    labels, count = ndimage.label(above, structure=np.ones((3, 3)))
    seam = above[:, 0] & above[:, -1]
    links = sparse.coo_array(
        (np.ones(seam.sum()), (labels[seam, 0], labels[seam, -1])), shape=(count + 1, count + 1)
    )
    return connected_components(links, directed=False)[1][labels]


def _climb(pattern: Pattern, theta_deg: float, phi_deg: float) -> Lobe:
    """The local maximum next to a direction. Tangent-plane coordinates have no pole."""
    start, *tangents = spherical_basis(np.radians(theta_deg), np.radians(phi_deg))
    axes = np.array(tangents) / pattern.degree

    def lobe(offset: Real) -> Lobe:
        theta, phi = np.degrees(spherical_angles(start + offset @ axes))
        return Lobe(float(theta), float(phi), float(pattern.at(theta, phi).magnitude))

    scale = lobe(np.zeros(2)).magnitude_v
    best = optimize.minimize(
        lambda offset: -lobe(offset).magnitude_v / scale,
        np.zeros(2),
        method="Nelder-Mead",
        options={"initial_simplex": [[0, 0], [0.3, 0], [0, 0.3]], "xatol": 1e-4, "fatol": 1e-10},
    )
    return lobe(best.x)
