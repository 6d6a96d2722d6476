"""Change to unknowns that suit the fit better: more modes, another centre, another aperture."""

import numpy as np

from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import GARBLED_RESIDUAL, first_phases

# Phases from a fit that leaves more than this unexplained may hold vortices, which stay.
_USEFUL_RESIDUAL = 0.1


def revise_unknowns(state: State) -> State | None:
    """The phases, the error terms, the kept rows and the level of the noise carry over."""
    residual, model = state.residual, state.model
    may_be_the_probe = residual > GARBLED_RESIDUAL and state.errors.terms and not state.diagnosis
    if state.task.rank or state.white or may_be_the_probe:
        return None
    is_useful = residual < _USEFUL_RESIDUAL
    forward = state.forward.revised(state.unknowns, model.scales**2, residual)
    if forward is None:
        return None
    state.problem.release()
    model = forward.projector(state.errors, state.kept)
    if is_useful:
        guessed = np.sqrt(model.regularisation * model.shape[0] / model.power)
        model = at_noise(model, max(residual, guessed / 10))
    state.groups.coarse_matrix = None
    problem = phase_problem(model, state.groups)
    is_kept = is_useful or state.race or state.groups.are_single
    return state.refined(
        problem,
        state.group_phases if is_kept else first_phases(problem),
        forward=forward,
        pooling=forward.pooling,
        model=model,
        learnt_from=None,
        redundant=None,
    )
