"""The parametric bootstrap: observations drawn from a model and fitted as the real ones are."""

from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex
from nfpr.retrieval.phases.problem import PhaseProblem, Response
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.vectors import random_phases

_ROWS_IN_ALL_TRIALS = 30_000
_FEWEST_TRIALS = 3


class Draws(NamedTuple):
    """One column for each trial, for a noise variance of one.

    Attributes:
        sources: The true x.
        signal, noise: Its readings, and the errors that were added to them.
        response: What the solver made of them.
    """

    sources: Complex
    signal: Complex
    noise: Complex
    response: Response


def trial_count(projector: Projector) -> int:
    """Large problems average by themselves, and need few trials."""
    wanted = max(_ROWS_IN_ALL_TRIALS // projector.shape[0], _FEWEST_TRIALS)
    return min(wanted, projector.most_trials)


def bootstrap(
    model: Projector, problem: PhaseProblem, group_phases: Complex, noise_share: float = 1.0
) -> Draws:
    """Draw from the prior and the noise of ``model``, and solve ``problem`` to first order."""
    random, trials = np.random.default_rng(0), trial_count(model)
    noise = np.sqrt(noise_share) * model.noise.draw(random, trials)
    sources = random_phases(random, model.shape[1], trials) / np.sqrt(model.regularisation)
    signal = model.forward(sources)
    return Draws(sources, signal, noise, problem.respond(group_phases, signal + noise))
