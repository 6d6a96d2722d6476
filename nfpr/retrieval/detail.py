"""Refine the phases for a range whose errors are not white.

Real errors are uneven and partly smooth. Weighted alike, the largest of them pull the phases
along whatever G constrains least. So the noise is learnt cell by cell. Where the prior has
taken those errors in instead, it is learnt in finer zones.
"""

from dataclasses import replace

from nfpr.retrieval.assessment.uncertainty import error_by_levels, propagated_error
from nfpr.retrieval.learning.evidence import Pooling, kurtosis, stepped, widened
from nfpr.retrieval.learning.learner import Learner, step_at_fixed_phases
from nfpr.retrieval.learning.rank import is_amply_sampled
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.search import Estimate, settle
from nfpr.retrieval.vectors import squared_norm
from nfpr.runtime.progress import stage
from nfpr.units import decibels

# Below this residual, what is left is rounding or the model's own limit, not the range's noise.
_LEAST_NOISE = 3e-4
# Weights may move the solution by this many times its error, as the model predicts it or as the
# levels show it. A larger move means that phase errors were taken for noise.
_FURTHEST_MOVE, _FURTHEST_BY_LEVELS = 5.0, 2.0
_EQUAL_COST = 0.01
# Where one false minimum has shown up there are many, so this many fresh starts are tried.
_MORE_STARTS = 3
_NO_BEAM = 4.0
# The phases are the larger error if the linear |ψ| ripples this much above the residual.
_WEAK_HOLD_DB = 12.0


def in_detail(plain: Estimate, pooling: Pooling | None, finer: Pooling | None) -> Estimate:
    """The estimate for uneven noise or a finer prior, or ``plain`` if neither is called for."""
    groups = plain.problem.groups
    noisy = plain.fit.misfit > _LEAST_NOISE**2 * squared_norm(groups.observations)
    if groups.are_single or not (noisy and is_amply_sampled(plain.model, groups)):
        return plain
    weighted = _for_uneven_noise(plain, pooling)
    return _for_a_finer_prior(plain, finer) if weighted is plain and finer else weighted


def _for_a_finer_prior(plain: Estimate, finer: Pooling) -> Estimate:
    """It pays where the phases are the larger error. With a beam, no prior is trusted that far."""
    groups, null_space = plain.problem.groups, plain.null_space
    if null_space is None or kurtosis(groups.observations) > _NO_BEAM:
        return plain
    residual_db = decibels((plain.fit.misfit / squared_norm(groups.norms)) ** 0.5)
    if null_space.ripple_db(groups.norms) < residual_db + _WEAK_HOLD_DB:
        return plain
    settled = settle(plain.problem, plain.group_phases, Learner(plain.model, finer))
    return replace(settled, null_space=plain.null_space, ambiguity=plain.ambiguity)


def _for_uneven_noise(plain: Estimate, pooling: Pooling | None) -> Estimate:
    """The estimate for uneven noise, or ``plain`` itself if its residual looks white.

    If the weighted phases run away, the plain ones stand, and only the model is the detailed one.
    """
    groups, phases = plain.problem.groups, plain.group_phases
    step = step_at_fixed_phases(plain.model, groups, phases, pooling)
    if not step.finds_uneven_noise:
        return plain
    model = stepped(plain.model, step, noise_too=True)
    standing = replace(plain, model=model)
    if len(groups) == 1:
        return standing
    with stage("Weighting by the noise"):
        weighted = _weighted(standing, pooling)
        if plain.null_space and not plain.null_space.is_clear(groups.norms):
            weighted = _from_another_start(plain, weighted, pooling)
    move = plain.deviation_from(weighted.group_phases)
    if move < _FURTHEST_MOVE * propagated_error(standing):
        return weighted
    return weighted if move < _FURTHEST_BY_LEVELS * error_by_levels(plain) else standing


def _from_another_start(plain: Estimate, weighted: Estimate, pooling: Pooling | None) -> Estimate:
    """Parts of low level may be caught in a false minimum, which the weights reveal.

    Weights that were learnt in such a minimum are learnt again, and then get starts of their own.
    They also tell rivals apart better, so those of the plain estimate no longer count.
    """
    other, excess = _other_minimum(plain, weighted, 1)
    if excess < -_EQUAL_COST:
        weighted.problem.release()
        step = step_at_fixed_phases(plain.model, other.problem.groups, other.group_phases, pooling)
        model = stepped(plain.model, step, noise_too=True)
        weighted = _weighted(replace(plain, model=model, group_phases=other.group_phases), pooling)
        other, excess = _other_minimum(plain, weighted, _MORE_STARTS)
    distance = weighted.deviation_from(other.group_phases)
    best = other if excess < -_EQUAL_COST else weighted
    return replace(best, ambiguity=distance * (abs(excess) < _EQUAL_COST))


def _other_minimum(plain: Estimate, weighted: Estimate, starts: int) -> tuple[Estimate, float]:
    """The best that fresh starts reach under the weights, and by which share its cost is higher."""
    problem = weighted.problem
    null_space = problem.null_space(plain.null_space)
    found = (problem.refine(problem.relax(null_space, seed + 1)) for seed in range(starts))
    minima = (replace(weighted, group_phases=phases, fit=problem.fit(phases)) for phases in found)
    other = min(minima, key=lambda minimum: minimum.fit.cost)
    return other, other.fit.cost / weighted.fit.cost - 1


def _weighted(start: Estimate, pooling: Pooling | None) -> Estimate:
    """Learn the noise further, and refine the phases with its weights."""
    model, groups, phases = start.model, start.problem.groups, start.group_phases
    # The weights loosen the data's hold on the beam, and the prior's must loosen with it.
    margin = max(kurtosis(groups.observations), 1) ** 0.5
    for _ in range(model.noise.rounds):
        for _ in range(2):
            model = stepped(model, step_at_fixed_phases(model, groups, phases, pooling), True)
        wide = widened(model, groups.observations)
        problem = pose(wide.regularised(wide.regularisation / margin), groups)
        phases = problem.refine(phases)
    return replace(
        start, problem=problem, model=model, group_phases=phases, fit=problem.fit(phases)
    )
