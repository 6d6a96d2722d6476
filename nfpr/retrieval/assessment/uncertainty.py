"""How far an estimate may lie from the truth, by sending made-up errors through the solver."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.phases.rank import is_amply_sampled, redundancy, source_variance
from nfpr.retrieval.phases.search import Estimate
from nfpr.retrieval.projectors.contract import random_phases, squared_norm

# A residual with fewer numbers than this may be small by chance.
_TELLING_REDUNDANCY = 4.0
# λ then marks the most noise that could hide. The noise is taken to have this share of that power.
_HIDDEN_SHARE = 0.35
# A mode is weakly seen if its squared singular value lies below this many λ.
_WEAK_MODES = 30.0
_DISCOUNT_MARGIN = 2.0
_LEAST_DISCOUNT = 0.1


class Uncertainty(NamedTuple):
    """First-order errors of an estimate.

    Attributes:
        deviations: Plausible values of x − truth, in columns, without a global phase.
        relative_error: The RD that they give, as a root mean square.
        redundancy: How many complex numbers the residual holds.
        discount: The share of ``relative_error`` that is likely for an x like the fitted one.
    """

    deviations: Complex
    relative_error: float
    redundancy: float
    discount: float


def propagate_errors(estimate: Estimate, learnt_noise: Real | None) -> Uncertainty:
    """A parametric bootstrap, with white noise or the noise that was learnt.

    Each trial also adds a random x as strong as the fitted one, to show what the observations
    cannot see.
    """
    problem, fit = estimate.problem, estimate.fit
    projector = problem.projector
    rows, unknowns = projector.shape
    random = np.random.default_rng(0)
    trials = min(max(40_000 // rows, 4), projector.most_trials)
    spare = redundancy(problem, estimate.group_phases)
    strength, variance = source_variance(problem, fit, spare), fit.misfit / spare
    if not is_amply_sampled(problem) and spare < _TELLING_REDUNDANCY:
        variance = max(variance, _HIDDEN_SHARE * projector.regularisation * strength)
    noise = projector.noise(random, trials, learnt_noise) * np.sqrt(variance)
    sources = np.sqrt(strength) * random_phases(random, unknowns, trials)
    fitted = problem.respond(estimate.group_phases, projector.forward(sources) + noise)
    deviations, discount = fitted - sources, _discount(estimate, fitted)

    model = projector.forward(fit.x)
    model_power = max(squared_norm(model), 1e-300)
    changes = projector.forward(deviations)
    turns = 1j * np.imag(model.conj() @ changes) / model_power
    changes -= np.outer(model, turns)
    relative_error = np.sqrt(squared_norm(changes) / trials / model_power)
    return Uncertainty(deviations - np.outer(fit.x, turns), float(relative_error), spare, discount)


def _discount(estimate: Estimate, fitted: Complex) -> float:
    """How strong the weakly seen modes of the estimate are, against those of the made-up fits.

    With few rows to spare, these modes decide how well the phases are held. A random x has them
    in full, and an antenna well inside its source surface has far less.
    """
    problem, groups = estimate.problem, estimate.problem.groups
    if is_amply_sampled(problem) or len(groups) == 1 or groups.are_single:
        return 1.0
    coarse = problem.projector.regularised(_WEAK_MODES * problem.projector.regularisation)
    xs = np.column_stack([estimate.fit.x, fitted])
    powers = np.sum(np.abs(xs - coarse.solve(coarse.forward(xs))) ** 2, axis=0)
    ratio = _DISCOUNT_MARGIN * powers[0] / max(powers[1:].mean(), 1e-300)
    return float(np.clip(np.sqrt(ratio), _LEAST_DISCOUNT, 1))
