"""Try the usual mistakes on a scan that fits poorly, or only after much correction."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.errors import InputError, OutOfMemory
from nfpr.measurement.planes import lies_across_z
from nfpr.measurement.probe import Probe
from nfpr.measurement.scan import Scan
from nfpr.retrieval.alternatives import (
    CLEARLY_BETTER,
    could_be_conjugated,
    fits_better,
    least_cost,
    posed,
)
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.solve import settled
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import POOR_RESIDUAL
from nfpr.retrieval.task import Forward, Task
from nfpr.runtime.progress import stage
from nfpr.terms.probe import ChannelPhases
from nfpr.transformation.repair.mistakes import Mistake, conjugated, usual_mistakes

# The task and the first model for a scan.
Preparer: TypeAlias = Callable[[Scan], tuple[Task, Forward]]

# Among twenty mistakes one may fit a few times better by making up for another fault.
_CONVINCING = 0.2
# Costs that agree to this factor are those of one set of rows, mirrored or turned.
_AS_GOOD = 1.3
# In wavelengths: a shell that is thinner than the first, and than the residual, hides the time
# convention from the residual. One thinner than the second hides it altogether.
_THIN, _ROUNDING = 0.02, 1e-3


def likely_mistake(
    state: State, scan: Scan, probe: Probe | None, prepare: Preparer, is_poor: bool
) -> Finding | None:
    """The mistake that explains a scan, with any that the data cannot tell from it."""
    if state.groups.are_single:
        return None
    tries_all = is_poor and not (state.errors.values.any() and state.residual < POOR_RESIDUAL / 3)
    try:
        found = _best(scan, probe, prepare) if tries_all else []
        if not found and _is_conjugated(state, scan, prepare, is_tried=tries_all):
            found = [conjugated(scan)]
    except OutOfMemory as error:
        return Finding(Topic.MISTAKES_UNTRIED, Verdict.MARGINAL, {"cause": str(error)})
    facts = {"mistakes": tuple((mistake.what, mistake.cure) for mistake in found)}
    return Finding(Topic.MISTAKE, Verdict.UNRELIABLE, facts) if found else None


def _best(scan: Scan, probe: Probe | None, prepare: Preparer) -> list[Mistake]:
    mistakes, stated = [*usual_mistakes(scan, probe)], posed(*prepare(scan))
    costs = np.full(len(mistakes), least_cost(stated))
    with stage("Trying the usual mistakes", len(mistakes)) as advance:
        for number, mistake in enumerate(mistakes):
            try:
                other = posed(*prepare(mistake.scan))
            except OutOfMemory:
                raise
            except InputError:  # The probe would have been where it cannot be.
                continue
            # The first is the time convention.
            if fits_better(other, stated) if number == 0 else True:
                costs[number] = least_cost(other)
            advance()
    costs = (costs / least_cost(stated)).round(5)
    if costs.min() > (_CONVINCING if costs.argmin() else CLEARLY_BETTER):
        return []
    return [
        mistakes[n] for n in np.argsort(costs, kind="stable") if costs[n] <= _AS_GOOD * costs.min()
    ]


def _is_conjugated(state: State, scan: Scan, prepare: Preparer, is_tried: bool) -> bool:
    """A wave that comes in differs from one that goes out by little more than a phase and a place
    for each element. So if those were corrected, the other convention gets the same chance."""
    radii = np.linalg.norm(scan.positions_m, axis=1) / wavelength_m(scan.frequencies_hz[0])
    radial = np.abs(np.vecdot(unit(scan.positions_m), unit(scan.polarisations)))
    if max(np.ptp(radii), radial.max()) < _ROUNDING:
        return False
    has_cables = any(isinstance(term, ChannelPhases) for term, _ in state.errors.applied)
    has_moved = bool(state.errors.all_of(ChannelPhases)) and state.forward.moves(state.errors)
    is_strained = has_moved or (has_cables and state.residual > POOR_RESIDUAL / 3)
    if is_strained and not lies_across_z(scan):
        other = settled(*prepare(conjugated(scan).scan))
        return _is_simpler_or_better(other.white or other, state)
    is_hidden = len(state.groups) > 1 and np.ptp(radii) < min(_THIN, state.residual)
    if is_tried or not (could_be_conjugated(state) or is_hidden):
        return False
    return fits_better(posed(*prepare(conjugated(scan).scan)), posed(*prepare(scan)))


def _is_simpler_or_better(other: State, stated: State) -> bool:
    """By Occam's razor, of two fits that are as good, the one with fewer corrections wins."""
    ratio = (other.residual / stated.residual) ** 2
    counts = [int(np.count_nonzero(state.errors.values)) for state in (other, stated)]
    is_good = bool(other.residual < POOR_RESIDUAL)
    return is_good and (ratio < CLEARLY_BETTER or (ratio < _AS_GOOD and counts[0] < counts[1]))
