"""Where the search for the phases starts."""

import math
from collections.abc import Iterator

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups, unit_magnitude
from nfpr.retrieval.learning.rank import at_rank
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.phases.problem import CLEAR_GAP_DB, NullSpace, PhaseProblem
from nfpr.retrieval.phases.spectral import spectral_start
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.quality import GARBLED_RESIDUAL, GOOD_RESIDUAL
from nfpr.retrieval.score import Candidate, choose, cost_score
from nfpr.retrieval.state import State, minimum
from nfpr.retrieval.steps.magnitudes import start_magnitudes
from nfpr.retrieval.task import Forward, Task
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelPhases

# A start costs little up to this many groups, or this many channels.
FEW_GROUPS, _FEW_CHANNELS = 1000, 16
# A null vector that ripples by less than this has no zeros, and so no phase vortices.
_ROUGH_RIPPLE_DB = -15.0
# A linear solution says little in a sparse scan. So a guess of the cables must also beat equal
# cables in the plain fit, unless that is costly and the guess lowers the cost to this share.
_DECISIVE = 0.25


def first_states(
    task: Task, forward: Forward, known: ErrorModel | None = None
) -> Iterator[tuple[str, State]]:
    """The minima below the linear solution, under the first guess of the prior, with names."""
    kept = np.ones(len(task.index), dtype=bool)
    model = forward.projector(known or task.errors, kept)
    model = at_rank(model, task.rank) if task.rank else model

    def state(problem: PhaseProblem, errors: ErrorModel, start: Complex | None) -> State:
        groups, ones = problem.groups, np.ones(len(problem.groups), dtype=complex)
        has_null_space = start is not None and len(groups) > 1 and not groups.are_single
        unrefined = {"problem": problem, "group_phases": ones}
        return State(
            **(
                unrefined | {"fit": problem.fit(ones)} if start is None else minimum(problem, start)
            ),
            model=problem.projector,
            null_space=problem.linear if has_null_space else None,
            task=task,
            forward=forward,
            errors=errors,
            kept=kept,
            corrected=groups.observations,
            prior=forward.free_prior if task.groups.are_mostly_single else forward.plain_prior,
        )

    groups = task.groups
    if groups.are_mostly_single and not task.rank and forward.guesses(abs(groups.observations)):
        yield "", start_magnitudes(state(phase_problem(model, groups), task.errors, None))
        return
    for problem, errors in first_problems(task, model, known):
        name = " with first values for the cables" * bool(errors.values.any())
        yield name, state(problem, errors, first_phases(problem))


def first_problems(
    task: Task, model: Projector, known: ErrorModel | None = None
) -> list[tuple[PhaseProblem, ErrorModel]]:
    """The problem for equal cables or, if they fit poorly, for the best guess. Both, if in doubt.

    Where the scan leaves their phases open, the prior would adapt to a guess and then confirm it.
    Along an arch the errors of a guess add up, so there it is the last resort.
    """

    def posed(errors: ErrorModel) -> tuple[PhaseProblem, ErrorModel]:
        read = task.groups.observations
        return phase_problem(model, task.groups.observing(errors.corrected(read, read))), errors

    first = posed(known or task.errors)
    cables = task.errors.all_of(ChannelPhases) if task.self_calibrate is not False else []
    guesses = [
        task.errors.with_values(term, guess)
        for term in cables
        for guess in task.cable_guesses
        if term.step_length(term.wrapped(guess)) > 0.1
    ]
    if known is not None or not guesses:
        return [first]
    least = _linear_residual(first[0])
    if least < (GOOD_RESIDUAL if len(cables[0]) <= _FEW_CHANNELS else GARBLED_RESIDUAL):
        return [first]

    def scored(name: str, start: tuple[PhaseProblem, ErrorModel], odds: float) -> Candidate:
        score = cost_score(start[0], (odds * _linear_residual(start[0])) ** 2)
        return Candidate(name, start, score)

    others = (scored(f"guess {n}", posed(errors), 1.25) for n, errors in enumerate(guesses, 1))
    best = choose("Cables", [scored("equal", first, 1), *others])
    is_clear = _linear_residual(best[0]) < math.sqrt(_DECISIVE) * least
    is_clear &= len(task.groups) > FEW_GROUPS
    return [best] if is_clear or best is first else [best, first]


def _linear_residual(problem: PhaseProblem) -> float:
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
