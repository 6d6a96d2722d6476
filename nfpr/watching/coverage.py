"""How much of a scan its acquisitions so far cover, in every state and at every roll."""

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Integer, Labels, Mask, Real
from nfpr.directions import unit
from nfpr.measurement.hull import Hull
from nfpr.measurement.scan import Scan, numbered

# Positions that are equal but for their rounding in a file.
_ROUNDING = 1.01
# Rolls count as one within this, since a list may hold what an encoder read.
_ROLL_DEG = 15.0
_CROSSED = np.cos(np.radians(60))
_STATE_VARIABLES = ("state", "commanded_theta", "commanded_phi")


def series_of(
    variables: dict[str, Real | Labels], frames: Hull, coordinates: dict[str, Real]
) -> Integer:
    """One number for all the rows of a manifest that share a state and a roll."""
    *_, rolls_deg = coordinates.values()
    if "px" in coordinates:  # A free hull gives the probe's x axis in place of a roll.
        upright = Hull.through(frames.positions_m, frames.pointings).references
        axes = upright, np.cross(upright, frames.pointings)
        along, across = (np.sum(frames.references * axis, axis=1) for axis in axes)
        rolls_deg = np.degrees(np.arctan2(across, along))
    states = (variables[name] for name in _STATE_VARIABLES if name in variables)
    return numbered(np.round(rolls_deg / _ROLL_DEG) % (360 / _ROLL_DEG), *states)


def covered_share(planned_m: Real, taken: Mask, series: Integer) -> float:
    """The share of a plan that is no further from a taken stop than those are from each other.

    Only the stops of its own series cover an acquisition.
    """
    covered = taken.copy()
    for number in np.unique(series[taken]):
        own = series == number
        places_m = planned_m[own & taken]
        covered[own] |= KDTree(places_m).query(planned_m[own])[0] <= _spacing_m(places_m)
    return float(covered.mean())


def crossed_share(scan: Scan) -> float:
    """The share of a one-frequency scan's rows that have the other polarisation beside them."""
    places_m, directions = scan.positions_m, unit(scan.polarisations)
    # A roll moves an array's outer elements, so a row's nearest neighbour may be parallel to it.
    pairs = KDTree(places_m).query_pairs(2 * _spacing_m(places_m), output_type="ndarray")
    cosines = np.sum(directions[pairs[:, 0]] * directions[pairs[:, 1]], axis=1)
    return len(np.unique(pairs[np.abs(cosines) < _CROSSED])) / len(scan)


def _spacing_m(places_m: Real) -> float:
    """The furthest that a place is from its nearest neighbour."""
    places_m = np.unique(places_m.round(9), axis=0)
    if len(places_m) < 2:
        return 0.0
    return _ROUNDING * float(KDTree(places_m).query(places_m, k=2)[0][:, 1].max())
