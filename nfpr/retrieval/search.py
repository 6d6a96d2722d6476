"""Find the rank and the group phases together."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.progress import stage
from nfpr.retrieval.direct import DirectProblem
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.iterative import IterativeProblem
from nfpr.retrieval.problem import NullSpace, PhaseProblem
from nfpr.retrieval.projector import Fit, Projector
from nfpr.retrieval.rank import at_first_guess, at_rank, likely_regularisation

_MOST_ROUNDS = 10
_SETTLED_RATIO = 3.0
_OTHER_STARTS = 4
# A linear solution this far from the refined one may have led into a false valley.
_DOUBTFUL_DEVIATION = 0.3
# Another minimum whose cost is within this factor explains the data about as well.
_RIVAL_COST_RATIO = 3.0


@dataclass(frozen=True)
class Estimate:
    """A local minimum of the cost.

    Attributes:
        null_space: The linear solution at the same rank. None for one group, or magnitudes only.
        ambiguity: The RD to the furthest other minimum that fits about as well.
    """

    problem: PhaseProblem
    group_phases: Complex
    fit: Fit
    null_space: NullSpace | None = None
    ambiguity: float = 0.0

    def deviation_from(self, group_phases: Complex) -> float:
        """The RD between the observations with these phases and with the estimated ones."""
        norms = self.problem.groups.norms
        return deviation(norms * group_phases, norms * self.group_phases)


def search(projector: Projector, groups: Groups, rank: int | None) -> Estimate:
    """Refine the linear solution. Where that is a poor guide, compare several starts."""
    adapt = rank is None
    problem = _pose(at_first_guess(projector) if rank is None else at_rank(projector, rank), groups)
    if len(groups) == 1:
        return _settle(problem, np.ones(1, dtype=complex), adapt)
    if groups.are_single:
        estimate = _settle(problem, _spectral_start(problem), adapt)
        return _compare_starts(estimate, adapt)
    null_space = problem.null_space()
    estimate = _settle(problem, unit_magnitude(null_space.vectors[:, 0]), adapt)
    if estimate.problem is not problem:
        null_space = estimate.problem.null_space()
    estimate = replace(estimate, null_space=null_space)
    if estimate.deviation_from(unit_magnitude(null_space.vectors[:, 0])) > _DOUBTFUL_DEVIATION:
        return _compare_starts(estimate, adapt)
    return estimate


def _pose(projector: Projector, groups: Groups) -> PhaseProblem:
    direct = len(groups) <= projector.most_direct_groups and not groups.are_single
    return (DirectProblem if direct else IterativeProblem)(projector, groups)


def _settle(problem: PhaseProblem, group_phases: Complex, adapt: bool) -> Estimate:
    """Refine the phases and, if ``adapt``, update λ, until λ stays put."""
    with stage("Fitting phases and rank") as advance:
        for remaining in reversed(range(_MOST_ROUNDS)):
            if len(group_phases) > 1:
                group_phases = problem.refine(group_phases)
            fit = problem.fit(group_phases)
            advance()
            if not (adapt and remaining):
                break
            projector = problem.projector.regularised(likely_regularisation(problem, fit))
            change = projector.regularisation / problem.projector.regularisation
            if 1 / _SETTLED_RATIO < change < _SETTLED_RATIO:
                break
            problem = _pose(projector, problem.groups)
    return Estimate(problem, group_phases, fit)


def _compare_starts(estimate: Estimate, adapt: bool) -> Estimate:
    """Keep the best minimum of several, and note how far its rivals lie."""
    problem, minima = estimate.problem, [estimate]
    with stage("Trying other starts", _OTHER_STARTS) as advance:
        for start in _other_starts(estimate):
            minima.append(_settle(problem, start, adapt=False))
            advance()
    best = min(minima, key=lambda minimum: minimum.fit.cost)
    if best is not estimate:
        best = replace(_settle(problem, best.group_phases, adapt), null_space=estimate.null_space)
    rivals = [
        minimum.group_phases
        for minimum in minima
        if best.problem.fit(minimum.group_phases).cost < _RIVAL_COST_RATIO * best.fit.cost
    ]
    return replace(best, ambiguity=max(map(best.deviation_from, rivals), default=0.0))


def _other_starts(estimate: Estimate) -> list[Complex]:
    random = np.random.default_rng(0)
    if estimate.null_space is None:
        shape = (_OTHER_STARTS, len(estimate.group_phases))
        return list(np.exp(2j * np.pi * random.random(shape)))
    first, second = estimate.null_space.vectors.T
    mixtures = [first + np.exp(2j * np.pi * turn / 3) * second for turn in range(3)]
    return [unit_magnitude(vector) for vector in (first, *mixtures)]


def _spectral_start(problem: PhaseProblem) -> Complex:
    """Phases of the leading eigenvector of P·diag(|b|²): the spectral start, for whitened A."""
    groups = problem.groups
    weights = np.abs(groups.observations) ** 2
    vector = groups.observations.astype(complex)
    for _ in range(50):
        vector = weights * vector
        vector -= problem.projector.reject(vector)
        vector /= max(np.linalg.norm(vector), 1e-300)
    return unit_magnitude(groups.adjoint @ vector)
