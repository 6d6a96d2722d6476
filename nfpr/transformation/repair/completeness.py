"""Whether the stops of a one-frequency scan are only part of a scan."""

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import frame_about, spherical_angles
from nfpr.measurement.planes import plane_normal
from nfpr.measurement.scan import Scan
from nfpr.transformation.repair.misreadings import Facts

# Shares of the scan's extent: stops that are closer than the first lie on one line of a raster,
# and a scan that is narrower than the second is a line.
_SAME, _NARROW = 1e-3, 5e-3
_FEWEST_LINES, _SHORTEST_LINE = 3, 5
# An edge within the first of the peak cuts the beam. One beyond the second is clear of it.
_IN_THE_BEAM_DB, _CLEAR_DB = 6.0, 15.0


def single_line(scan: Scan) -> Facts:
    """Stops on one straight line."""
    points = scan.positions_m - scan.positions_m.mean(axis=0)
    _, width, length = np.ptp(points @ np.linalg.eigh(points.T @ points)[1], axis=0)
    return {"length_mm": 1e3 * float(length)} if width <= _NARROW * length else None


def broken_off(scan: Scan) -> Facts:
    """A raster whose lines are equally long, but for the last."""
    order = np.arange(len(scan)) if scan.times_s is None else scan.times_s.argsort(kind="stable")
    for values in _axes(scan):
        steps = np.abs(np.diff(values[order]))
        ends = np.flatnonzero(steps > _SAME * np.ptp(values) + 1e-9)
        if len(ends) < _FEWEST_LINES:
            continue
        *full, last = np.diff(np.r_[-1, ends, len(scan) - 1]).tolist()
        is_next = np.isclose(steps[ends[-1]], np.median(steps[ends]), rtol=0.05)
        is_pole = np.abs(scan.positions_m[order[-last:], :2]).max() < 1e-9
        if len(set(full)) == 1 and max(last + 1, _SHORTEST_LINE) <= full[0] and is_next > is_pole:
            return {"last": last, "usual": full[0], "lines": len(full)}
    return None


def ends_in_the_beam(scan: Scan) -> Facts:
    """A plane that reaches far to one side of the axis, and ends in the beam on the other."""
    if (normal := plane_normal(scan)) is None:
        return None
    magnitudes = np.abs(scan.readings)
    levels_db = 20 * np.log10(magnitudes / magnitudes.max() + 1e-15)
    for axis in frame_about(normal)[:2]:
        values = scan.positions_m @ axis
        values *= -1 if values.max() > -values.min() else 1
        margin = 0.11 * np.ptp(values)  # The last line may be short.
        near_db = -levels_db[values > values.max() - margin].max()
        far_db = -levels_db[values < values.min() + margin].max()
        if values.max() < -values.min() / 3 and near_db < _IN_THE_BEAM_DB and far_db > _CLEAR_DB:
            return {"far_db": float(far_db)}
    return None


def _axes(scan: Scan) -> list[Real]:
    """The coordinates that a raster may step in."""
    if (records := scan.coordinates) is not None:
        return [records[name] for name in records.dtype.names or ()]
    return [*scan.positions_m.T, *spherical_angles(scan.positions_m + 1e-300)]
