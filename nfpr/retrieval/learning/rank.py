"""The rank of a projector, and how much of the observations it leaves over."""

import math

import numpy as np
from scipy.optimize import brentq

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Fit, Projector

_LEAST_GUESS = 1e-5  # The lowest noise level that a real range reaches.
_NO_REDUNDANCY = 1e-3
# A residual of fewer complex numbers than this may be small by chance.
TELLING_REDUNDANCY = 4.0
# With less of the rows left over, the evidence hardly bounds the noise from below.
_AMPLE_REDUNDANT_SHARE = 0.15


def at_noise(projector: Projector, noise_to_signal: float) -> Projector:
    """The projector that suits a noise level, as a first guess."""
    if not 0 < projector.power < np.inf:
        raise InputError("A is zero, or holds entries that are not finite")
    guess = min(max(noise_to_signal, _LEAST_GUESS), 1.0)
    return projector.regularised(guess**2 * projector.power / projector.shape[0])


def at_rank(projector: Projector, rank: int) -> Projector:
    """The projector whose trace is ``rank``, or as near to it as A allows."""
    if not 1 <= rank <= min(projector.shape):
        raise InputError(f"the rank must lie between 1 and {min(projector.shape)}, not {rank}")
    fullest = projector.regularised(0)
    if fullest.rank <= rank + 0.01:
        return fullest
    exponent = brentq(
        lambda exponent: projector.regularised(math.exp(exponent)).rank - rank,
        math.log(fullest.regularisation),
        math.log(2 * projector.power),
        xtol=1e-3,
    )
    return projector.regularised(math.exp(exponent))


def counted_redundancy(projector: Projector, groups: Groups) -> float:
    """The complex numbers measured, less those spent on x and on the (real) group phases."""
    return projector.shape[0] - projector.rank - (len(groups) - 1) / 2


def is_amply_sampled(projector: Projector, groups: Groups) -> bool:
    """Whether the residual holds enough to tell much about the noise."""
    most_rank = (1 - _AMPLE_REDUNDANT_SHARE) * projector.shape[0] - (len(groups) - 1) / 2
    # An unknown's share of the rank is at most what it would be alone, which bounds the rank.
    ratios = projector.signal_to_noise
    return bool(np.sum(ratios / (1 + ratios)) <= most_rank or projector.rank <= most_rank)


def redundancy(problem: PhaseProblem, group_phases: Complex) -> float:
    """How many complex numbers the residual holds.

    Where few are left, λ holds some of the phases and the count is too low. It is then measured,
    as the share of white noise that stays in the residual.
    """
    projector, groups = problem.projector, problem.groups
    if is_amply_sampled(projector, groups) or len(groups) == 1 or groups.are_single:
        return max(counted_redundancy(projector, groups), _NO_REDUNDANCY)
    noise = projector.noise.draw(np.random.default_rng(1), min(projector.most_trials, 8))
    left = projector.noise.weigh(problem.respond(group_phases, noise).residuals)
    return max(float(np.vdot(noise, left).real) / noise.shape[1], _NO_REDUNDANCY)


def rival_cost(model: Projector, best: Fit) -> float:
    """Phases that cost less than this explain the data about as well as the best.

    The prior's share of the cost rests on an assumption, so a rival may have three times as much.
    """
    return best.cost * (1 + 2 * model.rank / model.shape[0])
