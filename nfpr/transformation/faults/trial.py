"""Try the usual mistakes on a scan that fits poorly.

A learnt prior adapts to garbled readings. So every reading of the scan is judged under the first
guess of the prior, and by the linear solution alone.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.errors import InputError
from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.causes import CLEARLY_BETTER, could_be_conjugated, least_cost
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.contract import Projector
from nfpr.runtime.progress import stage
from nfpr.transformation.faults.fitted import Fitted
from nfpr.transformation.faults.mistakes import Mistake, conjugated, usual_mistakes

# The first guess of the model for a scan, and the scan's groups.
Poser: TypeAlias = Callable[[Scan], tuple[Projector, Groups]]

# Among many mistakes one may fit a little better by chance, or by making up for another fault.
_CONVINCING = 0.2
_AS_GOOD = 1.3
_THIN_WAVELENGTHS = 0.02


def likely_mistakes(fitted: Fitted, scan: Scan, pose: Poser, is_poor: bool) -> list[Mistake]:
    """The mistake that explains the scan, and any that the data cannot tell from it."""
    estimate = fitted.found.estimate
    groups = estimate.problem.groups
    is_open = could_be_conjugated(estimate) or (len(groups) > 1 and _lies_on_one_sphere(scan))
    if groups.are_single or not (is_poor or is_open):
        return []
    mistakes = [*usual_mistakes(scan, fitted.probe)] if is_poor else [conjugated(scan)]
    with stage("Trying the usual mistakes", len(mistakes)) as advance:
        stated, costs = least_cost(*pose(scan)), []
        for mistake in mistakes:
            try:
                costs.append(least_cost(*pose(mistake.scan)))
            except InputError:  # The probe would have been where it cannot be.
                costs.append(stated)
            advance()
    best = min(costs)
    if best > (CLEARLY_BETTER if best == costs[0] else _CONVINCING) * stated:
        return []
    ranked = sorted(zip(costs, mistakes, strict=True), key=lambda pair: round(pair[0] / stated, 5))
    return [mistake for cost, mistake in ranked if cost <= _AS_GOOD * best]


def _lies_on_one_sphere(scan: Scan) -> bool:
    """There a wave that comes in reads almost as one that goes out, and fits well too."""
    thickness_m = np.ptp(np.linalg.norm(scan.positions_m, axis=1))
    return bool(thickness_m < _THIN_WAVELENGTHS * wavelength_m(scan.frequencies_hz[0]))
