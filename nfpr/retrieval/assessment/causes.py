"""Likely causes of a poor fit, each tested on the data."""

from typing import NamedTuple

import numpy as np

from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.phases.problem import NullSpace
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
    groups = estimate.problem.groups
    return Causes(could_be_conjugated(estimate) and fits_better_conjugated(first, groups))


def fits_better_conjugated(first: Projector, groups: Groups) -> bool:
    """Whether the other time convention clearly wins, under the ``first`` guess of the prior."""
    other = groups.observing(groups.observations.conj())
    if len(groups) == 1:
        return least_cost(first, other) < CLEARLY_BETTER * least_cost(first, groups)
    stated, (values, vectors) = pose(first, groups), pose(first, other).linear
    enough = max(values[0], 1e-15) / CLEARLY_BETTER
    # An iteration may settle early. Where both fit alike, each is the best start for the other.
    near = NullSpace(values, vectors.conj())
    return bool(stated.linear.values[0] > enough and stated.null_space(near).values[0] > enough)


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
