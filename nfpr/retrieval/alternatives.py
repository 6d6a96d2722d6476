"""Whether the readings fit better under another description, such as the other time convention.

A learnt prior adapts to garbled readings. So each description is judged under the first guess of
the prior, by the linear solution for its likeliest cables.
"""

from dataclasses import replace

import numpy as np

from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.steps.starts import first_problem
from nfpr.retrieval.task import Forward, Task
from nfpr.retrieval.vectors import squared_norm

# Readings in the wrong time convention do not fit this well, with a null vector so distinct.
_GOOD_RESIDUAL, _DISTINCT_DB = 10 ** (-35 / 20), 2.0
# Two descriptions that are both right differ in cost by a few per cent.
CLEARLY_BETTER = 0.5


def posed(task: Task, forward: Forward) -> PhaseProblem:
    """The problem by which a description is judged."""
    kept = np.ones(len(task.index), dtype=bool)
    return first_problem(task, forward.projector(task.errors, kept))[0]


def least_cost(problem: PhaseProblem) -> float:
    """The share of the observations' power that the linear solution leaves unexplained."""
    if len(problem.groups) > 1:
        return max(float(problem.linear.values[0]), 1e-15)
    return problem.fit(np.ones(1)).cost / squared_norm(problem.groups.norms)


def could_be_conjugated(estimate: Estimate) -> bool:
    """Whether the fit leaves room for the other time convention."""
    is_distinct = estimate.null_space is None or estimate.null_space.gap_db > _DISTINCT_DB
    is_settled = estimate.residual < _GOOD_RESIDUAL and is_distinct
    return not (estimate.groups.are_single or is_settled)


def fits_better(other: PhaseProblem, stated: PhaseProblem) -> bool:
    """Whether the conjugated readings, which ``other`` poses, clearly win."""
    enough = least_cost(other) / CLEARLY_BETTER
    if least_cost(stated) <= enough or len(stated.groups) == 1:
        return least_cost(stated) > enough
    # An iteration may settle early. Where both fit alike, each is the best start for the other.
    near = NullSpace(other.linear.values, other.linear.vectors.conj())
    return bool(stated.null_space(near).values[0] > enough)


def conjugated(task: Task) -> Task:
    """The task in the other time convention."""
    return replace(task, readings=task.readings.conj())
