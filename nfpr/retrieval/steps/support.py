"""Candidates for the source support: more modes, another centre, another aperture."""

import numpy as np

from nfpr.retrieval.learning.rank import at_noise
from nfpr.retrieval.limits import MATTERS_DB
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.quality import GARBLED_RESIDUAL, POOR_RESIDUAL
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.prior import learn_prior
from nfpr.retrieval.steps.starts import first_phases
from nfpr.retrieval.task import Forward
from nfpr.runtime.log import report


def revise_support(state: State) -> State:
    """The first revision that wins. A very high residual may be the probe's fault, and is left."""
    return state if _may_be_the_probe(state) else _revised(state)


def revise_garbled_support(state: State) -> State:
    """The first revision that wins, for a very high residual that no error term explains."""
    return _revised(state) if _may_be_the_probe(state) else state


def _may_be_the_probe(state: State) -> bool:
    return state.residual > GARBLED_RESIDUAL and bool(state.errors.terms)


def _revised(state: State) -> State:
    if state.task.rank:
        return state
    for forward in state.forward.revisions(state.unknowns, state.model.scales**2, state.left):
        other = _with_unknowns(state, forward)
        # Modes at the limit of the sampling can fit errors by swinging between the samples, which
        # the score cannot see. A better support needs them less.
        most = max(state.forward.aliasing(state.unknowns), 10 ** (MATTERS_DB / 20))
        if forward.aliasing(other.unknowns) > most:
            report("Support", f"{forward} would need more of the highest degree")
        elif state.or_better("Support", str(forward), other) is other:
            return other
    return state


def _with_unknowns(state: State, forward: Forward) -> State:
    """The corrections and the kept rows carry over, and the phases and the noise of a fair fit."""
    state.problem.release()
    model, groups = forward.projector(state.errors, state.kept), state.groups
    if is_fair := state.residual < POOR_RESIDUAL:
        guessed = np.sqrt(model.regularisation * model.shape[0] / model.power)
        model = at_noise(model, max(state.residual, guessed / 10))
    groups.coarse_matrix = None
    problem = phase_problem(model, groups)
    is_kept = is_fair or state.rivals is not None or groups.are_single
    phases = state.group_phases if is_kept else first_phases(problem)
    prior = forward.free_prior if state.prior is state.forward.free_prior else forward.plain_prior
    other = state.refined(
        problem, phases, forward=forward, prior=prior, model=model, is_sparse=False
    )
    return learn_prior(other)
