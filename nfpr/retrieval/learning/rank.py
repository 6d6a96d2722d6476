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
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Fit, Projector
from nfpr.retrieval.vectors import squared_norm

_LEAST_GUESS = 1e-5
_MOST_ROUNDS = 20
_SETTLED_RATIO = {False: 3.0, True: 1.5}  # by whether the search came from above
_HIGH_NOISE = 0.05
_LONGEST_DESCENT = 6.0
_VANISHING_REDUNDANCY = 4.0
_NO_REDUNDANCY = 1e-3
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
    # No unknown counts for more among the others than it would alone.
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


def _likely_regularisation(problem: PhaseProblem, fit: Fit, spare: float) -> float:
    """The λ that a fit suggests, given its redundancy: the noise variance over that of x."""
    projector = problem.projector
    used = min(projector.rank, projector.shape[0] - spare - (len(problem.groups) - 1) / 2)
    variance = max(squared_norm(fit.x) / max(used, 1e-9), 1e-300)
    return min(fit.misfit / spare / variance, projector.power)


class RankChooser:
    """Leads λ to where the evidence rule leaves it.

    With few rows to spare, any small λ explains the data, noise and all. The search then starts
    again from above. It stops at the largest λ that the data support, or where the residual is
    about to vanish: noise below that level cannot be ruled out.
    """

    def __init__(self) -> None:
        self._rounds, self.from_above, self._spare = 0, False, math.inf

    def better(self, problem: PhaseProblem, group_phases: Complex, fit: Fit) -> Projector | None:
        """The projector to try next, or None if this one will do."""
        self._rounds += 1
        projector, ample = problem.projector, is_amply_sampled(problem.projector, problem.groups)
        if self._rounds >= _MOST_ROUNDS:
            return None
        if not (ample or self.from_above):
            self.from_above = True
            return at_noise(projector, _HIGH_NOISE)
        spare = redundancy(problem, group_phases)
        wanted = _likely_regularisation(problem, fit, spare)
        shrinking, self._spare = self.from_above and spare < 0.9 * self._spare, spare
        if shrinking and wanted < projector.regularisation:
            rows, unknowns = projector.shape
            would_vanish = rows - unknowns - (len(problem.groups) - 1) / 2 < 0.5
            if would_vanish and spare < _VANISHING_REDUNDANCY and self._rounds > 2:
                return None
            wanted = max(wanted, projector.regularisation / _LONGEST_DESCENT)
        better = projector.regularised(wanted)
        change = abs(math.log(better.regularisation / projector.regularisation))
        return None if change < math.log(_SETTLED_RATIO[self.from_above]) else better
