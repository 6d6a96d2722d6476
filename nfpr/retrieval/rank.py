"""The rank of the projector, chosen from the data or by the user.

Take x as random with equal, independent entries, and the noise as white. The best λ is then
the ratio of their variances, and both can be read off a fit. Repeating that maximises the
likelihood of the data (MacKay's evidence rule).
"""

import math

from scipy.optimize import brentq

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.retrieval.problem import PhaseProblem
from nfpr.retrieval.projector import Fit, Projector, drop_caches, squared_norm

_FIRST_GUESS_NOISE_TO_SIGNAL = 1e-3
_CAUTIOUS_MISFIT = 10**0.1
_LEAST_REDUNDANT_SHARE = 0.02
_AMPLE_REDUNDANT_SHARE = 0.15


def at_first_guess(projector: Projector) -> Projector:
    """The projector that suits the noise of a good chamber."""
    row_power = projector.power / projector.shape[0]
    return projector.regularised(_FIRST_GUESS_NOISE_TO_SIGNAL**2 * row_power)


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


def cautious(projector: Projector, y: Complex) -> Projector:
    """The projector with the largest λ that costs no more than 1 dB of misfit.

    Real errors are smooth. At the likeliest λ, sources that the rows barely see take them up
    at great strength, which ruins whatever is extrapolated from x.
    """
    allowed = _CAUTIOUS_MISFIT * projector.fit(y).misfit
    for _ in range(12):
        larger = projector.regularised(2 * projector.regularisation)
        drop_caches(projector)
        if larger.fit(y).misfit > allowed:
            break
        projector = larger
    return projector


def redundancy(problem: PhaseProblem) -> float:
    """The complex numbers measured, less those spent on x and on the (real) group phases."""
    return problem.projector.shape[0] - problem.projector.rank - (len(problem.groups) - 1) / 2


def is_amply_sampled(problem: PhaseProblem) -> bool:
    """Whether the residual holds enough to tell much about the noise."""
    return redundancy(problem) >= _AMPLE_REDUNDANT_SHARE * problem.projector.shape[0]


def least_redundancy(rows: int) -> float:
    """Below this, a residual says nothing of the noise."""
    return max(_LEAST_REDUNDANT_SHARE * rows, 1.0)


def likely_regularisation(problem: PhaseProblem, fit: Fit) -> float:
    """The λ that a fit suggests."""
    projector = problem.projector
    spare = max(redundancy(problem), least_redundancy(projector.shape[0]))
    noise_variance = fit.misfit / spare
    source_variance = squared_norm(fit.x) / max(projector.rank, 1e-9)
    return min(noise_variance / max(source_variance, 1e-300), projector.power)
