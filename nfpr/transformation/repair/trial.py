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
    CONVINCING,
    beats,
    could_be_conjugated,
    least_cost,
    screening_problem,
    time_convention,
)
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.quality import GOOD_RESIDUAL
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.state import State
from nfpr.retrieval.task import Forward, Task
from nfpr.runtime.log import report
from nfpr.runtime.progress import stage
from nfpr.transformation.repair.mistakes import Mistake, conjugated, usual_mistakes

# The task and the first model for a scan.
Preparer: TypeAlias = Callable[[Scan], tuple[Task, Forward]]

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
    radii = np.linalg.norm(scan.positions_m, axis=1) / wavelength_m(scan.frequencies_hz[0])
    radial = np.abs(np.vecdot(unit(scan.positions_m + 1e-100), unit(scan.polarisations)))
    convention = "either" if max(np.ptp(radii), radial.max()) < _ROUNDING else "stated"
    is_hidden = len(state.groups) > 1 and np.ptp(radii) < min(_THIN, state.residual)
    is_corrected = any(term.of_the_probe for term, _ in state.errors.applied)
    is_corrected &= not lies_across_z(scan)
    tries_all = is_poor and not (state.errors.values.any() and state.residual < GOOD_RESIDUAL / 3)
    is_open = convention == "stated" and (is_hidden or is_corrected or could_be_conjugated(state))
    found: list[Mistake] = []
    try:
        if tries_all or is_open:
            stated = screening_problem(*prepare(scan))
            found = (
                _best(state, stated, [*usual_mistakes(scan, probe)], prepare) if tries_all else []
            )
            if not found and convention == "stated":
                other = prepare(conjugated(scan).scan)
                convention = time_convention(state, stated, *other, is_corrected)
    except OutOfMemory as error:
        return Finding(Topic.MISTAKES_UNTRIED, Verdict.MARGINAL, {"cause": str(error)})
    if found := [conjugated(scan)] if convention == "other" else found:
        facts = {
            "mistakes": tuple((mistake.what, mistake.cure) for mistake in found),
            "checks": tuple(dict.fromkeys(check for mistake in found for check in mistake.checks)),
        }
        return Finding(Topic.MISTAKE, Verdict.UNRELIABLE, facts)
    return Finding(Topic.UNCHECKED) if convention == "either" and len(state.groups) > 1 else None


def _best(
    state: State, stated: PhaseProblem, mistakes: list[Mistake], prepare: Preparer
) -> list[Mistake]:
    """Those whose linear solutions fit best, if the first of them beats the scan as stated."""
    costs, cost = np.ones(len(mistakes)), least_cost(stated)
    with stage("Trying the usual mistakes", len(mistakes)) as advance:
        for number, mistake in enumerate(mistakes):
            try:
                costs[number] = round(
                    least_cost(screening_problem(*prepare(mistake.scan))) / cost, 5
                )
            except OutOfMemory:
                raise
            except InputError:  # The probe would have been where it cannot be.
                continue
            report(
                "Description",
                f"if {mistake.what}, the linear solution costs {costs[number]:.3g} times as much",
            )
            advance()
    if costs.min(initial=1) > 1 / CONVINCING:
        return []
    best = [
        mistakes[n] for n in np.argsort(costs, kind="stable") if costs[n] <= AS_GOOD * costs.min()
    ]
    return best if beats(best[0].what, fit_readings(*prepare(best[0].scan)), state) else []
