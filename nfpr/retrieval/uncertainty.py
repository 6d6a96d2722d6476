"""How far an estimate may lie from the truth, by sending made-up errors through the solver."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.projector import random_phases, squared_norm
from nfpr.retrieval.rank import is_amply_sampled, redundancy, source_variance
from nfpr.retrieval.search import Estimate

# A residual with fewer numbers than this may be small by chance.
_TELLING_REDUNDANCY = 4.0
# λ then marks the most noise that could hide. The noise is taken to have this share of that power.
_HIDDEN_SHARE = 0.35


class Uncertainty(NamedTuple):
    """First-order errors of an estimate.

    Attributes:
        deviations: Plausible values of x − truth, in columns, without a global phase.
        relative_error: The RD that they give, as a root mean square.
        redundancy: How many complex numbers the residual holds.
    """

    deviations: Complex
    relative_error: float
    redundancy: float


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
    deviations = (
        problem.respond(estimate.group_phases, projector.forward(sources) + noise) - sources
    )

    model = projector.forward(fit.x)
    model_power = max(squared_norm(model), 1e-300)
    changes = projector.forward(deviations)
    turns = 1j * np.imag(model.conj() @ changes) / model_power
    changes -= np.outer(model, turns)
    relative_error = np.sqrt(squared_norm(changes) / trials / model_power)
    return Uncertainty(deviations - np.outer(fit.x, turns), float(relative_error), spare)
