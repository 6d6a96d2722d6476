"""Whether the readings fit better under another description, such as the other time convention.

Each description is first screened by its linear solution, under the first guess of the prior and
for its likeliest cables. One that passes is fitted in full, and must beat what stands.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from nfpr.retrieval.errors.linearisation import NONLINEAR_SHARE
from nfpr.retrieval.errors.selection import Likelihood
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.quality import GOOD_RESIDUAL
from nfpr.retrieval.score import Candidate, choose
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import first_problems
from nfpr.retrieval.task import Forward, Task
from nfpr.retrieval.vectors import squared_norm
from nfpr.runtime.log import report
from nfpr.terms.probe import ChannelGains

# Readings in the wrong time convention never give both so small a residual and so large a gap.
_DISTINCT_DB = 2.0
# Costs equal to within the first factor belong to the same rows, mirrored or rotated. Of twenty
# wrong descriptions, one may fit better by up to the second, as it offsets another fault.
AS_GOOD, CONVINCING = 1.3, 5.0
# Each channel costs two fits. The many of an arch are left at their guess.
_FEW_CHANNELS = 8


def screening_problem(task: Task, forward: Forward) -> PhaseProblem:
    """The problem by which a description is screened."""
    kept = np.ones(len(task.index), dtype=bool)
    problem = first_problems(task, forward.projector(task.errors, kept))[0][0]
    for term in filter(task.may_correct, task.errors.all_of(ChannelGains)):
        while len(term) <= _FEW_CHANNELS and (better := _with_better_cables(problem, term)):
            problem = better
    return problem


def _with_better_cables(problem: PhaseProblem, term: ChannelGains) -> PhaseProblem | None:
    """A Gauss-Newton step on each channel's gain and phase, if it makes the fit clearly better."""
    groups = problem.groups
    phases = unit_magnitude(problem.linear.vectors[:, 0]) if len(groups) > 1 else np.ones(1)
    readings, shapes = groups.coherent(phases), np.kron(term.shapes, [1, 1j])
    # A factor common to all rows cannot be told from the antenna's excitation.
    shapes -= np.average(shapes, axis=0, weights=np.abs(readings) ** 2)
    left = problem.respond(phases, readings[:, None] * np.c_[np.ones(len(shapes)), shapes])
    products = np.real(left.residuals.conj().T @ left.residuals)
    variance = NONLINEAR_SHARE * products[0, 0] + 1e-300
    likelihood = Likelihood(products[1:, 1:] / variance, products[0, 1:] / variance)
    step = likelihood.posterior(np.repeat(term.widths, 2)).mean
    if step @ products[0, 1:] < products[0, 0] * (1 - 1 / AS_GOOD):
        return None
    stepped = groups.observing(groups.observations * np.exp(-shapes @ step))
    other = phase_problem(problem.projector, stepped)
    return other if least_cost(other) < least_cost(problem) / AS_GOOD else None


def least_cost(problem: PhaseProblem) -> float:
    """The share of the observations' power that the linear solution leaves unexplained."""
    if len(problem.groups) > 1:
        return max(float(problem.linear.values[0]), 1e-15)
    return problem.fit(np.ones(1)).cost / squared_norm(problem.groups.norms)


def beats(name: str, other: State, state: State) -> bool:
    """Whether another description wins. It must do so clearly, or be good and simpler."""
    is_simpler = np.count_nonzero(other.errors.values) < np.count_nonzero(state.errors.values)
    is_simpler &= other.residual < GOOD_RESIDUAL
    candidates = [
        Candidate("as stated", state, state.penalised_score),
        Candidate(name, other, other.penalised_score + _margin(state) * (not is_simpler)),
    ]
    return choose("Description", candidates) is other


def _margin(state: State) -> float:
    """What a cost that is higher by ``AS_GOOD`` adds to the score."""
    return (len(state.kept) - len(state.groups) / 2) * math.log(AS_GOOD)


def could_be_conjugated(state: State) -> bool:
    """Whether the fit is poor enough, or its gap small enough, to try the other time convention."""
    is_distinct = state.null_space is None or state.null_space.gap_db > _DISTINCT_DB
    return not (state.groups.are_single or (state.residual < GOOD_RESIDUAL / 2 and is_distinct))


def time_convention(
    state: State, stated: PhaseProblem, task: Task, forward: Forward, is_corrected: bool = False
) -> Literal["stated", "other", "either"]:
    """The convention that fits. ``task`` is that of the conjugated readings.

    A wave that comes in differs from one that goes out by little more than a phase and a place for
    each element. So if the probe ``is_corrected``, the other convention gets the same chance.
    """
    other, cost = screening_problem(task, forward), least_cost(stated)
    if least_cost(other) < cost / AS_GOOD and len(stated.groups) > 1:
        # An iteration may stop early. Where both fit alike, each is the best start for the other.
        near = NullSpace(other.linear.values, other.linear.vectors.conj())
        cost = max(float(stated.null_space(near).values[0]), 1e-15)
    ratio = least_cost(other) / cost
    report(
        "Description",
        f"the other time convention's linear solution costs {ratio:.3g} times as much",
    )
    if ratio > (CONVINCING if is_corrected else AS_GOOD):
        return "stated"
    if ratio > 1 / AS_GOOD and not is_corrected:
        return "either"
    if beats("the other time convention", found := fit_readings(task, forward), state):
        return "other"
    return "either" if found.penalised_score < state.penalised_score + _margin(state) else "stated"


def conjugated(task: Task) -> Task:
    """The task in the other time convention."""
    return replace(task, readings=task.readings.conj())
