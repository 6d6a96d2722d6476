"""Find the group phases, the prior and the noise together."""

from dataclasses import dataclass, replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.learning.evidence import Pooling
from nfpr.retrieval.learning.learner import Learner
from nfpr.retrieval.learning.rank import counted_redundancy, is_amply_sampled
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.phases.problem import CLEAR_GAP_DB, NullSpace, PhaseProblem
from nfpr.retrieval.phases.spectral import spectral_start
from nfpr.retrieval.projectors.contract import Fit, Projector
from nfpr.retrieval.vectors import squared_norm
from nfpr.runtime.progress import stage

_FEW_GROUPS = 1000
# A null vector that ripples by less than this has no zeros, and so no phase vortices.
_ROUGH_RIPPLE_DB = -15.0
# Another minimum whose cost is within this factor explains the data about as well.
_RIVAL_COST_RATIO = 3.0
_RIVAL_DEVIATIONS = 4.0
# A prior is poor if the fit costs this many times what it expects, and little of that is misfit.
_COSTLY, _SMALL_MISFIT = 5.0, 0.4
_LESS_NOISE = 0.003
_CONVINCING_RESIDUAL = 10 ** (-50 / 20)


@dataclass(frozen=True)
class Estimate:
    """A local minimum of the cost.

    Attributes:
        problem: The problem that the phases and the fit solve.
        model: The likeliest prior and noise. The problem's prior may be wider.
        null_space: The linear solution of the problem. None for one group, or magnitudes only.
        ambiguity: The RD to the furthest other minimum that fits about as well.
    """

    problem: PhaseProblem
    model: Projector
    group_phases: Complex
    fit: Fit
    null_space: NullSpace | None = None
    ambiguity: float = 0.0

    @property
    def coherent(self) -> Complex:
        """B·ψ: the observations with their phases restored."""
        return self.problem.groups.coherent(self.group_phases)

    @property
    def unknowns(self) -> Complex:
        """The fitted values of the operator's own unknowns."""
        return self.problem.projector.scales * self.fit.x

    @property
    def residual(self) -> float:
        """What the fit leaves unexplained, against the observations."""
        return float(np.sqrt(self.fit.misfit) / np.linalg.norm(self.problem.groups.norms))

    def deviation_from(self, group_phases: Complex) -> float:
        """The RD between the observations with these phases and with the estimated ones."""
        return deviation(self.problem.groups.coherent(group_phases), self.coherent)


def first_phases(problem: PhaseProblem) -> tuple[Complex, NullSpace | None]:
    """A start that needs no guess: the linear solution or, if that is doubtful, a relaxed one."""
    groups, projector = problem.groups, problem.projector
    if len(groups) == 1:
        return np.ones(1, dtype=complex), None
    if groups.are_single:
        start = spectral_start(projector, np.abs(groups.observations))
        return unit_magnitude(groups.adjoint @ projector.forward(start)), None
    null_space = problem.linear
    if _is_a_start(null_space, groups):
        return unit_magnitude(null_space.vectors[:, 0]), null_space
    return problem.relax(null_space, 0), null_space


def _is_a_start(null_space: NullSpace, groups: Groups) -> bool:
    has_a_gap = null_space.gap_db >= CLEAR_GAP_DB
    return has_a_gap and null_space.ripple_db(groups.norms) < _ROUGH_RIPPLE_DB


def _loosened(problem: PhaseProblem) -> PhaseProblem:
    """The problem for less noise, if it is the guessed prior that blurs the linear solution.

    A large scan holds smooth phases so weakly that a poor prior can pull vortices into them.
    """
    groups, model = problem.groups, problem.projector
    if len(groups) <= _FEW_GROUPS or groups.are_single or _is_a_start(problem.linear, groups):
        return problem
    blurred = problem.linear
    fit = model.fit(groups.basis @ blurred.vectors[:, 0])
    guessed_share = model.regularisation * model.shape[0] / model.power
    is_costly = fit.cost > _COSTLY * guessed_share and fit.misfit < _SMALL_MISFIT * fit.cost
    if not (is_costly and is_amply_sampled(model, groups)):
        return problem
    problem.release()
    groups.coarse_matrix = None
    problem = pose(model.regularised(_LESS_NOISE * model.regularisation), groups)
    problem.linear = problem.null_space(blurred)
    return problem


def search(
    problem: PhaseProblem,
    pooling: Pooling | None = None,
    learn: bool = True,
    start: Complex | None = None,
) -> Estimate:
    """Refine a start while the model is learnt. Where the linear solution is a poor guide, or
    disagrees with the outcome, compare several starts.

    Args:
        problem: Its projector holds the first guess of the prior and the noise.
        pooling: Which unknowns should have similar variances. None: they keep their proportions.
        learn: False keeps the model as it is.
        start: The phase of each group, if a good guess is known.
    """
    null_space = None
    if start is None:
        problem = _loosened(problem) if learn else problem
        start, null_space = first_phases(problem)
    estimate = settle(problem, start, Learner(problem.projector, pooling) if learn else None)
    if estimate.problem is problem:
        estimate = replace(estimate, null_space=null_space)
    return vetted(estimate, null_space, pooling, learn)


def vetted(
    estimate: Estimate, earlier: NullSpace | None, pooling: Pooling | None, learn: bool
) -> Estimate:
    """A settled estimate with its linear solution, or a better minimum if other starts find one."""
    groups = estimate.problem.groups
    if len(groups) == 1:
        return estimate
    if not groups.are_single:
        null_space = estimate.null_space or estimate.problem.null_space(_near(estimate, earlier))
        estimate = replace(estimate, null_space=null_space)
        linear = unit_magnitude(null_space.vectors[:, 0])
        if null_space.is_clear(estimate.problem.groups.norms):
            starts = estimate.problem.unsure_starts(estimate.group_phases)
            starts += [linear] * (estimate.deviation_from(linear) >= 0.1)
            return _compare(estimate, starts, pooling, learn) if starts else estimate
    seeds = range(1, 4 if len(groups) <= _FEW_GROUPS else 2)
    return _compare(estimate, [_other_start(estimate, seed) for seed in seeds], pooling, learn)


def _near(estimate: Estimate, earlier: NullSpace | None) -> NullSpace:
    """A guess of the null space: the phases found, and a second vector."""
    problem = estimate.problem
    second = problem.random_vectors(1)[:, 0] if earlier is None else earlier.vectors[:, 1]
    vectors = np.column_stack([problem.groups.norms * estimate.group_phases, second])
    return NullSpace(np.zeros(2), vectors)


def settle(problem: PhaseProblem, group_phases: Complex, learner: Learner | None) -> Estimate:
    """Refine the phases and improve the model in turn, until both stay put."""
    with stage("Fitting the phases and the model") as advance:
        while True:
            if len(group_phases) > 1:
                group_phases = problem.refine(group_phases)
            fit = problem.fit(group_phases)
            advance()
            if learner is None:
                return Estimate(problem, problem.projector, group_phases, fit)
            if (projector := learner.better(problem, group_phases, fit)) is None:
                return Estimate(problem, learner.model, group_phases, fit)
            problem.release()
            problem = pose(projector, problem.groups)


def _compare(
    estimate: Estimate, starts: list[Complex], pooling: Pooling | None, learn: bool
) -> Estimate:
    """Keep the best minimum of several, and note how far its rivals lie."""
    problem, minima = estimate.problem, [estimate]
    with stage("Trying other starts", len(starts)) as advance:
        for start in starts:
            minima.append(settle(problem, start, None))
            advance()
    minima.sort(key=lambda minimum: minimum.fit.cost)
    best = minima[0]
    if best is not estimate:
        learner = Learner(estimate.model, pooling) if learn else None
        best = replace(settle(problem, best.group_phases, learner), null_space=estimate.null_space)
    rivals = [
        minimum.group_phases
        for minimum in minima
        if _is_rival(best.problem.fit(minimum.group_phases), best)
    ]
    # Magnitudes have many false minima that fit fairly well. One start alone vouches for none.
    power = squared_norm(problem.groups.norms)
    if problem.groups.are_single and best.fit.misfit > _CONVINCING_RESIDUAL**2 * power:
        rivals.append(minima[1].group_phases)
    return replace(best, ambiguity=max(map(best.deviation_from, rivals), default=0.0))


def _is_rival(fit: Fit, best: Estimate) -> bool:
    """Where the noise is well measured, a rival must also leave no more of it than chance would."""
    groups = best.problem.groups
    if fit.cost >= rival_cost(best):
        return False
    if groups.are_single or not is_amply_sampled(best.model, groups):
        return True
    chance = _RIVAL_DEVIATIONS / np.sqrt(counted_redundancy(best.model, groups))
    return bool(fit.misfit < best.fit.misfit * (1 + chance))


def rival_cost(best: Estimate) -> float:
    """Phases that cost less than this explain the data about as well as the best.

    The prior's share of the cost rests on an assumption, so a rival may well exceed it.
    """
    share = best.model.rank / best.model.shape[0]
    return best.fit.cost * (1 + (_RIVAL_COST_RATIO - 1) * share)


def _other_start(estimate: Estimate, seed: int) -> Complex:
    if estimate.null_space is None:
        return unit_magnitude(estimate.problem.random_vectors(1, seed)[:, 0])
    return estimate.problem.relax(estimate.null_space, seed)
