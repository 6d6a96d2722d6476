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
    AS_GOOD,
    CLEARLY_BETTER,
    cost_ratio,
    could_be_conjugated,
    least_cost,
    screening_problem,
)
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.solve import fit_readings
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import POOR_RESIDUAL
from nfpr.retrieval.task import Forward, Task
from nfpr.runtime.progress import stage
from nfpr.transformation.repair.mistakes import Mistake, conjugated, usual_mistakes

# The task and the first model for a scan.
Preparer: TypeAlias = Callable[[Scan], tuple[Task, Forward]]

# Among twenty mistakes one may fit a few times better by making up for another fault.
_CONVINCING = 0.2
# In wavelengths: a shell that is thinner than the first, and than the residual, hides the time
# convention from the residual. One thinner than the second hides it altogether.
_THIN, _ROUNDING = 0.02, 1e-3


def likely_mistake(
    state: State, scan: Scan, probe: Probe | None, prepare: Preparer, is_poor: bool
) -> Finding | None:
    """The mistake that explains a scan, with any that the data cannot tell from it.

    The finding is ``UNCHECKED`` if groups of readings fit as well in the other time convention.
    """
    if state.groups.are_single:
        return None
    tries_all = is_poor and not (state.errors.values.any() and state.residual < POOR_RESIDUAL / 3)
    try:
        found = _best(scan, probe, prepare) if tries_all else []
        ratio = np.inf if found else _in_the_other_convention(state, scan, prepare, tries_all)
    except OutOfMemory as error:
        return Finding(Topic.MISTAKES_UNTRIED, Verdict.MARGINAL, {"cause": str(error)})
    if found := [conjugated(scan)] if ratio < CLEARLY_BETTER else found:
        facts = {
            "mistakes": tuple((mistake.what, mistake.cure) for mistake in found),
            "checks": tuple(dict.fromkeys(check for mistake in found for check in mistake.checks)),
        }
        return Finding(Topic.MISTAKE, Verdict.UNRELIABLE, facts)
    return Finding(Topic.UNCHECKED) if ratio < AS_GOOD and len(state.groups) > 1 else None


def _best(scan: Scan, probe: Probe | None, prepare: Preparer) -> list[Mistake]:
    """Those that fit best, if that is far better than the scan as stated."""
    mistakes, stated = [*usual_mistakes(scan, probe)], least_cost(screening_problem(*prepare(scan)))
    costs = np.ones(len(mistakes))
    with stage("Trying the usual mistakes", len(mistakes)) as advance:
        for number, mistake in enumerate(mistakes):
            try:
                costs[number] = round(
                    least_cost(screening_problem(*prepare(mistake.scan))) / stated, 5
                )
            except OutOfMemory:
                raise
            except InputError:  # The probe would have been where it cannot be.
                continue
            advance()
    if costs.min(initial=1) > _CONVINCING:
        return []
    return [
        mistakes[n] for n in np.argsort(costs, kind="stable") if costs[n] <= AS_GOOD * costs.min()
    ]


def _in_the_other_convention(state: State, scan: Scan, prepare: Preparer, is_poor: bool) -> float:
    """The cost of the conjugated readings over that of the stated ones. Infinite: ruled out.

    A wave that comes in differs from one that goes out by little more than a phase and a place for
    each element. So if the probe was corrected, the other convention gets the same chance.
    """
    radii = np.linalg.norm(scan.positions_m, axis=1) / wavelength_m(scan.frequencies_hz[0])
    radial = np.abs(np.vecdot(unit(scan.positions_m), unit(scan.polarisations)))
    if max(np.ptp(radii), radial.max()) < _ROUNDING:
        return 1.0
    is_hidden = len(state.groups) > 1 and np.ptp(radii) < min(_THIN, state.residual)
    is_corrected = any(term.of_the_probe for term, _ in state.errors.applied)
    is_corrected &= not lies_across_z(scan)
    if not (is_poor or is_hidden or is_corrected or could_be_conjugated(state)):
        return np.inf
    other, stated = prepare(conjugated(scan).scan), screening_problem(*prepare(scan))
    ratio = cost_ratio(screening_problem(*other), stated)
    if not is_corrected or not _CONVINCING < ratio < 1 / _CONVINCING:
        return ratio
    found = fit_readings(*other)
    found = found.white or found
    # A fit that is no better than a linear solution is stuck, and says nothing.
    if found.residual**2 > min(least_cost(stated), POOR_RESIDUAL**2):
        return ratio if state.residual**2 > least_cost(stated) else np.inf
    ratio = (found.residual / state.residual) ** 2
    # By Occam's razor, of two fits that are as good, the one with fewer corrections wins.
    is_simpler = np.count_nonzero(found.errors.values) < np.count_nonzero(state.errors.values)
    return 0.0 if is_simpler and ratio < AS_GOOD else ratio
