"""When to change the model while the phases are refined, and when to stop."""

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups, deviation
from nfpr.retrieval.learning.evidence import Pooling, Step, compare_powers, stepped, widened
from nfpr.retrieval.learning.rank import RankChooser, is_amply_sampled
from nfpr.retrieval.phases.choice import pose
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Fit, Projector, drop_caches
from nfpr.retrieval.vectors import squared_norm

_MOST_ROUNDS = 8
_MOST_SPARSE_ROUNDS = 24
_MOST_STEPS = 6
# The model has settled if a step would gain less log-likelihood for each degree of freedom.
# This is what an error of 2 dB in every variance costs.
_SETTLED_GAIN = 0.1
# The phases have settled if they moved the readings by less than this many residuals.
_SETTLED_MOVE = 0.5


class Learner:
    """Leads the prior to the maximum of the likelihood, in turn with the phases.

    Attributes:
        model: The likeliest prior and noise so far.
    """

    def __init__(self, model: Projector, pooling: Pooling | None) -> None:
        self.model, self._pooling = model, pooling
        self._chooser, self._rounds = RankChooser(), 0
        self._before: Complex | None = None

    def better(self, problem: PhaseProblem, group_phases: Complex, fit: Fit) -> Projector | None:
        """The projector in which to refine the phases next, or None if they may stand."""
        self._rounds += 1
        groups, model = problem.groups, self.model
        if self._pooling is None:
            better = self._chooser.better(problem, group_phases, fit)
        elif self._chooser.from_above or not is_amply_sampled(model, groups):
            if problem.projector is not model:
                return model
            better = self._in_a_sparse_scan(problem, group_phases, fit)
        else:
            return self._in_an_ample_scan(groups, group_phases, fit)
        self.model = better or model
        return better

    def _in_an_ample_scan(self, groups: Groups, phases: Complex, fit: Fit) -> Projector | None:
        before, self._before = self._before, groups.coherent(phases)
        residual = np.sqrt(fit.misfit / squared_norm(groups.norms))
        move = np.inf if before is None else deviation(self._before, before) / max(residual, 1e-300)
        if move < _SETTLED_MOVE or self._rounds > _MOST_ROUNDS:
            return None
        for count in range(_MOST_STEPS):
            step = step_at_fixed_phases(self.model, groups, phases, self._pooling)
            if count == 0 and step.prior_gain * move < _SETTLED_GAIN * _SETTLED_MOVE:
                return None
            drop_caches(self.model)
            self.model = stepped(self.model, step, noise_too=False)
            if step.prior_gain < _SETTLED_GAIN or not is_amply_sampled(self.model, groups):
                break
        return self.model if len(groups) == 1 else widened(self.model, groups.observations)

    def _in_a_sparse_scan(
        self, problem: PhaseProblem, group_phases: Complex, fit: Fit
    ) -> Projector | None:
        """The phases take a large part of what is measured, so every trial refits them."""
        chosen = self._chooser.better(problem, group_phases, fit)
        step = compare_powers(problem, group_phases, self._pooling)
        shape = step.prior / step.mean_prior
        settled = chosen is None and step.prior_gain - _gain(step.mean_prior) < _SETTLED_GAIN
        if settled or self._rounds > _MOST_SPARSE_ROUNDS:
            return None
        return (chosen or self.model).remodelled(self.model.scales * np.sqrt(shape))


def step_at_fixed_phases(
    model: Projector, groups: Groups, phases: Complex, pooling: Pooling | None
) -> Step:
    """One comparison of powers, which takes the phases as given but counts what they used up."""
    whole = pose(model, Groups(groups.coherent(phases), np.zeros(model.shape[0], dtype=int)))
    return compare_powers(whole, np.ones(1), pooling, phases_fitted=len(groups) - 1)


def _gain(ratio: float) -> float:
    return ratio - 1 - float(np.log(ratio))
