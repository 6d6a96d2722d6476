"""Where the search for the phases starts, and the multistart that vets where it ends."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.learning.rank import at_rank, counted_redundancy, is_amply_sampled, rival_cost
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import CLEAR_GAP_DB, NullSpace, PhaseProblem
from nfpr.retrieval.phases.spectral import spectral_start
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.state import Race, State, minimum
from nfpr.retrieval.task import Forward, Task
from nfpr.runtime.progress import stage
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelPhases

# Measured scans that are described rightly leave less than the first of the readings unexplained.
# Beyond the second, the readings have little to do with their description.
POOR_RESIDUAL, GARBLED_RESIDUAL = 0.03, 0.3
# A start costs little up to this many groups, or this many channels.
_FEW_GROUPS, _FEW_CHANNELS = 1000, 16
# A null vector that ripples by less than this has no zeros, and so no phase vortices.
_ROUGH_RIPPLE_DB = -15.0
# Beyond this RD from a clear linear solution, the refinement may have left its basin.
_FAR_FROM_LINEAR = 0.1
# A rival's misfit may exceed the best one's by this many of its standard deviations.
_RIVAL_DEVIATIONS = 4.0
# On measured spheres, each step was a fifth to two thirds as long as the last.
_MOST_NEWTON_STEPS = 8


def first_state(task: Task, forward: Forward, known: ErrorModel | None = None) -> State:
    """The minimum below the linear solution, under the first guess of the prior."""
    kept = np.ones(len(task.index), dtype=bool)
    model = forward.projector(known or task.errors, kept)
    model = at_rank(model, task.rank) if task.rank else model
    has_guesses = task.groups.are_mostly_single and forward.guesses(abs(task.groups.observations))
    if is_raced := bool(has_guesses and not task.rank):
        problem, errors = phase_problem(model, task.groups), task.errors
        phases = np.ones(len(problem.groups), dtype=complex)
        start: dict[str, Any] = {
            "problem": problem,
            "group_phases": phases,
            "fit": problem.fit(phases),
        }
    else:
        problem, errors = first_problem(task, model, known)
        problem = problem if task.rank else _loosened(problem)
        start = minimum(problem, first_phases(problem))
    groups = problem.groups
    return State(
        **start,
        model=problem.projector,
        null_space=None if is_raced or len(groups) == 1 or groups.are_single else problem.linear,
        race=Race() if is_raced else None,
        task=task,
        forward=forward,
        errors=errors,
        kept=kept,
        corrected=groups.observations,
        pooling=forward.pooling,
    )


def first_problem(
    task: Task, model: Projector, known: ErrorModel | None = None
) -> tuple[PhaseProblem, ErrorModel]:
    """The problem for equal cables, unless they fit poorly and a guess fits clearly better.

    Where the scan leaves their phases open, the prior would adapt to a guess and then confirm it.
    Along an arch the errors of a guess add up, so there it is the last resort.
    """
    if known is not None:
        read = task.groups.observations
        return phase_problem(model, task.groups.observing(known.corrected(read, read))), known
    best = phase_problem(model, task.groups), task.errors
    cables = task.errors.all_of(ChannelPhases) if task.self_calibrate is not False else []
    guesses = [
        g for term in cables for g in task.cable_guesses if term.step_length(term.wrapped(g)) > 0.1
    ]
    if not guesses:
        return best
    least = rough_residual(best[0])
    if least < (POOR_RESIDUAL if len(cables[0]) <= _FEW_CHANNELS else GARBLED_RESIDUAL):
        return best
    least *= 0.8
    for guess in guesses:
        errors, read = task.errors.with_values(cables[0], guess), task.groups.observations
        problem = phase_problem(model, task.groups.observing(errors.corrected(read, read)))
        if (residual := rough_residual(problem)) < least:
            best, least = (problem, errors), residual
    return best


def rough_residual(problem: PhaseProblem) -> float:
    """What the linear solution leaves unexplained, against the observations."""
    groups = problem.groups
    phases = unit_magnitude(problem.linear.vectors[:, 0]) if len(groups) > 1 else np.ones(1)
    return float(np.sqrt(problem.fit(phases).misfit) / np.linalg.norm(groups.norms))


def first_phases(problem: PhaseProblem) -> Complex:
    """A start that needs no guess: the linear solution or, if that is doubtful, a relaxed one."""
    groups, projector = problem.groups, problem.projector
    if len(groups) == 1:
        return np.ones(1, dtype=complex)
    if groups.are_single:
        start = spectral_start(projector, np.abs(groups.observations))
        return unit_magnitude(groups.adjoint @ projector.forward(start))
    if _is_a_start(problem.linear, groups):
        return unit_magnitude(problem.linear.vectors[:, 0])
    return problem.relax(problem.linear, 0)


def _is_a_start(null_space: NullSpace, groups: Groups) -> bool:
    has_a_gap = null_space.gap_db >= CLEAR_GAP_DB
    return has_a_gap and null_space.ripple_db(groups.norms) < _ROUGH_RIPPLE_DB


def _loosened(problem: PhaseProblem) -> PhaseProblem:
    """The problem for less noise, if it is the guessed prior that blurs the linear solution.

    A large scan holds smooth phases so weakly that a poor prior can pull vortices into them. Such
    a fit costs several times what the guess expects, and the prior has most of that cost.
    """
    groups, model = problem.groups, problem.projector
    if len(groups) <= _FEW_GROUPS or groups.are_single or _is_a_start(problem.linear, groups):
        return problem
    blurred = problem.linear
    fit = model.fit(groups.basis @ blurred.vectors[:, 0])
    expected = model.regularisation * model.shape[0] / model.power
    if fit.cost < max(5 * expected, 2.5 * fit.misfit) or not is_amply_sampled(model, groups):
        return problem
    problem.release()
    groups.coarse_matrix = None
    problem = phase_problem(model.regularised(0.003 * model.regularisation), groups)
    problem.linear = problem.null_space(blurred)
    return problem


def try_other_starts(state: State) -> State | None:
    """Compare the minimum with those below other starts, until a round finds no better one.

    A rival that fits about as well counts as error.
    """
    if state.is_vetted or len(state.groups) == 1 or is_hopeless(state):
        return None
    problem, null_space = state.problem, None
    if not state.groups.are_single and not state.race:
        null_space = vars(problem).get("linear") or problem.null_space(_near(state))
    starts, others = _starts(state, null_space), []
    with stage("Trying other starts") as advance:
        for start in starts:
            others.append(state.refined(problem, start))
            advance()
    best = min([state, *others], key=lambda other: other.fit.cost)
    if any(_is_rival(o, best) and best.deviation_from(o) > best.residual for o in (state, *others)):
        state, *others = (_finished(o) if _is_rival(o, best) else o for o in (state, *others))
        best = min([state, *others], key=lambda other: other.fit.cost)
    found = _in_phase_with(best, state)
    found = replace(found, null_space=null_space, starts_tried=state.starts_tried + len(others))
    if not _is_rival(state, best) and best.deviation_from(state) > best.residual + 1e-9:
        return replace(found, learnt_from=None)
    rivals = [other for other in (state, *others, *_reversed(state)) if _is_rival(other, best)]
    ambiguity = max(map(best.deviation_from, rivals), default=0.0)
    if state.race:
        finalists = [state, *others[: len(state.race.rivals)]]
        found = replace(found, runner_up=sorted(map(best.deviation_from, finalists))[1])
    return replace(found, diagnosis=state.diagnosis, is_vetted=True, ambiguity=ambiguity)


def _finished(state: State) -> State:
    """The state at the very bottom of its valley.

    A descent stops when its gains drown in the noise. Along a flat valley that is far from the
    bottom, at a place that depends on the rounding, and two such places would pass for two minima.
    """
    problem = state.problem
    for _ in range(0 if problem.is_direct or state.race else _MOST_NEWTON_STEPS):
        phases, length = problem.newton_step(state.group_phases, state.fit)
        if (fit := problem.fit(phases)).cost >= state.fit.cost:
            break
        state = replace(state, group_phases=phases, fit=fit)
        if length < state.residual / 10:
            break
    return state


def is_hopeless(state: State) -> bool:
    """Whether a large scan is still garbled, although its errors have been weighed.

    No false minimum leaves that much, so the dear steps would only polish a wrong description.
    """
    return len(state.groups) > _FEW_GROUPS and state.residual > GARBLED_RESIDUAL


def _near(state: State) -> NullSpace:
    """A guess of the null space: the phases found, and a second vector."""
    earlier, own = state.null_space, state.groups.norms * state.group_phases
    second = state.problem.random_vectors(1)[:, 0] if earlier is None else earlier.vectors[:, 1]
    return NullSpace(np.zeros(2), np.column_stack([own, second]))


def _starts(state: State, null_space: NullSpace | None) -> Iterator[Complex]:
    problem, groups, first = state.problem, state.groups, state.starts_tried + 1
    if state.race:
        yield from (*state.race.rivals, *problem.unsure_starts(state.group_phases))
        return
    if null_space is not None and null_space.is_clear(groups.norms):
        yield from problem.unsure_starts(state.group_phases)
        linear = unit_magnitude(null_space.vectors[:, 0])
        if deviation(groups.coherent(linear), state.coherent) > _FAR_FROM_LINEAR:
            yield linear
        return
    for seed in range(first, first + (3 if len(groups) <= _FEW_GROUPS else 1)):
        if null_space is None:
            yield unit_magnitude(problem.random_vectors(1, seed)[:, 0])
        else:
            yield problem.relax(null_space, seed)


def _in_phase_with(other: State, state: State) -> State:
    """A leakage has the global phase of the state that it was found in."""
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
