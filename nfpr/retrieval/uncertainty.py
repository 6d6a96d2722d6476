"""How far an estimate may lie from the truth, by sending made-up errors through the solver."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.projector import by_row, random_phases, squared_norm
from nfpr.retrieval.rank import is_amply_sampled, least_redundancy, redundancy
from nfpr.retrieval.search import Estimate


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
    trials = int(np.clip(40_000 // rows, projector.fewest_trials, 16))
    spare = redundancy(problem)
    if not is_amply_sampled(problem):
        spare = _measure_redundancy(estimate, projector.noise(random, trials))
    noise = projector.noise(random, trials, learnt_noise) * np.sqrt(
        fit.misfit / max(spare, least_redundancy(rows))
    )
    strength = np.sqrt(squared_norm(fit.x) / max(projector.rank, 1e-9))
    sources = strength * random_phases(random, unknowns, trials)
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


def _measure_redundancy(estimate: Estimate, noise: Complex) -> float:
    """The share of white noise that stays in the residual, times the rows.

    The simple count is too low where λ, not the data, holds some of the phases.
    """
    problem = estimate.problem
    left = noise - problem.projector.forward(problem.respond(estimate.group_phases, noise))
    if len(problem.groups) > 1:
        turns = by_row(1j * estimate.group_phases, problem.slopes(estimate.group_phases, left))
        left -= problem.groups.basis @ turns
    return float(np.vdot(noise, left).real) / noise.shape[1]
