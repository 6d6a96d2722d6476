"""Likely causes of a poor fit, each tested on the data."""

from typing import NamedTuple

import numpy as np

from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.vectors import squared_norm

# Readings in the wrong time convention do not fit this well, with a null vector so distinct.
_GOOD_RESIDUAL = 10 ** (-35 / 20)
_DISTINCT_DB = 2.0
CLEARLY_BETTER = 0.5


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
    if not could_be_conjugated(estimate):
        return Causes()
    groups = estimate.problem.groups
    other = groups.observing(groups.observations.conj())
    return Causes(least_cost(first, other) < CLEARLY_BETTER * least_cost(first, groups))


def could_be_conjugated(estimate: Estimate) -> bool:
    """Whether the fit leaves room for the other time convention."""
    groups, null_space = estimate.problem.groups, estimate.null_space
    is_good = estimate.fit.misfit < _GOOD_RESIDUAL**2 * squared_norm(groups.observations)
    is_distinct = null_space is None or null_space.gap_db > _DISTINCT_DB
    return not (groups.are_single or (is_good and is_distinct))


def least_cost(first: Projector, groups: Groups) -> float:
    """The share of the observations' power that the linear solution leaves unexplained.

    A learnt prior has adapted to the readings as they are, so the ``first`` guess must judge.
    """
    problem = pose(first, groups)
    if len(groups) > 1:
        return max(float(problem.null_space().values[0]), 1e-15)
    return problem.fit(np.ones(1)).cost / squared_norm(problem.groups.norms)
