"""Bayesian model selection, in a model that is linear in a few real parameters.

Each term is absent, or it is drawn from a Gaussian of one of a few widths: a spike-and-slab prior.
The widths with the largest evidence are taken, so a term that the data do not ask for stays at
zero. What could be wrong with that choice shows in the other widths that stay plausible.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from nfpr.arrays import Integer, Mask, Real

# The widths that a term may have, against its widest.
SCALES = np.array([0, 0.03, 0.17, 1])
WIDEST = len(SCALES) - 1
# Choices are plausible within these log odds of the best, one in twenty (Occam's window). That is
# less than the odds against any term, so one that the scan cannot see at all is not plausible.
_WINDOW = np.log(20) - 1e-3


class Posterior(NamedTuple):
    """The parameters, a root of their covariance, and the log evidence against no error."""

    mean: Real
    root: Real
    evidence: float


@dataclass(frozen=True, eq=False)
class Likelihood:
    """log p(data | θ) = slopes·θ − θ·curvature·θ/2, up to a constant."""

    curvature: Real
    slopes: Real

    def posterior(self, widths: Real) -> Posterior:
        """What is known after the data, from a prior with these standard deviations."""
        free = np.flatnonzero(widths)
        precision = self.curvature[np.ix_(free, free)] * np.outer(widths[free], widths[free])
        # Rounding in a large curvature must not pass for a negative one.
        precision[np.diag_indices(len(free))] += 1 + 1e-12 * precision.diagonal()
        factor, root = np.linalg.cholesky(precision), np.zeros((len(widths), len(free)))
        if len(free):
            root[free] = linalg.solve_triangular(factor, np.diag(widths[free]), lower=True).T
        whitened = root.T @ self.slopes
        evidence = whitened @ whitened / 2 - np.log(factor.diagonal()).sum()
        return Posterior(root @ whitened, root, float(evidence))

    def gains(self, others: Posterior, own: Mask, widths: Real) -> Real:
        """The evidence that some more parameters add, for each line of their widths.

        This is the rule of Tipping and Faul, with the others marginalised by a Schur complement.
        """
        shared = self.curvature[own] @ others.root
        curvature = self.curvature[np.ix_(own, own)]
        values, axes = np.linalg.eigh(curvature - shared @ shared.T)
        root = axes * np.sqrt(np.maximum(values, 1e-12 * curvature.trace())) * widths[..., None]
        factors = np.linalg.cholesky(root @ root.mT + np.eye(len(values)))
        slopes = widths * (self.slopes[own] - self.curvature[own] @ others.mean)
        whitened = np.linalg.solve(factors, slopes[..., None])
        return np.sum(whitened**2, axis=(1, 2)) / 2 - np.log(np.einsum("kii->ki", factors)).sum(1)


@dataclass(frozen=True, eq=False)
class Selection:
    """A choice gives each term one of the ``SCALES``, by its number.

    Attributes:
        numbers: The term of each parameter.
        widest, known: Each parameter's standard deviation at the highest scale, and if absent.
        doubts: The log odds against each term. Infinite: it is not offered.
        held: The terms whose scale stays as it starts.
    """

    likelihood: Likelihood
    numbers: Integer
    widest: Real
    known: Real
    doubts: Real
    held: Mask | np.bool_ = np.False_

    def widths(self, choice: Integer) -> Real:
        """The prior standard deviations."""
        return np.hypot(self.known, SCALES[choice][self.numbers] * self.widest)

    def posterior(self, choice: Integer) -> Posterior:
        """The parameters for a choice."""
        return self.likelihood.posterior(self.widths(choice))

    def odds(self, choice: Integer) -> float:
        """The log posterior odds of a choice, against no error at all."""
        return self.posterior(choice).evidence - self.doubts[choice > 0].sum()

    def _changes(self, choice: Integer) -> Real:
        """The log odds that each scale of each term gains, with the other terms as chosen."""
        widths, changes = self.widths(choice), np.full((len(choice), len(SCALES)), -np.inf)
        whole = self.likelihood.posterior(widths)
        for number in np.flatnonzero(np.isfinite(self.doubts) & ~self.held):
            own = self.numbers == number
            others = self.likelihood.posterior(widths * ~own) if widths[own].any() else whole
            tried = np.hypot(self.known[own], np.outer(SCALES, self.widest[own]))
            odds = self.likelihood.gains(others, own, tried) - self.doubts[number] * (SCALES > 0)
            changes[number] = odds - odds[choice[number]]
        return changes

    def _climbed(self, choice: Integer) -> tuple[Integer, Real]:
        """The maximum that the best change of one term, again and again, leads to."""
        choice = choice * np.isfinite(self.doubts)
        for _ in range(4 * len(choice)):
            changes = self._changes(choice)
            # Scales hardly interact, so all terms that stay take their best one at once.
            stays = (choice > 0) & (changes.argmax(axis=1) > 0)
            number, scale = np.unravel_index(changes.argmax(), changes.shape)
            if changes[number, scale] < 0.01:
                break
            choice = np.where(stays & stays[number], changes.argmax(axis=1), choice)
            choice[number] = scale
        return choice, changes

    def plausible(self, starts: Iterable[Integer]) -> tuple[Integer, Real]:
        """Lines of choices that are nearly as likely as the best, best first, and their chances."""
        found: dict[tuple[int, ...], float] = {}
        for start in {tuple(start * np.isfinite(self.doubts)) for start in starts}:
            choice, changes = self._climbed(np.array(start))
            found[tuple(choice)] = odds = self.odds(choice)
            for number, scale in np.argwhere(changes > -_WINDOW):
                other = (*choice[:number], scale, *choice[number + 1 :])
                found[other] = odds + changes[number, scale]
        choices = sorted(found, key=lambda choice: (-found[choice], choice))
        odds = np.array([found[choice] for choice in choices]) - found[choices[0]]
        weights = np.exp(odds[odds > -_WINDOW])
        return np.array(choices[: len(weights)]), weights / weights.sum()
