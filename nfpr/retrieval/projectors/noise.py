"""Models of the noise: independent cells, whose variances change smoothly from one to the next."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter1d

from nfpr.arrays import Complex, Real
from nfpr.retrieval.projectors.algebra import cholesky, cholesky_solve
from nfpr.retrieval.projectors.slots import Slots
from nfpr.retrieval.vectors import by_row, mean_powers, random_phases


@dataclass(frozen=True, eq=False)
class Noise(ABC):
    """A covariance, by its inverse W.

    Attributes:
        weights: The inverse variance of each cell.
        rounds: How often weights and phases may be found in turn. With many cells, weights that
            are learnt from weighted phases take phase errors for noise.
    """

    weights: Real
    rounds: ClassVar[int] = 1

    @property
    def is_white(self) -> bool:
        """Whether all cells are alike."""
        return not np.ptp(self.weights)

    def with_weights(self, weights: Real) -> Self:
        """The same cells with other weights."""
        return replace(self, weights=weights)

    @property
    @abstractmethod
    def diagonal(self) -> Real:
        """The diagonal of W."""

    @abstractmethod
    def weigh(self, values: Complex) -> Complex:
        """W·values."""

    @abstractmethod
    def draw(self, random: np.random.Generator, trials: int) -> Complex:
        """Columns of such noise."""

    @abstractmethod
    def powers(self, residuals: Complex) -> Real:
        """The weighted power in each cell, as a mean over the columns."""

    @abstractmethod
    def pool(self, values: Real, levels: Real) -> Real:
        """For each cell, the mean over those that should have similar noise.

        ``levels`` holds the magnitude of each row's observation.
        """


@dataclass(frozen=True, eq=False)
class LevelNoise(Noise):
    """Each row is a cell, and rows of similar level are alike: most range errors grow with it."""

    rounds = 2

    @property
    def diagonal(self) -> Real:
        return self.weights

    def weigh(self, values: Complex) -> Complex:
        return by_row(self.weights, values)

    def draw(self, random: np.random.Generator, trials: int) -> Complex:
        return by_row(self.weights**-0.5, random_phases(random, len(self.weights), trials))

    def powers(self, residuals: Complex) -> Real:
        return self.weights * mean_powers(residuals)

    def pool(self, values: Real, levels: Real) -> Real:
        order, pooled = np.argsort(levels), np.empty(len(values))
        width, smooth = 2 * max(len(values) // 25, 25) + 1, values[np.argsort(levels)]
        for _ in range(3):
            smooth = uniform_filter1d(smooth, width)
        pooled[order] = np.maximum(smooth, 0)
        return pooled


@dataclass(frozen=True, eq=False)
class RingNoise(Noise):
    """Each azimuthal order of each ring is a cell. ``weights`` has shape (orders, rings).

    Drift, misalignment and echoes vary slowly along a ring, so they gather in few orders.
    """

    slots: Slots

    @property
    def diagonal(self) -> Real:
        return self.weights.mean(axis=0)[self.slots.places % self.slots.rings]

    def weigh(self, values: Complex) -> Complex:
        if self.is_white:
            return self.weights.flat[0] * values
        slots, weights = self.slots, self.weights[..., None]
        orders = slots.orders(values)
        if len(slots.missing):
            orders -= slots.filling(cholesky_solve(self._gaps, slots.in_gaps(weights * orders)))
        return slots.rows(weights * orders, values.ndim)

    @cached_property
    def _gaps(self) -> Complex:
        return cholesky(self.slots.among_gaps_diagonal(self.weights))

    def draw(self, random: np.random.Generator, trials: int) -> Complex:
        white = random_phases(random, self.slots.steps * self.slots.rings, trials)
        return self.slots.rows(white.reshape(*self.weights.shape, -1) / self._roots, 2)

    @property
    def _roots(self) -> Real:
        return np.sqrt(self.weights)[..., None]

    def powers(self, residuals: Complex) -> Real:
        return self.weights * mean_powers(self.slots.orders(residuals))

    def pool(self, values: Real, levels: Real) -> Real:
        widths = (max(self.slots.steps / 25, 3), max(self.slots.rings / 50, 3))
        return gaussian_filter(values, widths, mode=("wrap", "reflect"))
