"""How far an estimate may lie from the truth, by sending made-up errors through the solver."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.projector import squared_norm
from nfpr.retrieval.rank import least_redundancy, redundancy
from nfpr.retrieval.search import Estimate

# Above this share of redundant rows, the simple count of them is close enough.
_AMPLE_REDUNDANCY = 0.15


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


def propagate_errors(estimate: Estimate) -> Uncertainty:
    """A wild bootstrap: the residuals with new random phases stand in for the noise.

    Each row keeps its own level, so unequal noise is allowed for. Each trial also adds a
    random x as strong as the fitted one, to show what the observations cannot see.
    """
    problem, fit = estimate.problem, estimate.fit
    projector = problem.projector
    rows, unknowns = projector.shape
    random = np.random.default_rng(0)
    trials = int(np.clip(40_000 // rows, 3, 16))

    def draw(count: int) -> Complex:
        return np.exp(2j * np.pi * random.random((count, trials)))

    spare = redundancy(problem)
    if spare < _AMPLE_REDUNDANCY * rows:
        spare = _measure_redundancy(estimate, draw(rows))
    noise = fit.residual[:, None] * draw(rows) * np.sqrt(rows / max(spare, least_redundancy(rows)))
    sources = draw(unknowns) * np.sqrt(squared_norm(fit.x) / max(projector.rank, 1e-9))
    deviations = _error_of(estimate, sources, noise)

    model = projector.forward(fit.x)
    model_power = max(squared_norm(model), 1e-300)
    changes = projector.forward(deviations)
    turns = 1j * np.imag(model.conj() @ changes) / model_power
    changes -= np.outer(model, turns)
    relative_error = np.sqrt(squared_norm(changes) / trials / model_power)
    return Uncertainty(deviations - np.outer(fit.x, turns), float(relative_error), spare)


def _error_of(estimate: Estimate, sources: Complex, noise: Complex) -> Complex:
    problem = estimate.problem
    readings = problem.projector.forward(sources) + noise
    return problem.respond(estimate.group_phases, readings) - sources


def _measure_redundancy(estimate: Estimate, noise: Complex) -> float:
    """The share of white noise that stays in the residual, times the rows.

    The simple count is too low where λ, not the data, holds some of the phases.
    """
    problem = estimate.problem
    left = noise - problem.projector.forward(problem.respond(estimate.group_phases, noise))
    if len(problem.groups) > 1:
        along = problem.groups.basis * estimate.group_phases
        left -= along @ (1j * np.imag(along.conj().T @ left))
    return float(np.real(np.vdot(noise, left))) / noise.shape[1]
