"""A first guess at the cable phases of a probe, from the curvature of the incident wave.

Over a whole scan, the phase between two elements of one polarisation is on average that of a
spherical wave from the antenna's phase centre. The remainder is due to the cables. The guess needs
no model of the antenna, holds for any cable lengths, and is usually good to some ten degrees.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from nfpr.arrays import Integer, Real
from nfpr.constants import wavenumber
from nfpr.directions import unit
from nfpr.measurement.scan import Scan

_MOST_ACQUISITIONS = 3000
# Holds the phase centre near the origin where the scan says nothing of it, as on a plane.
_PULL_TO_ORIGIN = 0.02
# Waves from a wide antenna can make the mean product of two elements negative, by up to this much.
_SURE_SIGN, _MOST_SIGNS = 0.5, 8


def guess_phases(scan: Scan, rows: Integer) -> list[Real]:
    """The phase of each channel, given the rows of each acquisition of a one-frequency scan.

    Between crossed elements the wave's phase depends on the antenna. If the probe has any, there
    are four guesses, a quarter turn apart for those. Elements that agree little get both signs.
    """
    rows = rows[:: len(rows) // _MOST_ACQUISITIONS + 1]
    readings, polarisations = scan.readings[rows], unit(scan.polarisations)[rows[0]]
    places = wavenumber(scan.frequencies_hz[0]) * scan.positions_m[rows]
    alignments = polarisations @ polarisations.T
    gaps = np.linalg.norm(places[0, :, None] - places[0], axis=-1)
    crossed = np.abs(alignments) < 0.5
    tree = minimum_spanning_tree(1 + gaps + crossed * 2 * (1 + gaps.max()))
    order, parents = breadth_first_order(tree, 0, directed=False)
    ends, starts = order[1:], parents[order[1:]]
    products = readings[:, ends] * readings[:, starts].conj() * np.sign(alignments[starts, ends])
    products *= ~crossed[starts, ends] / np.maximum(np.abs(products).sum(axis=0), 1e-300)
    reach = np.linalg.norm(places, axis=-1).min() + 1

    def coherences(center: Real) -> Real:
        paths = np.linalg.norm(places - center, axis=-1)
        return np.sum(products * np.exp(1j * (paths[:, ends] - paths[:, starts])), axis=0)

    def cost(center: Real) -> float:
        return _PULL_TO_ORIGIN * center @ center / reach**2 - np.mean(abs(coherences(center)) ** 2)

    found = coherences(minimize(cost, np.zeros(3)).x)
    guesses = np.zeros((1, len(order)))
    crossings = np.zeros(len(order))
    for start, end, coherence in zip(starts, ends, found, strict=True):
        crossings[end] = crossings[start] + crossed[start, end]
        guesses[:, end] = guesses[:, start] + np.angle(coherence) * ~crossed[start, end]
        if abs(coherence) < _SURE_SIGN and not crossed[start, end] and len(guesses) < _MOST_SIGNS:
            guesses = np.vstack([guesses, guesses + np.pi * (np.arange(len(order)) == end)])
    turns = range(4 if crossings.any() else 1)
    return [phases + turn * np.pi / 2 * crossings for phases in guesses for turn in turns]
