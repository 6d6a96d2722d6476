"""Which faults the data speak for, in a model that is linear in a few real parameters.

Parameters come in blocks, such as the gains of all channels. A block is absent, or it is drawn
from a Gaussian of one of a few widths. The widths with the largest marginal likelihood are taken,
so a block that the data do not ask for stays at its stated value. What could be wrong
with that choice shows in the other widths that the data leave plausible.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from nfpr.arrays import Integer, Mask, Real

# The widths that a block may have, against the widest that its kind is ever built with.
RUNGS = np.array([0, 0.03, 0.17, 1])
# A block is thought absent at odds of e⁴ to one, before the data are seen.
_LOG_ODDS = 4.0
# Widths are plausible within these log odds of the best (Occam's window). It is narrower than the
# odds above, so a block that the scan cannot see at all is not plausible.
_WINDOW = 3.0


class Posterior(NamedTuple):
    """The parameters, and a matrix whose product with its transpose is their covariance."""

    mean: Real
    root: Real


@dataclass(frozen=True, eq=False)
class Likelihood:
    """log p(data | θ) = slopes·θ − θ·curvature·θ/2, up to a constant."""

    curvature: Real
    slopes: Real

    def _precision(self, widths: Real) -> Real:
        """The posterior's, in units of the prior's widths."""
        scaled = self.curvature * widths[..., None] * widths[..., None, :]
        # Rounding in a large curvature must not pass for a negative one.
        np.einsum("...ii->...i", scaled)[...] *= 1 + 1e-12
        return scaled + np.eye(len(self.slopes))

    def evidence(self, widths: Real) -> Real:
        """The log marginal likelihood, against θ = 0, for each line of standard deviations.

        With the slopes as a border, the Cholesky factor's last line holds them whitened.
        """
        bordered = np.pad(self._precision(widths), ((0, 0), (0, 1), (0, 1)))
        bordered[:, -1, :-1] = border = widths * self.slopes
        bordered[:, -1, -1] = 2 * np.sum(border**2, axis=1) + 1
        factors = np.linalg.cholesky(bordered)
        spreads = np.log(np.einsum("kii->ki", factors)[:, :-1]).sum(axis=1)
        return np.sum(factors[:, -1, :-1] ** 2, axis=1) / 2 - spreads

    def posterior(self, widths: Real) -> Posterior:
        """What is known after the data, from a prior with these standard deviations."""
        factor = np.linalg.cholesky(self._precision(widths))
        root = linalg.solve_triangular(factor, np.diag(widths), lower=True)[widths > 0].T
        return Posterior(root @ (root.T @ self.slopes), root)


@dataclass(frozen=True, eq=False)
class Blocks:
    """The prior of each parameter.

    Attributes:
        numbers: Its block.
        widest: Its standard deviation on the highest rung.
        known: Its standard deviation if the block is absent: that of an earlier calibration.
    """

    numbers: Integer
    widest: Real
    known: Real

    def widths(self, rungs: Integer) -> Real:
        """The standard deviations, for a rung of each block."""
        return np.hypot(self.known, RUNGS[rungs][..., self.numbers] * self.widest)

    def likeliest(
        self, likelihood: Likelihood, starts: Sequence[Integer], free: Mask, doubts: Real
    ) -> tuple[Integer, float]:
        """The best rungs that changes of one ``free`` block at a time reach, and their log odds.

        ``doubts`` holds further log odds against each block.
        """
        rungs, odds = self._summits(likelihood, starts, free, doubts)
        return rungs[odds.argmax()], float(odds.max())

    def plausible(
        self, likelihood: Likelihood, starts: Sequence[Integer], free: Mask, doubts: Real
    ) -> tuple[Integer, Real]:
        """Lines of rungs that are nearly as likely as the best, and their probabilities."""
        rungs, odds = self._summits(likelihood, starts, free, doubts)
        rungs, firsts = np.unique(rungs, axis=0, return_index=True)
        odds = odds[firsts] - odds.max()
        weights = np.exp(odds[odds > -_WINDOW])
        return rungs[odds > -_WINDOW], weights / weights.sum()

    def _summits(
        self, likelihood: Likelihood, starts: Sequence[Integer], free: Mask, doubts: Real
    ) -> tuple[Integer, Real]:
        """Where the climb from each start ends, the rungs next to that, and the log odds of all."""
        blocks, others = np.nonzero(np.outer(free, np.ones(len(RUNGS))))

        def climb(rungs: Integer) -> tuple[Integer, Real]:
            for _ in range(len(blocks) + 1):
                tried = np.tile(rungs, (len(blocks) + 1, 1))
                tried[np.arange(len(blocks)) + 1, blocks] = others
                odds = likelihood.evidence(self.widths(tried))
                odds -= (tried > 0) @ (_LOG_ODDS + doubts)
                if odds.max() - odds[0] < 0.01:
                    break
                rungs = tried[odds.argmax()]
            return tried, odds

        rungs, odds = zip(*map(climb, np.unique(starts, axis=0)), strict=True)
        return np.concatenate(rungs), np.concatenate(odds)
