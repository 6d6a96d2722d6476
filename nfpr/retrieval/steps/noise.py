"""Refine the phases for a range whose errors are not white.

Real errors are uneven and partly smooth. Weighted alike, the largest of them pull the phases
along whatever G constrains least. So the noise is learnt cell by cell. Where the prior has
taken those errors in instead, it is learnt in finer zones.
"""

from dataclasses import replace

from nfpr.retrieval.assessment.uncertainty import error_by_levels, propagated_error
from nfpr.retrieval.learning.evidence import at_fixed_phases, inflate_prior, kurtosis, updated
from nfpr.retrieval.learning.rank import is_amply_sampled
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import is_hopeless
from nfpr.runtime.progress import stage
from nfpr.units import decibels

# Below this residual, what is left is rounding or the model's own limit, not the range's noise.
_LEAST_NOISE = 3e-4
# Weights may move the solution by this many times its error, as the model predicts it or as the
# levels show it. On the measured arch, a larger move came from phase errors taken for noise.
_FURTHEST_MOVE, _FURTHEST_BY_LEVELS = 5.0, 2.0
# A finer prior paid on measured spheres whose readings have a kurtosis below the first, and whose
# linear |ψ| ripples by the second above the residual.
_NO_BEAM, _WEAK_HOLD_DB = 4.0, 12.0


def weigh_noise(state: State) -> State | None:
    """Learn the noise once the rest has settled, and again if the phases find another minimum."""
    white, groups, phases = state.white or state, state.groups, state.group_phases
    if state.white and state.learnt_from is not None:
        return None
    if state.task.rank or state.race or groups.are_single or white.residual < _LEAST_NOISE:
        return None
    if is_hopeless(white) or not is_amply_sampled(white.model, groups):
        return None
    update = at_fixed_phases(white.model, groups, phases, state.pooling)
    if not update.finds_uneven_noise:
        return None if state.white else _with_a_finer_prior(state)
    model = updated(white.model, update, noise_too=True)
    state = replace(state, model=model, white=white, learnt_from=state.coherent)
    if len(groups) == 1:
        return state
    # The weights loosen the data's hold on the beam, and the prior's must loosen with it.
    margin = max(kurtosis(groups.observations), 1) ** 0.5
    is_clear = white.null_space is None or white.null_space.is_clear(white.groups.norms)
    with stage("Weighting by the noise"):
        for _ in range(model.noise.rounds):
            for _ in range(2):
                update = at_fixed_phases(model, groups, state.group_phases, state.pooling)
                model = updated(model, update, noise_too=True)
            wide = inflate_prior(model, groups.observations)
            problem = phase_problem(wide.regularised(wide.regularisation / margin), groups)
            state = state.refined(problem, state.group_phases, model=model, is_vetted=is_clear)
    return replace(state, ambiguity=white.ambiguity * is_clear)


def _with_a_finer_prior(state: State) -> State | None:
    """It pays where the phases are the larger error. With a beam, no prior is trusted that far."""
    finer, null_space, groups = state.forward.finer_pooling, state.null_space, state.groups
    if finer is None or null_space is None or kurtosis(groups.observations) > _NO_BEAM:
        return None
    if null_space.ripple_db(groups.norms) < decibels(state.residual) + _WEAK_HOLD_DB:
        return None
    return replace(state, pooling=finer, white=state, learnt_from=None)


def without_runaway(state: State) -> State:
    """The state, or the phases for white noise if the weights led them too far from those."""
    white = state.white
    if white is None or state.problem is white.problem or state.model.noise.is_white:
        return state
    standing, move = replace(white, model=state.model, white=white), white.deviation_from(state)
    if move < _FURTHEST_MOVE * propagated_error(standing):
        return state
    return state if move < _FURTHEST_BY_LEVELS * error_by_levels(white) else standing
