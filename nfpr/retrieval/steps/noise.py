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
from nfpr.retrieval.steps.other_starts import is_hopeless, try_other_starts
from nfpr.retrieval.steps.prior import try_prior
from nfpr.runtime.log import report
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


def weigh_noise(state: State) -> State:
    """The state with its ``weighted`` one, if the noise is uneven or a finer prior wins."""
    groups = state.groups
    if state.task.rank or state.rivals or groups.are_single or state.residual < _LEAST_NOISE:
        return state
    if is_hopeless(state) or not is_amply_sampled(state.model, groups):
        return state
    update = at_fixed_phases(state.model, groups, state.group_phases, state.prior)
    if not update.finds_uneven_noise:
        report("Noise", "even")
        return replace(state, weighted=_with_a_finer_prior(state))
    weighted = replace(state, model=updated(state.model, update, noise_too=True))
    if len(groups) > 1:
        weighted = _without_runaway(_reweighted(weighted), state)
    report("Noise", "uneven, and weighted")
    return replace(state, weighted=weighted)


def _reweighted(state: State) -> State:
    """Iteratively reweighted least squares."""
    model, groups, before = state.model, state.groups, state
    # The weights lower the influence of the beam's readings, so its prior must widen as well.
    margin = max(kurtosis(groups.observations), 1) ** 0.5
    with stage("Weighting by the noise"):
        for _ in range(model.noise.rounds):
            for _ in range(2):
                update = at_fixed_phases(model, groups, state.group_phases, state.prior)
                model = updated(model, update, noise_too=True)
            wide = inflate_prior(model, groups.observations)
            problem = phase_problem(wide.regularised(wide.regularisation / margin), groups)
            state = state.refined(problem, state.group_phases, model=model)
    if before.null_space is None or before.null_space.is_clear(groups.norms):
        return replace(state, ambiguity=before.ambiguity, ambiguity_apart=before.ambiguity_apart)
    return try_other_starts(state, 1)[0]


def _with_a_finer_prior(state: State) -> State | None:
    """Try a finer prior if the phases dominate the error, and the antenna has no strong beam."""
    finer, null_space, groups = state.forward.finer_prior, state.null_space, state.groups
    if finer is None or null_space is None or kurtosis(groups.observations) > _NO_BEAM:
        return None
    if null_space.ripple_db(groups.norms) < decibels(state.residual) + _WEAK_HOLD_DB:
        return None
    best = try_prior(state, replace(state, prior=finer), "a finer prior")
    return None if best is state else try_other_starts(best, 1)[0]


def _without_runaway(weighted: State, white: State) -> State:
    """The weighted state, or the phases for white noise if the weights led too far from those."""
    standing, move = replace(white, model=weighted.model), white.deviation_from(weighted)
    if move < _FURTHEST_MOVE * propagated_error(standing):
        return weighted
    return weighted if move < _FURTHEST_BY_LEVELS * error_by_levels(white) else standing
