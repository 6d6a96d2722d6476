"""Bayesian model selection, in a model that is linear in a few real parameters.

Each term is absent, or it is drawn from a Gaussian of one of a few widths: a spike-and-slab prior.
The widths with the largest evidence are taken, so a term that the data do not ask for stays at
zero. What could be wrong with that choice shows in the other widths that stay plausible.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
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
    """log p(data | θ) = slopes·θ − θ·Hessian·θ/2, up to a constant."""

    hessian: Real
    gradient: Real

    def posterior(self, widths: Real) -> Posterior:
        """What is known after the data, from a prior with these standard deviations."""
        free = np.flatnonzero(widths)
        precision = self.hessian[np.ix_(free, free)] * np.outer(widths[free], widths[free])
        # Rounding in a large Hessian must not pass for a negative one.
        precision[np.diag_indices(len(free))] += 1 + 1e-12 * precision.diagonal()
        factor, root = np.linalg.cholesky(precision), np.zeros((len(widths), len(free)))
        if len(free):
            root[free] = linalg.solve_triangular(factor, np.diag(widths[free]), lower=True).T
        whitened = root.T @ self.gradient
        evidence = whitened @ whitened / 2 - np.log(factor.diagonal()).sum()
        return Posterior(root @ whitened, root, float(evidence))

    def given(self, values: Real) -> "Likelihood":
        """The log-likelihood of a further step from some values."""
        return Likelihood(self.hessian, self.gradient - self.hessian @ values)

    def of_only(self, own: Mask, widths: Real) -> "Likelihood":
        """The marginal likelihood of some parameters, with the others integrated out."""
        others = self.posterior(widths * ~own)
        shared = self.hessian @ others.root
        hessian = (self.hessian - shared @ shared.T) * np.outer(own, own)
        return Likelihood(hessian, (self.gradient - self.hessian @ others.mean) * own)

    def gains(self, widths: Real, terms: list[Integer], tried: list[Real]) -> list[Real]:
        """The evidence that a term adds to all the others, for each line of its ``tried`` widths.

        This is the rule of Tipping and Faul. Terms of one length are worked out together: each of
        ``terms`` has a line of parameters for each of them.
        """
        mean, root, _ = self.posterior(widths)
        shared, scores = self.hessian @ root, self.gradient - self.hessian @ mean
        gains = []
        for own, lines in zip(terms, tried, strict=True):
            # The others are marginalised by a Schur complement, if the term is absent.
            whole, gradient = self.hessian[own[..., None], own[:, None]], scores[own]
            hessian, unit = whole - shared[own] @ shared[own].mT, np.eye(own.shape[1])
            if (present := widths[own].all(axis=1)).any():  # Else divide out its own prior.
                theirs, sizes = own[present], widths[own[present]]
                roots = root[theirs] / sizes[..., None]
                precision = np.linalg.inv(roots @ roots.mT)
                hessian[present] = (precision - unit) / (sizes[..., None] * sizes[:, None])
                gradient[present] = np.vecdot(precision, (mean[theirs] / sizes)[:, None]) / sizes
            values, axes = np.linalg.eigh(hessian)
            least = 1e-12 * np.einsum("tii->t", whole)[:, None]
            roots = (axes * np.sqrt(np.maximum(values, least))[:, None]) * lines[..., None]
            factors = np.linalg.cholesky(roots @ roots.mT + unit)
            whitened = np.linalg.solve(factors, (lines * gradient)[..., None])
            volumes = np.log(np.einsum("stii->sti", factors)).sum(axis=2)
            gains.append(np.sum(whitened**2, axis=(2, 3)) / 2 - volumes)
        return gains


@dataclass(frozen=True, eq=False)
class Selection:
    """A choice gives each term one of the ``SCALES``, by its number.

    Attributes:
        numbers: The term of each parameter.
        widest, known: Each parameter's standard deviation at the highest scale, and if absent.
            Within a term, ``known`` is zero for all parameters or for none.
        log_odds_against: The log odds against each term. Infinite: it is not offered.
        held: The terms whose scale stays as it starts.
    """

    likelihood: Likelihood
    numbers: Integer
    widest: Real
    known: Real
    log_odds_against: Real
    held: Mask | np.bool_ = np.False_

    def widths(self, choice: Integer) -> Real:
        """The prior standard deviations."""
        return np.hypot(self.known, SCALES[choice][self.numbers] * self.widest)

    def posterior(self, choice: Integer) -> Posterior:
        """The parameters for a choice."""
        return self.likelihood.posterior(self.widths(choice))

    def odds(self, choice: Integer) -> float:
        """The log posterior odds of a choice, against no error at all."""
        return self.posterior(choice).evidence - self.log_odds_against[choice > 0].sum()

    @cached_property
    def _by_length(self) -> tuple[list[Integer], list[Real]]:
        """The parameters of the terms that may change, and their widths at each scale."""
        lengths = np.bincount(self.numbers) * (np.isfinite(self.log_odds_against) & ~self.held)
        terms = [
            np.flatnonzero(lengths[self.numbers] == length).reshape(-1, length)
            for length in np.unique(lengths[lengths > 0])
        ]
        scales = SCALES[:, None, None]
        return terms, [np.hypot(self.known[own], scales * self.widest[own]) for own in terms]

    def _changes(self, choice: Integer) -> Real:
        """The log odds that each scale of each term gains, with the other terms as chosen."""
        terms, tried = self._by_length
        changes = np.full((len(choice), len(SCALES)), -np.inf)
        gains = self.likelihood.gains(self.widths(choice), terms, tried)
        for own, evidence in zip(terms, gains, strict=True):
            numbers = self.numbers[own[:, 0]]
            odds = evidence.T - np.outer(self.log_odds_against[numbers], SCALES > 0)
            changes[numbers] = odds - np.take_along_axis(odds, choice[numbers, None], axis=1)
        return changes

    def climbed(self, choice: Integer) -> tuple[Integer, Real]:
        """Greedy ascent: apply the best change of one term until none improves the odds."""
        choice = choice * np.isfinite(self.log_odds_against)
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
        for start in {tuple(start * np.isfinite(self.log_odds_against)) for start in starts}:
            choice, changes = self.climbed(np.array(start))
            found[tuple(choice)] = odds = self.odds(choice)
            for number, scale in np.argwhere(changes > -_WINDOW):
                other = (*choice[:number], scale, *choice[number + 1 :])
                found[other] = odds + changes[number, scale]
        best = np.array(max(found, key=found.__getitem__))
        for number in np.flatnonzero(best * ~self.held):  # Another term may take its place.
            barred = np.where(np.arange(len(best)) == number, np.inf, self.log_odds_against)
            choice = replace(self, log_odds_against=barred).climbed(best)[0]
            found[tuple(choice)] = self.odds(choice)
        choices = sorted(found, key=lambda choice: (-found[choice], choice))
        odds = np.array([found[choice] for choice in choices]) - found[choices[0]]
        weights = np.exp(odds[odds > -_WINDOW])
        return np.array(choices[: len(weights)]), weights / weights.sum()
