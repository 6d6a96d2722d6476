"""Lead the prior and the level of the noise to the maximum of the evidence."""

import math
from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups, deviation
from nfpr.retrieval.learning.evidence import at_fixed_phases, compare_powers, inflate_prior, updated
from nfpr.retrieval.learning.priors import FreePrior
from nfpr.retrieval.learning.rank import TELLING_REDUNDANCY, at_noise, is_amply_sampled
from nfpr.retrieval.phases.choice import phase_problem
from nfpr.retrieval.projectors.contract import Projector, drop_caches
from nfpr.retrieval.score import Candidate, choose, cost_score
from nfpr.retrieval.state import State

_MOST_UPDATES, _MOST_ROUNDS = 6, 24
# The prior has converged if an update would gain less log-likelihood for each degree of freedom.
# The first is what an error of 2 dB in every variance costs. Below the second, none is made.
_SMALL_GAIN, _NO_GAIN = 0.1, 0.002
# The phases have converged if they moved the readings by less than this many residuals.
_SMALL_MOVE = 0.5
# A sparse scan starts from more noise than any range has, and lowers λ by at most this factor.
_HIGH_NOISE, _LONGEST_DESCENT = 0.05, 6.0


def learn_first_prior(start: State) -> State:
    """The plain fit, or at once that with a free prior if the start's phases already call for it.

    A prior that misses much of a real antenna would bend those phases before it lost.
    """
    free, groups, phases = start.forward.free_prior, start.groups, start.group_phases
    if start.prior is free or start.task.rank or len(groups) == 1:
        return learn_prior(start)
    if not is_amply_sampled(start.model, groups):
        return learn_prior(start)
    states = [replace(start, prior=prior) for prior in (start.prior, free)]
    states = [replace(state, model=_updated_model(state, groups, phases)) for state in states]
    return learn_prior(_better_at_fixed_phases(*states), groups, phases)


def free_the_prior(state: State) -> State:
    """The candidate with a variance for each neighbourhood of unknowns.

    It starts with no unknown below the noise, since MacKay's rule hardly raises one that is.
    """
    free, model = state.forward.free_prior, state.model
    if free is None or state.prior is free or state.task.rank:
        return state
    lifted = model.remodelled(model.scales / np.sqrt(model.signal_to_noise.clip(1e-100, 1)))
    return try_prior(state, replace(state, model=lifted, prior=free), "a free prior")


def try_prior(state: State, other: State, name: str) -> State:
    """The ``other`` state with its prior learnt, if it then wins. The phases follow it last."""
    groups, phases = state.groups, state.group_phases
    if not state.is_sparse and len(groups) > 1:
        other = replace(other, model=_updated_model(other, groups, phases))
        if _better_at_fixed_phases(state, other) is state:
            return state
    other = learn_prior(other, groups, phases)
    return state.or_better("Prior", name, other, _penalty(other) - _penalty(state))


def _better_at_fixed_phases(simple: State, free: State) -> State:
    def scored(name: str, state: State) -> Candidate[State]:
        score = cost_score(state.problem, state.model.fit(state.coherent).cost)
        return Candidate(name, state, score + state.model.log_determinant + _penalty(state))

    return choose("Prior at fixed phases", [scored("simple", simple), scored("freer", free)])


def _penalty(state: State) -> float:
    """One for each variance that the data determine, as in Akaike's criterion."""
    prior = state.prior
    return prior.parameters(state.model.signal_to_noise) if isinstance(prior, FreePrior) else 2.0


def learn_prior(state: State, groups: Groups | None = None, phases: Complex | None = None) -> State:
    """Update the prior and refine the phases in turn, until the phases stay.

    ``groups`` and their ``phases`` are given if the state's own fit no longer holds.
    """
    is_fitted = groups is None
    groups = state.groups if groups is None else groups
    phases = state.group_phases if phases is None else phases
    for _ in range(0 if state.task.rank else _MOST_ROUNDS):
        if state.is_sparse or not is_amply_sampled(state.model, groups):
            break
        model, coherent = _updated_model(state, groups, phases), groups.coherent(phases)
        if is_fitted and model is state.model and not _needs_inflating(state, groups):
            return state
        is_inflated = _needs_inflating(state, groups) and is_amply_sampled(model, groups)
        problem = phase_problem(inflate_prior(model, coherent) if is_inflated else model, groups)
        state, is_fitted = state.refined(problem, phases, model=model), True
        phases, move = state.group_phases, deviation(state.coherent, coherent)
        if move < _SMALL_MOVE * state.residual and is_amply_sampled(model, groups):
            return state
    if not is_fitted:
        state = state.refined(phase_problem(state.model, groups), phases)
    is_ample = not state.is_sparse and is_amply_sampled(state.model, groups)
    return state if state.task.rank or is_ample else _in_a_sparse_scan(state)


def _needs_inflating(state: State, groups: Groups) -> bool:
    return state.prior is not None and len(groups) > 1 and not groups.are_mostly_single


def _updated_model(state: State, groups: Groups, phases: Complex) -> Projector:
    """The state's own model and its factorisation, if the update would gain too little."""
    model = state.model
    for number in range(_MOST_UPDATES):
        update = at_fixed_phases(model, groups, phases, state.prior)
        if not number and update.gain < _NO_GAIN:
            break
        state.problem.release()
        drop_caches(model)
        model = updated(model, update, noise_too=False)
        if update.gain < _SMALL_GAIN or not is_amply_sampled(model, groups):
            break
    return model


def _in_a_sparse_scan(state: State) -> State:
    """With few rows to spare, any small λ explains the data, noise and all.

    So λ comes down from above, and every draw has its phases refitted. It stops at the largest
    value that the data support, or where the residual is about to vanish: noise below that level
    cannot be ruled out.
    """
    groups, redundancy = state.groups, math.inf
    for _ in range(_MOST_ROUNDS):
        model, update = state.model, compare_powers(state.problem, state.group_phases, state.prior)
        shaped = model.remodelled(model.scales * np.sqrt(update.prior / update.mean_prior))
        factor = min(1 / update.mean_prior, model.power / model.regularisation)
        if update.redundant < 0.9 * redundancy and factor < 1:
            would_vanish = model.shape[0] - model.shape[1] - len(groups) / 2 < 0
            is_vanishing = would_vanish and update.redundant < TELLING_REDUNDANCY
            factor = 1 if is_vanishing else max(factor, 1 / _LONGEST_DESCENT)
        better = shaped.regularised(factor * model.regularisation)
        ratio = model.regularisation / better.regularisation
        redundancy = update.redundant if factor != 1 and state.is_sparse else math.inf
        if not state.is_sparse:
            better = at_noise(shaped, _HIGH_NOISE)
        elif max(update.shape_gain, ratio - 1 - math.log(ratio)) < _SMALL_GAIN:
            break
        state.problem.release()
        problem = phase_problem(better, groups)
        state = state.refined(problem, state.group_phases, model=better, is_sparse=True)
    return state
