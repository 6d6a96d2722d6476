"""Try the usual mistakes on a scan that fits poorly.

A learnt prior adapts to garbled readings. So every reading of the scan is judged under the first
guess of the prior, and by the linear solution alone.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.errors import InputError
from nfpr.measurement.scan import Scan
from nfpr.retrieval.assessment.causes import (
    CLEARLY_BETTER,
    could_be_conjugated,
    fits_better_conjugated,
    least_cost,
)
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate
from nfpr.runtime.progress import stage
from nfpr.transformation.repair.fitted import Fitted
from nfpr.transformation.repair.mistakes import Mistake, conjugated, usual_mistakes

# The first guess of the model for a scan, and the scan's groups.
Poser: TypeAlias = Callable[[Scan], tuple[Projector, Groups]]

# Among many mistakes one may fit a little better by chance, or by making up for another fault.
_CONVINCING = 0.2
_AS_GOOD = 1.3
_EXPLAINED = 0.01
# In wavelengths: a shell that is thinner than this, and than the residual, counts as a sphere.
_THIN, _ROUNDING = 0.02, 1e-3


def likely_mistakes(fitted: Fitted, scan: Scan, pose: Poser, is_poor: bool) -> list[Mistake]:
    """The mistake that explains the scan, and any that the data cannot tell from it."""
    estimate = fitted.found.estimate
    groups = estimate.problem.groups
    if groups.are_single:
        return []
    # Mistakes are tried with the channels as stated, where any may make up for the cables a little.
    calibration = fitted.found.calibration
    if not is_poor or (calibration and calibration.corrected and estimate.residual < _EXPLAINED):
        is_open = could_be_conjugated(estimate) or _shows_little(estimate, scan)
        is_wrong = is_open and not _shows_nothing(scan) and fits_better_conjugated(*pose(scan))
        return [conjugated(scan)] * is_wrong
    mistakes = [*usual_mistakes(scan, fitted.probe)]
    with stage("Trying the usual mistakes", len(mistakes)) as advance:
        stated, costs = least_cost(*pose(scan)), []
        for mistake in mistakes:
            try:
                costs.append(least_cost(*pose(mistake.scan)))
            except InputError:  # The probe would have been where it cannot be.
                costs.append(stated)
            advance()
    if costs[0] < CLEARLY_BETTER * stated and not fits_better_conjugated(*pose(scan)):
        costs[0] = stated
    best = min(costs)
    if best > (CLEARLY_BETTER if best == costs[0] else _CONVINCING) * stated:
        return []
    ranked = sorted(zip(costs, mistakes, strict=True), key=lambda pair: round(pair[0] / stated, 5))
    return [mistake for cost, mistake in ranked if cost <= _AS_GOOD * best]


def _thickness(scan: Scan) -> float:
    """That of the spherical shell that holds the rows, in wavelengths."""
    radii_m = np.linalg.norm(scan.positions_m, axis=1)
    return float(np.ptp(radii_m) / wavelength_m(scan.frequencies_hz[0]))


def _shows_little(estimate: Estimate, scan: Scan) -> bool:
    """On one sphere, a wave that comes in reads almost as one that goes out, and fits well too."""
    return len(estimate.group_phases) > 1 and _thickness(scan) < min(_THIN, estimate.residual)


def _shows_nothing(scan: Scan) -> bool:
    """In the components along that sphere, the two read exactly alike."""
    radial = np.vecdot(unit(scan.positions_m), unit(scan.polarisations))
    return bool(max(_thickness(scan), np.abs(radial).max()) < _ROUNDING)
