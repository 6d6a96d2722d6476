"""Families of priors, each with the step that leads it towards the maximum of the evidence.

A step is given two powers for each unknown, both against its prior variance: the one ``found`` in
the fit, and the one ``expected`` of a fit. The second is MacKay's γ, the share of the unknown that
the data determine. It returns the factor for each variance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from nfpr.arrays import Integer, Real

# For each unknown, the sum of some values over its neighbours.
Pooling: TypeAlias = Callable[[Real], Real]

# A neighbourhood that the data determine less than this many numbers of moves slowly.
_INERTIA = 0.02
_LONGEST_STEP = 1e3
_LEVEL_STEPS = 12


@dataclass(frozen=True, eq=False)
class FreePrior:
    """The variances change smoothly between neighbouring unknowns, and are otherwise free."""

    pool: Pooling

    def step(self, found: Real, expected: Real, variances: Real) -> Real:
        """MacKay's rule: the ratio of the two powers in each neighbourhood."""
        mean = max(found.sum() / max(expected.sum(), 1e-300), 1e-300)
        ratios = (self.pool(found) + _INERTIA * mean) / (self.pool(expected) + _INERTIA)
        return np.clip(ratios, mean / _LONGEST_STEP, mean * _LONGEST_STEP)

    def parameters(self, signal_to_noise: Real) -> float:
        """How many variances the data determine."""
        return float(
            np.sum(signal_to_noise / (1 + signal_to_noise) / self.pool(signal_to_noise**0))
        )


@dataclass(frozen=True, eq=False)
class SizedPrior:
    """Two parameters: the antenna's size and its level.

    Attributes:
        zones: For each unknown, the number of those that share its variance.
        shapes: The variance of each zone, with a line for each size.
    """

    zones: Integer
    shapes: Real

    def step(self, found: Real, expected: Real, variances: Real) -> Real:
        """The likeliest size and level, if the data measured each unknown on its own.

        With its variance times ρ, an unknown then costs log(s) + found/(γ·s), s = 1 + γ·(ρ − 1).
        """
        counts = np.bincount(self.zones)
        found, shares, before = (
            np.bincount(self.zones, part) / counts + 1e-100 for part in (found, expected, variances)
        )
        measured, shares = found / shares, np.minimum(shares, 1 - 1e-9)
        gains = shares * self.shapes / before
        levels = (counts @ (found * before)) / (self.shapes @ (counts * shares))
        for _ in range(_LEVEL_STEPS):
            spreads = 1 - shares + levels[:, None] * gains
            levels *= (gains * measured / spreads**2) @ counts / ((gains / spreads) @ counts)
        spreads = 1 - shares + levels[:, None] * gains
        best = np.argmin((np.log(spreads) + measured / spreads) @ counts)
        return levels[best] * self.shapes[best][self.zones] / (variances + 1e-100)


Prior: TypeAlias = FreePrior | SizedPrior
