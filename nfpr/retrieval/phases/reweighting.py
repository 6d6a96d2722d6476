"""Refine the phases for noise that is not white.

Errors of a real range are uneven and partly smooth. Weighted alike, the largest of them pull
the phases along whatever G constrains least. λ is lowered as well: taking x as random and even
understates a strong beam, and would pull on the phases in the same way.
"""

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.rank import is_amply_sampled, likely_regularisation, redundancy
from nfpr.retrieval.phases.search import Estimate, pose
from nfpr.retrieval.projectors.contract import squared_norm
from nfpr.runtime.progress import stage

_MOST_ROUNDS = 4
_LEAST_NOISE = 3e-4
_REGULARISATION_MARGIN = 10.0
# Weights may move the solution by this many times its estimated error. A larger move means
# that phase errors were taken for noise, which feeds on itself.
_FURTHEST_MOVE = 4.0
_SETTLED_MOVE = 0.2


def learn_noise(estimate: Estimate) -> Real | None:
    """The weights that the residual calls for, if it holds enough noise and that is uneven."""
    problem = estimate.problem
    noisy = estimate.fit.misfit > _LEAST_NOISE**2 * squared_norm(problem.groups.observations)
    if problem.groups.are_single or not (noisy and is_amply_sampled(problem)):
        return None
    return problem.projector.learn_noise(estimate.coherent)


def reweighted_phases(white: Estimate, weights: Real, relative_error: float) -> Complex:
    """Phases and weights in turn. If they run away, the phases of ``white`` stand."""
    estimate, groups = white, white.problem.groups
    with stage("Weighting by the noise", _MOST_ROUNDS) as advance:
        for _ in range(_MOST_ROUNDS):
            # Weights keep the size of the misfit, so the λ of the last fit carries over.
            spare = redundancy(estimate.problem, estimate.group_phases)
            likely = likely_regularisation(estimate.problem, estimate.fit, spare)
            estimate.problem.release()
            projector = estimate.problem.projector.weighted(weights)
            problem = pose(
                projector.regularised(likely / _REGULARISATION_MARGIN),
                Groups(groups.observations, groups.index, projector.weights),
            )
            before, phases = estimate.group_phases, problem.refine(estimate.group_phases)
            estimate = Estimate(problem, phases, problem.fit(phases))
            advance()
            if white.deviation_from(phases) > _FURTHEST_MOVE * relative_error:
                return white.group_phases
            if estimate.deviation_from(before) < _SETTLED_MOVE * relative_error:
                break
            if (learnt := problem.projector.learn_noise(estimate.coherent)) is None:
                break
            weights = learnt
    return estimate.group_phases
