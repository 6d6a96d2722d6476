"""Stops that a positioner can reach: those halfway between two acquisitions of a scan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from nfpr.arrays import Integer, Real
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import Scan

# With two rolls at each stop, these are the other roll and both rolls of the four nearest stops.
_NEIGHBOURS = 9
# The probe's two usual rolls are this far apart. The half degree allows for rounding.
_WIDEST_TURN_DEG = 90.5


class Between(NamedTuple):
    """New acquisitions.

    Attributes:
        pairs: The two old ones that each lies between, by their rows: shape (new, 2, elements).
        rows: The rows of all new ones, in the order of ``pairs[:, 0]``.
    """

    pairs: Integer
    rows: Scan


def stops_between(geometry: ScanGeometry, acquisitions: Integer) -> Between | None:
    """Every axis halfway between neighbours, if any are near enough to each other.

    ``acquisitions`` holds the rows of each in a line.
    """
    scan, firsts = geometry.scan, acquisitions[:, 0]
    angles = _attitudes(geometry, firsts)
    hull = Rotation.from_euler("ZY", angles[:, :2])
    # On a sphere, a cylinder or a plane, these and the angles are linear in the positioner's axes.
    places = hull.inv().apply(scan.positions_m[firsts])
    one, other = _neighbours(scan.positions_m[firsts]).T
    turns = (angles[other] - angles[one] + np.pi) % (2 * np.pi) - np.pi
    travels = np.degrees(turns)
    if (records := scan.coordinates) is not None:
        turning = [name for name in records.dtype.names or () if name.endswith("_deg")]
        if turning:
            axes = structured_to_unstructured(records[turning])[firsts]
            travels = np.hstack([travels, axes[other] - axes[one]])
    is_near = ~(np.abs(travels) > _WIDEST_TURN_DEG).any(axis=1)
    if not is_near.any():
        return None
    one, other = one[is_near], other[is_near]
    halfway = np.hstack([angles[one] + turns[is_near] / 2, (places[one] + places[other]) / 2])
    distinct = np.unique(halfway.round(6), axis=0, return_index=True)[1]
    one, other, halfway = one[distinct], other[distinct], halfway[distinct]
    return Between(
        np.stack([acquisitions[one], acquisitions[other]], axis=1),
        _moved(scan.select(acquisitions[one].ravel()), angles[one], halfway),
    )


def _neighbours(points: Real) -> Integer:
    """Pairs of near points, then of ever fewer at twice the distance, which reach across gaps."""
    some, pairs = np.random.default_rng(0).permutation(len(points)), []
    while len(some) > 1:
        near = KDTree(points[some]).query(points[some], min(_NEIGHBOURS + 1, len(some)))[1]
        pairs.append(np.column_stack([np.repeat(some, near.shape[1]), some[near.ravel()]]))
        some = some[: len(some) // 4]
    distinct = np.unique(np.sort(np.vstack(pairs)), axis=0)
    return distinct[distinct[:, 0] != distinct[:, 1]]


def _attitudes(geometry: ScanGeometry, rows: Integer) -> Real:
    """φ, θ and the roll of some rows, as Euler angles."""
    outward, axes = geometry.outward[rows], geometry.theta_axes[rows]
    phi = np.arctan2(-axes[:, 0], axes[:, 1] + 0.0)
    theta = np.arctan2(outward[:, 0] * np.cos(phi) + outward[:, 1] * np.sin(phi), outward[:, 2])
    hull = Rotation.from_euler("ZY", np.column_stack([phi, theta]))
    along, across, _ = hull.inv().apply(geometry.scan.polarisations[rows]).T
    return np.column_stack([phi, theta, np.arctan2(across, along)])


def _moved(rows: Scan, before: Real, after: Real) -> Scan:
    """Each acquisition as a rigid body. ``after`` holds its new angles, then its new place."""
    turns = Rotation.from_euler("ZYZ", after[:, :3]) * Rotation.from_euler("ZYZ", before).inv()

    def turned(vectors: Real) -> Real:
        return vectors.reshape(len(after), -1, 3) @ turns.as_matrix().mT

    positions = turned(rows.positions_m)
    firsts = Rotation.from_euler("ZY", after[:, :2]).apply(after[:, 3:])
    return replace(
        rows,
        positions_m=(positions - positions[:, :1] + firsts[:, None]).reshape(-1, 3),
        polarisations=turned(rows.polarisations).reshape(-1, 3),
        pointings=None if rows.pointings is None else turned(rows.pointings).reshape(-1, 3),
    )
