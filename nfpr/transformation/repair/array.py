"""Self-calibration in terms of a scan: its channels go in, and a probe's calibration comes out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.correction import moved
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import Survey
from nfpr.measurement.wavefront import guess_phases
from nfpr.retrieval.calibration.outcome import Calibration
from nfpr.retrieval.calibration.parameters import Channels
from nfpr.retrieval.projectors.contract import Projector
from nfpr.transformation.modelling.models import is_planar
from nfpr.transformation.modelling.operators import OperatorPlan
from nfpr.transformation.repair.alignment import misalignments
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings
from nfpr.transformation.wording.array_advice import on_open_phases, on_the_distance, remarks

# Rolls closer than this, in radians, count as one.
_SAME_ROLL = 0.2
# Readings with less than this share of the power check nothing.
_TELLING_SHARE = 1e-3


def channels_of(array: Survey | None, plan: OperatorPlan, probe: Probe | None) -> Channels | None:
    """What the retrieval may assume of an array, whose scan ``probe`` has been taken out of."""
    if array is None:
        return None
    spread = any(np.any(element.offset_m) for element in array.probe.elements)
    uncertainty = None
    if array.probe.calibrations:
        earlier = array.probe.calibration_at(array.scan.frequencies_hz[0])
        uncertainty = earlier.mixing_uncertainty / np.abs(earlier.mixing.diagonal())[:, None]
    firsts = np.unique(array.numbers, return_index=True)[1]
    directions = unit(array.scan.polarisations[firsts if array.rows is None else array.rows[0]])
    crossed, is_flat = np.abs(directions @ directions[0]) < 0.5, is_planar(array.scan)
    movable = array.can_couple and array.has_frames and spread
    return Channels(
        array.numbers,
        array.rows if array.can_couple else None,
        _Movable(array, plan, probe) if movable else None,
        () if array.rows is None else guess_phases(array.scan, array.rows),
        uncertainty if uncertainty is not None and uncertainty.any() else None,
        is_blind=is_flat and not crossed.any() and not _has_a_spare_roll(array),
        reversible=crossed if is_flat and crossed.any() else None,
        holds_phase=array.rows is None or array.scan.group_numbers.max() + 1 < len(array.rows),
    )


def _has_a_spare_roll(array: Survey) -> bool:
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


@dataclass(frozen=True, eq=False)
class _Movable:
    array: Survey
    plan: OperatorPlan
    probe: Probe | None

    @cached_property
    def misalignments(self) -> dict[str, Real]:
        scan, probe = self.array.scan, self.array.probe
        # On a plane, another distance only moves the antenna.
        if is_planar(scan):
            return {}
        axes = [moved(scan, probe, axis, np.zeros(1)).positions_m for axis in np.eye(3)]
        frames = np.array(axes) - scan.positions_m
        return {
            kind: np.sum(frames * shifts, axis=2).T
            for kind, shifts in misalignments(self.array).items()
        }

    def _moved(self, shifts: Real, turns: Real) -> Scan:
        array = self.array
        shifts_m = shifts * wavelength_m(array.scan.frequencies_hz[0])
        return moved(array.scan, array.probe, shifts_m[array.numbers], turns[array.numbers])

    def projector(self, shifts: Real, turns: Real) -> Projector:
        scan = self._moved(shifts, turns)
        return self.plan.of(scan).build(scan, self.probe)

    def readings(self, unknowns: Complex, shifts: Real, turns: Real) -> Complex:
        scan = self._moved(shifts, turns)
        return self.plan.of(scan).readings(scan, self.probe, unknowns)


def at_stated_rows(
    solution: Solution,
    plan: OperatorPlan,
    stated: Scan,
    probe: Probe | None,
    unknowns: Complex,
    has_moved: bool,
) -> Solution:
    """The solution with its readings where the scan says the elements were, if they were not."""
    calibrations = (solution.calibration, probe and probe.calibration_at(solution.frequency_hz))
    if not (has_moved or any(found.moves for found in calibrations if found)):
        return solution
    return replace(solution, readings=plan.of(stated).readings(stated, probe, unknowns))


def with_calibration(
    solution: Solution, found: Calibration | None, array: Survey | None, settings: Settings
) -> Solution:
    """The solution with what self-calibration found, as figures and in words."""
    if found is None or array is None:
        return solution
    for remark in remarks(found, array, turned_off=settings.self_calibrate is False):
        solution = solution.remarked(remark)
    if doubt := on_open_phases(found, array):
        # Nothing else in a reliable result hints at what it takes on trust.
        leads = solution.verdict == "reliable" and found.blind_error > 0
        solution = solution.remarked(doubt, first=leads)
    if doubt := on_the_distance(found, array):
        solution = solution.remarked(doubt, first=solution.verdict != "reliable")
    if (factors := found.factors) is not None:
        named = dict(zip(array.probe.channels, factors.tolist(), strict=True))
        solution = replace(solution, channel_factors=named)
    return replace(solution, calibration=_in_metres(found, solution.frequency_hz))


def _in_metres(found: Calibration, frequency_hz: float) -> ProbeCalibration | None:
    if found.faults is None or found.uncertainty is None:
        return None
    faults, spreads, wavelength = found.faults, found.uncertainty, wavelength_m(frequency_hz)
    return ProbeCalibration(
        faults.mixing,
        wavelength * faults.shifts,
        np.degrees(faults.turns),
        spreads.mixing,
        wavelength * spreads.shifts,
        np.degrees(spreads.turns),
    )
