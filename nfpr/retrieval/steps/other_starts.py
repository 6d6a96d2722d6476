"""The multistart that looks for a better minimum of the phases, and for rivals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import deviation, unit_magnitude
from nfpr.retrieval.learning.rank import counted_redundancy, is_amply_sampled, rival_cost
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import NullSpace
from nfpr.retrieval.quality import GARBLED_RESIDUAL
from nfpr.retrieval.score import Candidate, choose, cost_score
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import FEW_GROUPS, first_phases
from nfpr.runtime.progress import stage
from nfpr.terms.probe import ChannelPhases

# Beyond this RD from a clear linear solution, the refinement may have left its basin.
_FAR_FROM_LINEAR = 0.1
# A rival's misfit may exceed the best one's by this many of its standard deviations.
_RIVAL_DEVIATIONS = 4.0
# On measured spheres, each step was a fifth to two thirds as long as the last.
_MOST_NEWTON_STEPS = 8


def try_other_starts(state: State, attempt: int) -> tuple[State, bool]:
    """The best minimum, and whether it is a new one.

    A rival that fits about as well counts as error. Each ``attempt`` draws other starts.
    """
    if len(state.groups) == 1 or is_hopeless(state):
        return state, False
    problem, null_space = state.problem, None
    if not state.groups.are_single and state.rivals is None:
        null_space = vars(problem).get("linear") or problem.null_space(_near(state))
    minima = [state]
    with stage("Trying other starts") as advance:
        for start in _starts(state, null_space, attempt):
            minima.append(state.refined(problem, start))
            advance()
    best = min(minima, key=lambda other: other.fit.cost)
    if any(_is_rival(o, best) and best.deviation_from(o) > best.residual for o in minima):
        minima = [_finished(other) if _is_rival(other, best) else other for other in minima]
    names = ["what stands", *(f"start {number}" for number in range(1, len(minima)))]
    scores = [cost_score(problem, other.fit.cost) for other in minima]
    state, best = minima[0], choose("Other starts", map(Candidate, names, minima, scores))
    found = replace(_in_phase_with(best, state), null_space=null_space)
    if not _is_rival(state, best) and best.deviation_from(state) > best.residual + 1e-9:
        return found, True
    rivals = [other for other in (*minima, *_reversed(state)) if _is_rival(other, best)]
    ambiguity = max(map(best.deviation_from, rivals), default=0.0)

    def apart_from(other: State) -> float:
        return deviation(other.coherent, best.coherent, state.apart)

    found = replace(found, ambiguity_apart=max(map(apart_from, rivals), default=0.0))
    if state.rivals is not None:
        distances = map(apart_from, minima[: 1 + len(state.rivals)])
        found = replace(found, runner_up=sorted(distances)[1])
    return replace(found, diagnosis=state.diagnosis, ambiguity=ambiguity), False


def _finished(state: State) -> State:
    """Converge fully to the local minimum, by Newton steps.

    A descent stops when its progress is small against the noise. In a flat valley that is far from
    the minimum, at a place that depends on rounding, and two such places would pass for two minima.
    """
    problem = state.problem
    for _ in range(0 if problem.is_direct or state.rivals else _MOST_NEWTON_STEPS):
        phases, length = problem.newton_step(state.group_phases, state.fit)
        if (fit := problem.fit(phases)).cost >= state.fit.cost:
            break
        state = replace(state, group_phases=phases, fit=fit)
        if length < state.residual / 10:
            break
    return state


def is_hopeless(state: State) -> bool:
    """Whether a large scan's residual is still very high after its errors have been corrected.

    No false minimum leaves that much, so the description is wrong and the costly steps cannot help.
    """
    return len(state.groups) > FEW_GROUPS and state.residual > GARBLED_RESIDUAL


def _near(state: State) -> NullSpace:
    """A guess of the null space: the phases found, and a second vector."""
    earlier, own = state.null_space, state.groups.norms * state.group_phases
    second = state.problem.random_vectors(1)[:, 0] if earlier is None else earlier.vectors[:, 1]
    return NullSpace(np.zeros(2), np.column_stack([own, second]))


def _starts(state: State, null_space: NullSpace | None, attempt: int) -> Iterator[Complex]:
    problem, groups, first = state.problem, state.groups, 3 * attempt + 1
    if state.rivals is not None:
        yield from (*state.rivals, *problem.unsure_starts(state.group_phases))
        return
    if null_space is not None and null_space.is_clear(groups.norms):
        yield from problem.unsure_starts(state.group_phases)
        linear = unit_magnitude(null_space.vectors[:, 0])
        if deviation(groups.coherent(linear), state.coherent) > _FAR_FROM_LINEAR:
            yield linear
        return
    for seed in range(first, first + (3 if len(groups) <= FEW_GROUPS else 1)):
        if null_space is None:
            yield unit_magnitude(problem.random_vectors(1, seed)[:, 0])
        else:
            yield problem.relax(null_space, seed)


def _in_phase_with(other: State, state: State) -> State:
    """A fitted leakage is tied to the global phase of its state, so align that phase first."""
    if other is state:
        return state
    turn, fit = unit_magnitude(np.vdot(other.coherent, state.coherent)), other.fit
    fit = fit._replace(x=turn * fit.x, weighted=turn * fit.weighted)
    return replace(other, group_phases=turn * other.group_phases, fit=fit)


def _reversed(state: State) -> Iterator[State]:
    """The minimum with some channels' signs reversed, if the cables may have any length."""
    task, errors = state.task, state.errors
    for term in errors.all_of(ChannelPhases):
        values = errors.values[errors.own(term)]
        if task.reversible is not None and (task.self_calibrate or term.step_length(values) > 1):
            flipped = term.corrected(np.pi * task.reversible, state.corrected, state.corrected)
            groups = state.groups.observing(flipped[state.kept])
            problem = phase_problem(state.problem.projector, groups)
            yield state.refined(problem, first_phases(problem))


def _is_rival(other: Estimate, best: Estimate) -> bool:
    """Where the noise is well measured, a rival must also leave no more of it than chance would."""
    groups = best.groups
    if other.fit.cost > rival_cost(best.model, best.fit):
        return False
    if groups.are_single or not is_amply_sampled(best.model, groups):
        return True
    chance = _RIVAL_DEVIATIONS / np.sqrt(counted_redundancy(best.model, groups))
    return bool(other.fit.misfit < best.fit.misfit * (1 + chance))
