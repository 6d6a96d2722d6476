"""Which error terms a scan may have. A new term needs its class, and a line here."""

from collections.abc import Iterator

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe_layout import MOST_COUPLED, ProbeLayout
from nfpr.measurement.scan import numbered
from nfpr.terms import positioner, probe, receiver
from nfpr.terms.base import ErrorTerm

# Each line of an uneven plane costs one fit, so a larger plane has its lines in this many bands.
_MOST_LINES = 64
# A connector that slips may slip back. Each step costs two fits in every round.
_MOST_STEPS = 2


def kind_of(key: str) -> type[ErrorTerm]:
    """The class of the term with a key."""
    classes = (c for module in (positioner, probe, receiver) for c in vars(module).values())
    return next(c for c in classes if isinstance(c, type) and vars(c).get("key") == key)


def applicable_terms(geometry: ScanGeometry, groups: Integer) -> Iterator[ErrorTerm]:
    """The terms, in the order in which they are corrected: from the receiver to the antenna.

    ``groups`` numbers the rows that share a phase.
    """
    if geometry.cut_normal is not None:  # A single cut cannot tell errors from the antenna.
        return
    array, relative_times, count = geometry.array, geometry.relative_times, groups.max() + 1
    channels = np.zeros(len(groups), dtype=int) if array is None else array.numbers
    is_small = array is not None and channels.max() < MOST_COUPLED

    def differs_in_a_group(values: Real) -> bool:
        return numbered(groups, values.round(2)).max() >= count

    yield receiver.Compression()
    if relative_times is not None:
        yield receiver.LevelDrift(relative_times)
        yield from (receiver.LevelStep(relative_times) for _ in range(_MOST_STEPS))
        if differs_in_a_group(relative_times):
            yield receiver.PhaseDrift(relative_times)
            yield from (receiver.PhaseStep(relative_times) for _ in range(_MOST_STEPS))
    if np.ptp(geometry.crossed) > 0.5:
        are_passes = (
            relative_times is not None
            and np.corrcoef(relative_times, geometry.crossed)[0, 1] ** 2 > 0.5
        )
        yield receiver.PortLevel(geometry.crossed, are_passes)
        if differs_in_a_group(geometry.crossed):
            yield receiver.PortPhase(geometry.crossed)
    if geometry.surfaces.any():
        yield receiver.SurfaceLevel(geometry.surfaces)
        if differs_in_a_group(geometry.surfaces):
            yield receiver.SurfacePhase(geometry.surfaces)
        yield positioner.SurfaceDistance(geometry)
        if geometry.is_planar:
            yield positioner.SurfaceShift(geometry)
    if array is not None and count < len(groups):
        if is_small:
            yield from _of_the_cables(geometry, channels)
        yield from _of_the_array(array, geometry.is_planar)
    if count < len(groups):
        yield receiver.Leakage(channels * is_small)
    yield from (
        _of_a_plane(geometry, count == 1) if geometry.is_planar else _of_a_curved_hull(geometry)
    )


def _of_the_cables(geometry: ScanGeometry, channels: Integer) -> Iterator[ErrorTerm]:
    if np.ptp(geometry.crossed) > 0.5:
        yield receiver.CableFlex(channels, geometry.crossed, "the roll")
    if geometry.is_spherical:
        yield receiver.CableFlex(
            channels, np.arccos(geometry.outward[:, 2].clip(-1, 1)) / np.pi, "θ"
        )


def _of_the_array(array: ProbeLayout, is_planar: bool) -> Iterator[ErrorTerm]:
    known, coupling, elements = None, None, range(len(array.probe.elements))
    if array.probe.calibrations:
        earlier = array.probe.calibration_at(array.scan.frequencies_hz[0])
        known = earlier.mixing_uncertainty / np.abs(earlier.mixing.diagonal())[:, None] / 2**0.5
    if array.can_couple and array.rows is not None:
        coupling = probe.Coupling(array.rows, known)
    yield probe.ChannelGains(array.numbers, coupling, known)
    yield probe.ChannelPhases(array.numbers, coupling, known)
    if coupling is not None:
        yield from (coupling, probe.ProbeEcho(coupling.rows, array.scan.readings))
    if _is_movable(array):
        # On a plane, a shift of all the elements equals a shift of the antenna.
        yield from (probe.ElementShift(array, n) for n in elements[is_planar:])
        yield from (probe.ElementTurn(array, n) for n in elements)


def _is_movable(array: ProbeLayout | None) -> bool:
    if array is None or not (array.can_couple and array.has_frames):
        return False
    return any(np.any(element.offset_m) for element in array.probe.elements)


def _of_a_curved_hull(geometry: ScanGeometry) -> Iterator[ErrorTerm]:
    """The positioner's terms. A single element can see neither a wrong radius nor its aim in θ."""
    if is_movable := _is_movable(geometry.array):
        yield positioner.Distance(geometry)
    if geometry.is_spherical and (is_movable or geometry.array is None):
        yield from [positioner.AimInTheta(geometry)] * is_movable
        yield from (positioner.AimInPhi(geometry), positioner.AxisGap(geometry))
        yield positioner.ThetaZero(geometry)


def _of_a_plane(geometry: ScanGeometry, is_coherent: bool) -> Iterator[ErrorTerm]:
    points = geometry.scan.positions_m[geometry.reference_rows] / geometry.wavelength_m
    if (
        geometry.relative_times is not None
        and (headings := _headings(geometry.relative_times, points)).any()
    ):
        yield positioner.Backlash(geometry, headings)
    for axis, name in enumerate("yx" if is_coherent else ""):
        lines = numbered(points[:, axis].round(2))
        if 2 < (count := lines.max() + 1) < len(lines) / 4:
            if geometry.relative_times is None:  # Then every other line may have run back.
                yield positioner.Backlash(geometry, np.outer((-1) ** lines, np.eye(3)[1 - axis]))
            yield positioner.UnevenPlane(geometry, lines * min(_MOST_LINES, count) // count, name)


def _headings(relative_times: Real, points: Real) -> Real:
    """Where each row was going along the axis that moves most often, if it ran both ways."""
    _, firsts, turns = np.unique(relative_times, return_index=True, return_inverse=True)
    senses = np.sign(np.gradient(points[firsts], axis=0).round(2))
    axis = np.abs(senses).sum(axis=0).argmax()
    runs_both_ways = abs(senses[:, axis].mean()) < np.abs(senses[:, axis]).mean() / 2
    return senses[turns] * np.eye(3)[axis] * runs_both_ways
