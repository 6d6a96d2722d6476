"""Likely causes of a poor fit, each tested on the data."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer
from nfpr.retrieval.calibration import linearise
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.vectors import squared_norm

# Readings in the wrong time convention do not fit this well, with a null vector so distinct.
_GOOD_RESIDUAL = 10 ** (-35 / 20)
_DISTINCT_DB = 2.0
_CLEARLY_BETTER = 0.5
# Chance explains about one noise variance for each further channel.
_SIGNIFICANT = 5.0
_MOST_CHANNELS = 16


class Causes(NamedTuple):
    """What the tests found.

    Attributes:
        conjugated: The complex conjugate of the observations fits clearly better.
        channel_error: The RD that unequal channels seem to cause. Zero if they seem equal.
        not_checked: The tests that applied and could not run.
    """

    conjugated: bool = False
    channel_error: float = 0.0
    not_checked: tuple[str, ...] = ()


def find_causes(estimate: Estimate, first: Projector, channels: Integer | None) -> Causes:
    """Test what can be tested at the cost of about one more solution.

    ``first`` holds the first guess of the prior and the noise.
    """
    if estimate.problem.groups.are_single:
        return Causes()
    conjugated = _is_conjugated(estimate, first)
    if channels is None or channels.max() == 0:
        return Causes(conjugated)
    if channels.max() >= _MOST_CHANNELS:
        check = f"more than {_MOST_CHANNELS} channels are not tested for unequal gain and phase"
        return Causes(conjugated, not_checked=(check,))
    return Causes(conjugated, _channel_error(estimate, channels))


def _channel_error(estimate: Estimate, channels: Integer) -> float:
    """A good fit is no excuse here.

    The phases take up most of an offset as a slope, which adds up over the hull: 2° between
    two elements can give an RD of −20 dB at a residual of −60 dB.
    """
    local, y = linearise(estimate, channels), estimate.coherent
    variance = estimate.fit.cost / (len(channels) - len(estimate.problem.groups) / 2)
    if local.gain <= (_SIGNIFICANT + 2 * channels.max()) * variance:
        return 0.0
    change = local.changes @ local.step
    change -= 1j * y * np.imag(np.vdot(y, change)) / squared_norm(y)
    # Unequal gains also leave the overall scale open.
    scale_error = np.std(np.r_[0, local.step[: channels.max()]])
    return float(np.sqrt(squared_norm(change) / squared_norm(y) + scale_error**2))


def _is_conjugated(estimate: Estimate, first: Projector) -> bool:
    """The learnt prior has adapted to the readings as they are, so the first guess must judge."""
    groups, null_space = estimate.problem.groups, estimate.null_space
    is_good = estimate.fit.misfit < _GOOD_RESIDUAL**2 * squared_norm(groups.observations)
    if is_good and (null_space is None or null_space.gap_db > _DISTINCT_DB):
        return False
    least = []
    for observations in (groups.observations, groups.observations.conj()):
        problem = pose(first, groups.observing(observations))
        least.append(problem.null_space().values[0] if null_space else problem.fit(np.ones(1)).cost)
    return least[1] < _CLEARLY_BETTER * least[0]
