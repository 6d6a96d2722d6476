"""Find the rank and the group phases together."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.phases.direct import DirectProblem
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.phases.projected import IterativeProblem
from nfpr.retrieval.phases.rank import RankChooser, at_noise, at_rank
from nfpr.retrieval.projectors.contract import Fit, Projector, squared_norm
from nfpr.retrieval.projectors.matrix_free import JointProblem, KrylovProjector
from nfpr.runtime.progress import stage

_CHAMBER_NOISE = 1e-3
_FEW_GROUPS = 1000
# Another minimum whose cost is within this factor explains the data about as well.
_RIVAL_COST_RATIO = 3.0
_CONVINCING_RESIDUAL = 10 ** (-50 / 20)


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

    @property
    def coherent(self) -> Complex:
        """B·ψ: the observations with their phases restored."""
        return self.problem.groups.coherent(self.group_phases)

    def deviation_from(self, group_phases: Complex) -> float:
        """The RD between the observations with these phases and with the estimated ones."""
        return deviation(self.problem.groups.coherent(group_phases), self.coherent)


def search(projector: Projector, groups: Groups, rank: int | None, tuned: bool = False) -> Estimate:
    """Refine the linear solution. Where that is a poor guide, compare several starts.

    If ``tuned``, the projector's λ is a better first guess than a usual noise level gives.
    """
    if rank is not None:
        projector = at_rank(projector, rank)
    elif not tuned:
        projector = at_noise(projector, _CHAMBER_NOISE)
    problem, adapt = pose(projector, groups), rank is None
    if len(groups) == 1:
        return _settle(problem, np.ones(1, dtype=complex), adapt)
    if groups.are_single:
        estimate = _settle(problem, _spectral_start(problem), adapt)
        return _compare_starts(estimate, adapt)
    null_space = problem.null_space()
    clear = null_space.is_clear(groups.norms)
    start = unit_magnitude(null_space.vectors[:, 0]) if clear else problem.relax(null_space, 0)
    estimate = _settle(problem, start, adapt)
    if estimate.problem is not problem:
        null_space = estimate.problem.null_space(null_space)
    estimate = replace(estimate, null_space=null_space)
    return estimate if null_space.is_clear(groups.norms) else _compare_starts(estimate, adapt)


def pose(projector: Projector, groups: Groups) -> PhaseProblem:
    """The kind of problem that suits the projector and the number of groups."""
    if isinstance(projector, KrylovProjector):
        return JointProblem(projector, groups)
    direct = len(groups) <= max(projector.most_direct_groups, 20) and not groups.are_single
    return (DirectProblem if direct else IterativeProblem)(projector, groups)


def _settle(problem: PhaseProblem, group_phases: Complex, adapt: bool) -> Estimate:
    """Refine the phases and, if ``adapt``, update λ, until λ stays put."""
    chooser = RankChooser()
    with stage("Fitting phases and rank") as advance:
        while True:
            if len(group_phases) > 1:
                group_phases = problem.refine(group_phases)
            fit = problem.fit(group_phases)
            advance()
            if not adapt or (projector := chooser.better(problem, group_phases, fit)) is None:
                return Estimate(problem, group_phases, fit)
            problem.release()
            problem = pose(projector, problem.groups)


def _compare_starts(estimate: Estimate, adapt: bool) -> Estimate:
    """Keep the best minimum of several, and note how far its rivals lie."""
    problem, minima = estimate.problem, [estimate]
    count = 3 if len(problem.groups) <= _FEW_GROUPS else 1
    with stage("Trying other starts", count) as advance:
        for seed in range(1, count + 1):
            minima.append(_settle(problem, _other_start(estimate, seed), adapt=False))
            advance()
    minima.sort(key=lambda minimum: minimum.fit.cost)
    best = minima[0]
    if best is not estimate:
        best = replace(_settle(problem, best.group_phases, adapt), null_space=estimate.null_space)
    rivals = [
        minimum.group_phases
        for minimum in minima
        if best.problem.fit(minimum.group_phases).cost < _RIVAL_COST_RATIO * best.fit.cost
    ]
    # Magnitudes have many false minima that fit fairly well. One start alone vouches for none.
    power = squared_norm(problem.groups.norms)
    if problem.groups.are_single and best.fit.misfit > _CONVINCING_RESIDUAL**2 * power:
        rivals.append(minima[1].group_phases)
    return replace(best, ambiguity=max(map(best.deviation_from, rivals), default=0.0))


def _other_start(estimate: Estimate, seed: int) -> Complex:
    if estimate.null_space is None:
        return unit_magnitude(estimate.problem.random_vectors(1, seed)[:, 0])
    return estimate.problem.relax(estimate.null_space, seed)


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
