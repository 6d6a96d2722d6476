"""The geometry of a one-frequency scan: when, at which roll and on which surface rows were read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfpr.arrays import Integer, Mask, Real
from nfpr.constants import wavelength_m
from nfpr.directions import spherical_angles, spherical_basis, unit
from nfpr.measurement.planes import lies_across_z, surface_numbers
from nfpr.measurement.probe_layout import ProbeLayout
from nfpr.measurement.scan import Scan, numbered

# Von Neumann's ratio, the mean square of successive differences over twice the variance, is one
# for a shuffled table. Some coordinate of any path that a positioner takes stays far below this.
_SYSTEMATIC = 0.3
# On a sphere, the rows' distances from the centre agree to this share.
_ROUND = 0.05
# The rows of a single cut lie within this many radians of its plane, as a root mean square.
_IN_A_PLANE = 0.005


def roll_axis(scan: Scan) -> str | None:
    """The title of the coordinate that turns the probe, if the scan has one."""
    if scan.coordinates is None:
        return None
    names = [
        name for name in ("chi_deg", "roll_deg") if name in (scan.coordinates.dtype.names or ())
    ]
    return names[0] if names and np.isfinite(scan.coordinates[names[0]]).all() else None


def times_of(scan: Scan, array: ProbeLayout | None) -> Real:
    """The stated times, or else the order of the table if it can be one of time, or else zeros.

    It can if every channel lists the acquisitions in one order, and that order is a path.
    """
    if scan.times_s is not None:
        return scan.times_s
    rows = np.arange(len(scan))[:, None]
    if array is not None and array.rows is not None and array.rows.size == len(scan):
        rows = array.rows[np.argsort(array.rows[:, 0])]
    elif scan.groups is not None and _are_interleaved(scan.group_numbers):
        # A group is read in one go, so a table that interleaves groups has been sorted.
        return np.zeros(len(scan))
    points = scan.positions_m[rows[:, 0]]
    jumps, spreads = np.mean(np.diff(points, axis=0) ** 2, axis=0), 2 * points.var(axis=0)
    is_path = ((jumps < _SYSTEMATIC * spreads) & (spreads > 1e-6 * spreads.max())).any()
    times = np.empty(len(scan))
    times[rows] = np.arange(len(rows))[:, None]
    return times * (is_path and (np.diff(rows, axis=0) > 0).all())


def _are_interleaved(numbers: Integer) -> bool:
    return bool(np.count_nonzero(np.diff(numbers)) > numbers.max())


@dataclass(frozen=True, eq=False)
class ScanGeometry:
    """A scan with its ``times_s``, and the array that took it, if any."""

    scan: Scan
    array: ProbeLayout | None = None

    @property
    def wavelength_m(self) -> float:
        """The wavelength."""
        return wavelength_m(self.scan.frequencies_hz[0])

    @cached_property
    def relative_times(self) -> Real | None:
        """The time of each row, from zero to one. None: it is not known."""
        times = self.scan.times_s
        return None if times is None or not np.ptp(times) else (times - times.min()) / np.ptp(times)

    @cached_property
    def is_planar(self) -> bool:
        """Whether the rows lie on planes across z."""
        return lies_across_z(self.scan)

    @cached_property
    def reference_rows(self) -> Integer:
        """For each row, that of the first element in its acquisition."""
        reference_rows, array = np.arange(len(self.scan)), self.array
        if array is not None and array.rows is not None and array.can_couple:
            reference_rows[array.rows] = array.rows[:, :1]
        return reference_rows

    @cached_property
    def outward(self) -> Real:
        """The unit normal of the hull at each row, away from the antenna."""
        scan = self.scan
        if self.is_planar:
            return np.tile([0.0, 0.0, 1.0], (len(scan), 1))
        if scan.pointings is not None:
            return -unit(scan.pointings)
        radii_m = np.hypot(*scan.positions_m[:, :2].T)
        # The two widest gaps may part nested cylinders, which have no rows near their axis.
        gaps_m = np.sort(np.diff(np.sort(radii_m)))[:-2]
        is_cylinder = gaps_m.sum() < _ROUND * radii_m.mean() and radii_m.min() > radii_m.max() / 5
        return unit(scan.positions_m * [1, 1, not is_cylinder] + 1e-300)

    @cached_property
    def levels_m(self) -> Real:
        """The height of each acquisition's plane, or the radius of its sphere or cylinder."""
        return np.vecdot(self.scan.positions_m, self.outward)[self.reference_rows]

    @cached_property
    def surfaces(self) -> Integer:
        """The surface of each row, from the nearest."""
        return surface_numbers(self.levels_m, np.ptp(self.scan.positions_m[:, :2], axis=0).max())

    @property
    def is_spherical(self) -> bool:
        """Whether the rows lie on one sphere about the origin."""
        is_round = np.ptp(self.levels_m) < _ROUND * self.levels_m.mean()
        return bool(is_round and np.ptp(self.outward[:, 2]) > _ROUND)

    @cached_property
    def theta_axes(self) -> Real:
        """The axis about which θ turns, at each row.

        At a pole, or where θ runs on through one, only the positioner's own angles show it. Without
        those, a row at a pole is taken to have the roll that the order of the others suggests.
        """
        outward, records = self.outward, self.scan.coordinates
        if records is not None and {"theta_deg", "phi_deg"} <= set(records.dtype.names or ()):
            angles = np.radians([records["theta_deg"], records["phi_deg"]])
            radial, _, axes = spherical_basis(*angles)
            if np.allclose(radial, outward, atol=0.1):
                return axes
        theta, phi = spherical_angles(outward)
        axes, at_pole = spherical_basis(theta, phi)[2], np.sin(theta) < 1e-4
        along = unit(self.scan.polarisations)[self.reference_rows]
        if at_pole.any() and not at_pole.all() and self.relative_times is not None:
            rolls = np.arctan2(np.vecdot(along, axes), np.vecdot(along, np.cross(axes, outward)))
            rolls = _carried_on(rolls, ~at_pole, numbered(self.relative_times))[:, None]
            guessed = np.sin(rolls) * along + np.cos(rolls) * np.cross(outward, along)
            return np.where(at_pole[:, None], guessed, axes)
        return axes * ~at_pole[:, None]

    @cached_property
    def crossed(self) -> Real:
        """The squared sine of the probe's roll: zero in the first pass and one in the second."""
        across = np.array([0.0, 1.0, 0.0]) if self.is_planar else self.theta_axes
        shares = np.vecdot(unit(self.scan.polarisations)[self.reference_rows], across) ** 2
        return np.where(np.any(across, axis=-1), shares, 0.5)

    @cached_property
    def cut_normal(self) -> Real | None:
        """The normal of the circle about the origin that all rows lie on, if there is one."""
        directions = unit(self.scan.positions_m + 1e-100)
        spreads, axes = np.linalg.eigh(directions.T @ directions / len(directions))
        radii_m = np.linalg.norm(self.scan.positions_m, axis=1)
        is_cut = (
            spreads[0] < _IN_A_PLANE**2 < spreads[1] and np.ptp(radii_m) < _ROUND * radii_m.mean()
        )
        return axes[:, 0] if is_cut else None

    def second_polarisation(self, groups: Integer) -> Mask | None:
        """On planes, the rows along y, if the others lie along x and no group holds both."""
        if not self.is_planar:
            return None
        shares = unit(self.scan.polarisations)[:, 1] ** 2
        second = shares > 0.5
        are_apart = (
            set(shares.round(1)) == {0, 1} and not np.isin(groups[second], groups[~second]).any()
        )
        return second if are_apart else None


def _carried_on(rolls: Real, known: np.ndarray, turns: Integer) -> Real:
    """Unknown rolls from the nearest known ones in time, at the period at which rolls repeat."""
    by_turn = np.full(turns.max() + 1, np.nan)
    by_turn[turns[known]] = rolls[known]
    period = min((1, 2, 3, 4), key=lambda n: np.nansum(np.abs(by_turn[n:] - by_turn[:-n]) > 0.1))
    for lane in (by_turn[start::period] for start in range(period)):
        if len(given := np.flatnonzero(np.isfinite(lane))):
            nearest = np.interp(np.arange(len(lane)), given, np.arange(len(given)))
            lane[:] = lane[given[np.rint(nearest).astype(int)]]
    return np.nan_to_num(by_turn[turns])
