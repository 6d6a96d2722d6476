"""Whether the readings fit better under another description, such as the other time convention.

A learnt prior adapts to garbled readings. So each description is judged under the first guess of
the prior, by the linear solution for its likeliest cables.
"""

from dataclasses import replace

import numpy as np

from nfpr.retrieval.errors.linearisation import NONLINEAR_SHARE
from nfpr.retrieval.errors.selection import Likelihood
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.steps.starts import first_problem
from nfpr.retrieval.task import Forward, Task
from nfpr.retrieval.vectors import squared_norm
from nfpr.terms.probe import ChannelGains

# Readings in the wrong time convention do not fit this well, with a null vector so distinct.
_GOOD_RESIDUAL, _DISTINCT_DB = 10 ** (-35 / 20), 2.0
# Two descriptions that are both right differ in cost by a few per cent.
CLEARLY_BETTER = 0.5
# Costs that agree to this factor are those of one set of rows, mirrored or turned.
AS_GOOD = 1.3
# Each channel costs two fits. The many of an arch are left at their guess.
_FEW_CHANNELS = 8


def screening_problem(task: Task, forward: Forward) -> PhaseProblem:
    """The problem by which a description is judged."""
    kept = np.ones(len(task.index), dtype=bool)
    problem = first_problem(task, forward.projector(task.errors, kept))[0]
    for term in filter(task.may_correct, task.errors.all_of(ChannelGains)):
        assert isinstance(term, ChannelGains)
        while len(term) <= _FEW_CHANNELS and (better := _with_better_cables(problem, term)):
            problem = better
    return problem


def _with_better_cables(problem: PhaseProblem, term: ChannelGains) -> PhaseProblem | None:
    """A Gauss-Newton step on each channel's gain and phase, if it makes the fit clearly better."""
    groups = problem.groups
    phases = unit_magnitude(problem.linear.vectors[:, 0]) if len(groups) > 1 else np.ones(1)
    readings, shapes = groups.coherent(phases), np.kron(term.shapes, [1, 1j])
    # A factor common to all rows is the antenna's.
    shapes -= np.average(shapes, axis=0, weights=np.abs(readings) ** 2)
    left = problem.respond(phases, readings[:, None] * np.c_[np.ones(len(shapes)), shapes])
    products = np.real(left.residuals.conj().T @ left.residuals)
    variance = NONLINEAR_SHARE * products[0, 0] + 1e-300
    likelihood = Likelihood(products[1:, 1:] / variance, products[0, 1:] / variance)
    step = likelihood.posterior(np.repeat(term.widths, 2)).mean
    if step @ products[0, 1:] < products[0, 0] * (1 - CLEARLY_BETTER) / 2:
        return None
    other = phase_problem(
        problem.projector, groups.observing(groups.observations * np.exp(-shapes @ step))
    )
    return other if least_cost(other) < least_cost(problem) / AS_GOOD else None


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


def cost_ratio(other: PhaseProblem, stated: PhaseProblem) -> float:
    """The cost of the conjugated readings, which ``other`` poses, over that of the stated ones."""
    cost = least_cost(stated)
    if least_cost(other) < CLEARLY_BETTER * cost and len(stated.groups) > 1:
        # An iteration may settle early. Where both fit alike, each is the best start for the other.
        near = NullSpace(other.linear.values, other.linear.vectors.conj())
        cost = max(float(stated.null_space(near).values[0]), 1e-15)
    return least_cost(other) / cost


def conjugated(task: Task) -> Task:
    """The task in the other time convention."""
    return replace(task, readings=task.readings.conj())
