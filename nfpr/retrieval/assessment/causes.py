"""Likely causes of a poor fit, each tested on the data."""

from typing import NamedTuple

import numpy as np

from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.vectors import squared_norm

# Readings in the wrong time convention do not fit this well, with a null vector so distinct.
_GOOD_RESIDUAL = 10 ** (-35 / 20)
_DISTINCT_DB = 2.0
_CLEARLY_BETTER = 0.5


class Causes(NamedTuple):
    """What the tests found.

    Attributes:
        conjugated: The complex conjugate of the observations fits clearly better.
    """

    conjugated: bool = False


def find_causes(estimate: Estimate, first: Projector) -> Causes:
    """Test what can be tested at the cost of about one more solution.

    ``first`` holds the first guess of the prior and the noise.
    """
    return Causes(not estimate.problem.groups.are_single and _is_conjugated(estimate, first))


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
