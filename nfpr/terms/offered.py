"""Which error terms a scan may have. A new term needs its class, and a line here."""

from collections.abc import Iterator

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.measurement.course import Course
from nfpr.measurement.scan import numbered
from nfpr.measurement.survey import MOST_COUPLED, Survey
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


def offered(course: Course, groups: Integer) -> Iterator[ErrorTerm]:
    """The terms, in the order in which they are corrected: from the receiver to the antenna.

    ``groups`` numbers the rows that share a phase.
    """
    array, progress, count = course.array, course.progress, groups.max() + 1
    channels = np.zeros(len(groups), dtype=int) if array is None else array.numbers
    is_small = array is not None and channels.max() < MOST_COUPLED

    def differs_in_a_group(values: Real) -> bool:
        return numbered(groups, values.round(2)).max() >= count

    yield receiver.Compression()
    if progress is not None:
        yield receiver.LevelDrift(progress)
        yield from (receiver.LevelStep(progress) for _ in range(_MOST_STEPS))
        if differs_in_a_group(progress):
            yield receiver.PhaseDrift(progress)
            yield from (receiver.PhaseStep(progress) for _ in range(_MOST_STEPS))
    if np.ptp(course.crossed) > 0.5:
        are_passes = progress is not None and np.corrcoef(progress, course.crossed)[0, 1] ** 2 > 0.5
        yield receiver.PortLevel(course.crossed, are_passes)
        if differs_in_a_group(course.crossed):
            yield receiver.PortPhase(course.crossed)
    if course.surfaces.any():
        yield receiver.SurfaceLevel(course.surfaces)
        if differs_in_a_group(course.surfaces):
            yield receiver.SurfacePhase(course.surfaces)
        yield positioner.SurfaceDistance(course)
        if course.is_planar:
            yield positioner.SurfaceShift(course)
    if array is not None and count < len(groups):
        if is_small:
            yield from _of_the_cables(course, channels)
        yield from _of_the_array(array, course.is_planar)
    if count < len(groups):
        yield receiver.Leakage(channels * is_small)
    yield from _of_a_plane(course, count == 1) if course.is_planar else _of_a_curved_hull(course)


def _of_the_cables(course: Course, channels: Integer) -> Iterator[ErrorTerm]:
    if np.ptp(course.crossed) > 0.5:
        yield receiver.CableFlex(channels, course.crossed, "the roll")
    if course.is_spherical:
        yield receiver.CableFlex(channels, np.arccos(course.outward[:, 2].clip(-1, 1)) / np.pi, "θ")


def _of_the_array(array: Survey, is_planar: bool) -> Iterator[ErrorTerm]:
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
        # On a plane, a shift of all the elements is one of the antenna.
        yield from (probe.ElementShift(array, n) for n in elements[is_planar:])
        yield from (probe.ElementTurn(array, n) for n in elements)


def _is_movable(array: Survey | None) -> bool:
    if array is None or not (array.can_couple and array.has_frames):
        return False
    return any(np.any(element.offset_m) for element in array.probe.elements)


def _of_a_curved_hull(course: Course) -> Iterator[ErrorTerm]:
    """One element reads another antenna at another radius, and cannot tell its aim from θ."""
    if is_movable := _is_movable(course.array):
        yield positioner.Distance(course)
    if course.is_spherical and (is_movable or course.array is None):
        yield from [positioner.AimInTheta(course)] * is_movable
        yield from (positioner.AimInPhi(course), positioner.AxisGap(course))
        yield positioner.ThetaZero(course)


def _of_a_plane(course: Course, is_coherent: bool) -> Iterator[ErrorTerm]:
    points = course.scan.positions_m[course.leaders] / course.wavelength_m
    if course.progress is not None and (headings := _headings(course.progress, points)).any():
        yield positioner.Backlash(course, headings)
    for axis, name in enumerate("yx" if is_coherent else ""):
        lines = numbered(points[:, axis].round(2))
        if 2 < (count := lines.max() + 1) < len(lines) / 4:
            if course.progress is None:  # Then every other line may have run back.
                yield positioner.Backlash(course, np.outer((-1) ** lines, np.eye(3)[1 - axis]))
            yield positioner.UnevenPlane(course, lines * min(_MOST_LINES, count) // count, name)


def _headings(progress: Real, points: Real) -> Real:
    """Where each row was going along the axis that moves most often, if it ran both ways."""
    _, firsts, turns = np.unique(progress, return_index=True, return_inverse=True)
    senses = np.sign(np.gradient(points[firsts], axis=0).round(2))
    axis = np.abs(senses).sum(axis=0).argmax()
    runs_both_ways = abs(senses[:, axis].mean()) < np.abs(senses[:, axis]).mean() / 2
    return senses[turns] * np.eye(3)[axis] * runs_both_ways
