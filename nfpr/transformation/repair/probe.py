"""Self-calibration in terms of a scan: its channels go in, and a probe's calibration comes out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.directions import unit
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe_layout import ProbeLayout
from nfpr.measurement.wavefront import guess_phases
from nfpr.retrieval.assessment.findings import Finding, Topic
from nfpr.retrieval.errors.diagnosis import Diagnosis
from nfpr.retrieval.quality import GOOD_RESIDUAL
from nfpr.retrieval.task import Task
from nfpr.terms.probe import ElementShift, ElementTurn, mixing_of
from nfpr.units import decibels

# Rolls closer than this, in radians, count as one.
_SAME_ROLL = 0.2
# Readings with less than this share of the power check nothing.
_TELLING_SHARE = 1e-3
# A phase of 2° between two elements can cost an RD of −20 dB.
_OPEN_PHASE = np.radians(2)


def with_array(task: Task, geometry: ScanGeometry) -> Task:
    """The task with what the scan's geometry says of the cables of its array."""
    if (array := geometry.array) is None or task.groups.are_single:
        return task
    firsts = np.unique(array.numbers, return_index=True)[1]
    directions = unit(array.scan.polarisations[firsts if array.rows is None else array.rows[0]])
    crossed = np.abs(directions @ directions[0]) < 0.5
    return replace(
        task,
        cable_guesses=() if array.rows is None else guess_phases(array.scan, array.rows),
        is_blind=geometry.is_planar and not crossed.any() and not _has_a_spare_roll(array),
        reversible=crossed if geometry.is_planar and crossed.any() else None,
    )


def _has_a_spare_roll(array: ProbeLayout) -> bool:
    """Whether a planar scan has rolls beyond one for each polarisation.

    A phase between channels tilts the beam of each roll another way. Two polarisations can follow
    two such tilts, and no more.
    """
    if array.rows is None:
        return False
    rolls = unit(array.scan.polarisations[array.rows[:, 0]])[:, :2] @ np.array([1, 1j])
    powers = np.sum(np.abs(array.scan.readings[array.rows]) ** 2, axis=1)
    spare, others = np.ones((2, len(rolls)), dtype=bool)
    for _ in range(2):
        if others.any():
            _, firsts, counts = np.unique(rolls[others].round(1), True, return_counts=True)
            relative = rolls / rolls[others][firsts[counts.argmax()]]
            spare &= np.abs(relative - 1) > _SAME_ROLL
            others &= np.abs(relative.imag) > _SAME_ROLL
    return bool(powers[spare].sum() > _TELLING_SHARE * powers.sum())


def on_the_cables(diagnosis: Diagnosis, array: ProbeLayout, task: Task) -> Iterator[Finding]:
    """A finding if the phases between the channels were taken on trust."""
    probe, (open_phase, error_of_a_degree) = array.probe, diagnosis.open_cables()
    is_known = probe.calibrations or any(element.calibration != 1 for element in probe.elements)
    is_known = is_known or mixing_of(diagnosis.errors) is not None
    if is_known or open_phase <= _OPEN_PHASE or diagnosis.local.estimate.residual > GOOD_RESIDUAL:
        return
    if task.is_blind:
        yield Finding(Topic.BLIND_TO_CABLES, facts={"error_db": float(decibels(error_of_a_degree))})
    else:
        yield Finding(Topic.WEAK_CABLES)


def calibration_of(diagnosis: Diagnosis) -> ProbeCalibration | None:
    """All that was corrected of the probe, with the first channel's own factor as one.

    A term that the data did not ask for is known no better than the scan shows it.
    """
    errors = diagnosis.errors
    if (mixing := mixing_of(errors)) is None:
        return None

    def relative(values: Real) -> Complex:
        drawn = mixing_of(replace(errors, values=values))
        assert drawn is not None
        return drawn / drawn[0, 0]

    def placed(values: Real) -> tuple[Any, Any]:
        parts = errors.split(values)
        shifts = [term.unit * parts[term] for term in errors.all_of(ElementShift)]
        turns = [term.unit * parts[term][0] for term in errors.all_of(ElementTurn)]
        shifts = [np.zeros(3)] * (len(turns) - len(shifts)) + shifts
        return shifts or None, turns or None

    of_the_probe = np.array([term.of_the_probe for term in errors.terms])
    places = np.array([isinstance(term, ElementShift | ElementTurn) for term in errors.terms])
    root = diagnosis.spread(of_the_probe, held=places)
    draws = np.random.default_rng(0).normal(size=(200, root.shape[1])) @ root.T
    spread = np.std([relative(errors.values + draw) for draw in draws], axis=0)
    spreads = np.linalg.norm(diagnosis.spread(of_the_probe, held=0 * places), axis=1)
    return ProbeCalibration(mixing / mixing[0, 0], *placed(errors.values), spread, *placed(spreads))
