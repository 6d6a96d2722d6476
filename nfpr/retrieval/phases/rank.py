"""The rank of the projector, chosen from the data or by the user.

Take x as random with equal, independent entries, and the noise as white. The best λ is then
the ratio of their variances, and both can be read off a fit. Repeating that maximises the
likelihood of the data (MacKay's evidence rule).
"""

import math

import numpy as np
from scipy.optimize import brentq

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Fit, Projector, drop_caches, squared_norm

_LEAST_GUESS = 1e-5
_CAUTIOUS_MISFIT = 10**0.1
_MOST_ROUNDS = 20
_SETTLED_RATIO = {False: 3.0, True: 1.5}  # by whether the search came from above
_HIGH_NOISE = 0.05
_LONGEST_DESCENT = 6.0
_VANISHING_REDUNDANCY = 4.0
_NO_REDUNDANCY = 1e-3
_AMPLE_REDUNDANT_SHARE = 0.15


def at_noise(projector: Projector, noise_to_signal: float) -> Projector:
    """The projector that suits a noise level, as a first guess."""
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


def _counted_redundancy(problem: PhaseProblem) -> float:
    return problem.projector.shape[0] - problem.projector.rank - (len(problem.groups) - 1) / 2


def is_amply_sampled(problem: PhaseProblem) -> bool:
    """Whether the residual holds enough to tell much about the noise."""
    return _counted_redundancy(problem) >= _AMPLE_REDUNDANT_SHARE * problem.projector.shape[0]


def redundancy(problem: PhaseProblem, group_phases: Complex) -> float:
    """The complex numbers measured, less those spent on x and on the (real) group phases.

    Where few are left, λ holds some of the phases and the count is too low. It is then measured,
    as the share of white noise that stays in the residual.
    """
    if is_amply_sampled(problem) or len(problem.groups) == 1 or problem.groups.are_single:
        return max(_counted_redundancy(problem), _NO_REDUNDANCY)
    noise = problem.projector.noise(np.random.default_rng(1), min(problem.projector.most_trials, 8))
    left = problem.split(group_phases, noise)[1]
    return max(float(np.vdot(noise, left).real) / noise.shape[1], _NO_REDUNDANCY)


def source_variance(problem: PhaseProblem, fit: Fit, spare: float) -> float:
    """The variance of an entry of x, given the redundancy."""
    projector = problem.projector
    used = min(projector.rank, projector.shape[0] - spare - (len(problem.groups) - 1) / 2)
    return max(squared_norm(fit.x) / max(used, 1e-9), 1e-300)


def likely_regularisation(problem: PhaseProblem, fit: Fit, spare: float) -> float:
    """The λ that a fit suggests, given its redundancy."""
    return min(fit.misfit / spare / source_variance(problem, fit, spare), problem.projector.power)


class RankChooser:
    """Leads λ to where the evidence rule leaves it.

    With few rows to spare, any small λ explains the data, noise and all. The search then starts
    again from above. It stops at the largest λ that the data support, or where the residual is
    about to vanish: noise below that level cannot be ruled out.
    """

    def __init__(self) -> None:
        self._rounds, self._from_above, self._spare = 0, False, math.inf

    def better(self, problem: PhaseProblem, group_phases: Complex, fit: Fit) -> Projector | None:
        """The projector to try next, or None if this one will do."""
        self._rounds += 1
        projector, ample = problem.projector, is_amply_sampled(problem)
        if self._rounds >= _MOST_ROUNDS:
            return None
        if not (ample or self._from_above):
            self._from_above = True
            return at_noise(projector, _HIGH_NOISE)
        spare = redundancy(problem, group_phases)
        wanted = likely_regularisation(problem, fit, spare)
        shrinking, self._spare = self._from_above and spare < 0.9 * self._spare, spare
        if shrinking and wanted < projector.regularisation:
            rows, unknowns = projector.shape
            would_vanish = rows - unknowns - (len(problem.groups) - 1) / 2 < 0.5
            if would_vanish and spare < _VANISHING_REDUNDANCY and self._rounds > 2:
                return None
            wanted = max(wanted, projector.regularisation / _LONGEST_DESCENT)
        better = projector.regularised(wanted)
        change = abs(math.log(better.regularisation / projector.regularisation))
        return None if change < math.log(_SETTLED_RATIO[self._from_above]) else better
