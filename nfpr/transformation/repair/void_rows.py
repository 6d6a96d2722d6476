"""Rows that hold no measurement: copies of other rows, and the filler for a missed reading."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from nfpr.arrays import Mask, Real
from nfpr.directions import unit
from nfpr.measurement.scan import Scan
from nfpr.transformation.modelling.layout import places
from nfpr.transformation.repair.checks import silent_rolls

# An exact export repeats a few rows, where φ = 360° meets φ = 0°.
_FEWEST_COPIES = 0.15
# A filler lies below any receiver's range, or repeats one low value far below all the others.
_BELOW_ANY_RANGE, _LOW, _GAP = 1e-7, 3e-3, 10.0
# The robust fit finds single dropouts.
_FEWEST_FILLERS = 3
_NEIGHBOURS, _MOST_COMPARED = 16, 2000


def void_rows(scan: Scan) -> tuple[Mask, list[str]]:
    """Such rows of any scan, and a sentence on each kind."""
    copies, fillers = np.zeros((2, len(scan)), dtype=bool)
    cases = pd.DataFrame({"hz": scan.frequencies_hz, "state": scan.states})
    for rows in cases.groupby(["hz", "state"], dropna=False).indices.values():
        copies[rows] = _copies(scan.select(rows))
        firsts = rows[~copies[rows]]
        fillers[firsts] = _fillers(scan.select(firsts))
    notes = []
    if copies.any():
        notes.append(
            f"{copies.sum()} rows are exact copies of earlier rows, from "
            f"{scan.place(int(copies.argmax()))} on. A copy is no second measurement, so each "
            "reading counts once."
        )
    if fillers.any():
        level = np.abs(scan.readings[fillers]).max()
        value = f"{20 * np.log10(level):.0f} dB" if level else "zero"
        notes.append(
            f"{fillers.sum()} rows hold a floor value of {value} where their neighbours show a "
            f"field, the first at {scan.place(int(fillers.argmax()))}. They were not measured, "
            "and the fit leaves them out. Measure those stops again."
        )
    return copies | fillers, notes


def _copies(scan: Scan) -> Mask:
    """Rows that repeat an earlier one of their group, or of a group that is the same throughout."""
    if pd.Series(scan.readings).duplicated().mean() < _FEWEST_COPIES:
        return np.zeros(len(scan), dtype=bool)
    values = np.c_[scan.positions_m, scan.polarisations, scan.readings.real, scan.readings.imag]
    rows = pd.util.hash_pandas_object(pd.DataFrame(values), index=False)
    groups = rows.groupby(scan.group_numbers).transform("sum")
    copies = pd.DataFrame({"row": rows, "group": groups}).duplicated().to_numpy()
    off_axis = np.abs(scan.positions_m[:, :2]).max(axis=1) > 1e-9
    return copies & bool(np.mean(copies & off_axis) >= _FEWEST_COPIES)


def _fillers(scan: Scan) -> Mask:
    """Blank rows amid a field, if most of them are no true zeros of a solver.

    Those lie on planes of symmetry: between neighbours that mirror each other, on the z axis, or
    along a coordinate plane where another component is not zero.
    """
    magnitudes, none = np.abs(scan.readings), np.zeros(len(scan), dtype=bool)
    live = ~(blank := _blank(magnitudes))
    if blank.sum() < _FEWEST_FILLERS or len(scan) <= _NEIGHBOURS:
        return none
    where, along = places(scan), unit(scan.polarisations)
    nearest = np.flatnonzero(live)[KDTree(where[live]).query(where)[1]]
    blank &= ~_dead(scan, blank) & (np.abs(np.vecdot(along, along[nearest])) > 0.7)
    rows = np.flatnonzero(blank)[:: blank.sum() // _MOST_COMPARED + 1]
    distances, others = KDTree(where).query(where[rows], _NEIGHBOURS)
    around = magnitudes[others] * live[others]
    are_pairs = np.isclose(around[:, None], around[..., None], rtol=1e-4, atol=0)
    are_pairs &= np.isclose(distances[:, None], distances[..., None], rtol=1e-3, atol=0)
    are_pairs &= ~np.eye(_NEIGHBOURS, dtype=bool) & (around[:, None] > 0)
    is_true = np.abs(scan.positions_m[rows]).min(axis=1) < 1e-9
    is_true &= KDTree(scan.positions_m[live]).query(scan.positions_m[rows])[0] < 1e-9
    is_true &= np.sum(~live[others], axis=1) > 2
    is_true |= are_pairs.any(axis=(1, 2)) | (np.hypot(*scan.positions_m[rows, :2].T) < 1e-9)
    if not magnitudes[rows].any():  # Where a table has few decimals, a weak field rounds to zero.
        is_true |= magnitudes[nearest[rows]] < 5 * magnitudes[live].min()
    borders = around.any(axis=1)
    return blank if 2 * np.sum(borders & ~is_true) > borders.sum() else none


def _blank(magnitudes: Real) -> Mask:
    lowest, peak = magnitudes <= magnitudes.min() * (1 + 1e-9), magnitudes.max()
    is_apart = 0 < magnitudes.min() < min(_LOW * peak, magnitudes[~lowest].min(initial=peak) / _GAP)
    return (magnitudes < _BELOW_ANY_RANGE * peak) | (lowest & is_apart)


def _dead(scan: Scan, blank: Mask) -> Mask:
    """The rows of a dead roll or channel, which another check must see."""
    dead = np.zeros(len(scan), dtype=bool)
    if scan.channels is not None:
        dead |= pd.Series(blank).groupby(scan.channels).transform("all").to_numpy()
    for _, rows, _ in silent_rolls(scan):
        dead |= rows
    return dead
