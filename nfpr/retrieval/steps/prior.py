"""Lead the prior and the level of the noise to the maximum of the evidence."""

import math
from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups, deviation
from nfpr.retrieval.learning.evidence import at_fixed_phases, compare_powers, inflate_prior, updated
from nfpr.retrieval.learning.rank import TELLING_REDUNDANCY, at_noise, is_amply_sampled
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.projectors.contract import Projector, drop_caches
from nfpr.retrieval.state import State

_MOST_UPDATES = 6
# The prior has settled if an update would gain less log-likelihood for each degree of freedom.
# This is what an error of 2 dB in every variance costs.
_SETTLED_GAIN = 0.1
# The phases have settled if they moved the readings by less than this many residuals.
_SETTLED_MOVE = 0.5
# A sparse scan starts from more noise than any range has, and lowers λ by at most this factor.
_HIGH_NOISE, _LONGEST_DESCENT = 0.05, 6.0


def learn_prior(state: State) -> State | None:
    """Learn again, if the readings or their phases have moved since the last time."""
    if state.task.rank or not state.model.noise.is_white or (state.white and not state.pooling):
        return None
    coherent, before = state.coherent, state.learnt_from
    move = np.inf
    if before is not None and len(before) == len(coherent):
        move = deviation(coherent, before) / max(state.residual, 1e-300)
    if move < _SETTLED_MOVE:
        return None
    if state.redundant is not None or not is_amply_sampled(state.model, state.groups):
        return _in_a_sparse_scan(state)
    return with_prior_learnt(state, state.groups, state.group_phases, move)


def with_prior_learnt(
    state: State, groups: Groups, phases: Complex, move: float | None = None
) -> State:
    """The minimum under the prior that suits some groups with these phases.

    ``move`` is given if they are the state's own, which then stands unless a new prior matters.
    """
    model, pooling, coherent = state.model, state.pooling, groups.coherent(phases)
    if state.task.rank or state.redundant is not None or not is_amply_sampled(model, groups):
        redundant = state.redundant and math.inf
        return state.refined(
            phase_problem(model, groups), phases, learnt_from=None, redundant=redundant
        )
    for count in range(_MOST_UPDATES):
        update = at_fixed_phases(model, groups, phases, pooling)
        # One variance for all unknowns hardly moves the phases until it is off by a factor of two.
        if move and not count:
            at_stake = update.gain * (move if pooling else _SETTLED_MOVE / 2)
            if at_stake < _SETTLED_GAIN * _SETTLED_MOVE:
                return replace(state, learnt_from=coherent)
            state.problem.release()
        drop_caches(model)
        model = updated(model, update, noise_too=False)
        if update.gain < _SETTLED_GAIN or not is_amply_sampled(model, groups):
            break
    is_sparse = not is_amply_sampled(model, groups)
    is_plain = is_sparse or len(groups) == 1 or groups.are_mostly_single or not pooling
    wide = model if is_plain else inflate_prior(model, coherent)
    is_done = not is_sparse and (pooling or update.gain < _SETTLED_GAIN)
    learnt_from = coherent if is_done else None
    return state.refined(phase_problem(wide, groups), phases, model=model, learnt_from=learnt_from)


def _in_a_sparse_scan(state: State) -> State:
    """With few rows to spare, any small λ explains the data, noise and all.

    So λ comes down from above, and every draw has its phases refitted. It stops at the largest
    value that the data support, or where the residual is about to vanish: noise below that level
    cannot be ruled out.
    """
    model, groups = state.model, state.groups

    def screening_problem(better: Projector, redundant: float) -> State:
        state.problem.release()
        problem, phases = phase_problem(better, groups), state.group_phases
        return state.refined(problem, phases, model=better, redundant=redundant, learnt_from=None)

    update = compare_powers(state.problem, state.group_phases, state.pooling)
    shaped = model.remodelled(model.scales * np.sqrt(update.prior / update.mean_prior))
    if state.redundant is None:
        return screening_problem(at_noise(shaped, _HIGH_NOISE), math.inf)
    factor = min(1 / update.mean_prior, model.power / model.regularisation)
    if update.redundant < 0.9 * state.redundant and factor < 1:
        would_vanish = model.shape[0] - model.shape[1] - len(groups) / 2 < 0
        is_vanishing = would_vanish and update.redundant < TELLING_REDUNDANCY
        factor = 1 if is_vanishing else max(factor, 1 / _LONGEST_DESCENT)
    better = shaped.regularised(factor * model.regularisation)
    ratio = model.regularisation / better.regularisation
    if max(update.shape_gain, ratio - 1 - math.log(ratio)) < _SETTLED_GAIN:
        return replace(state, learnt_from=state.coherent, redundant=math.inf)
    return screening_problem(better, update.redundant if factor != 1 else math.inf)
