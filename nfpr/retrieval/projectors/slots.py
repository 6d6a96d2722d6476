"""Rows on a grid of rings with equal steps, and their azimuthal orders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.vectors import by_row
from nfpr.runtime.threads import thread_count


@dataclass(frozen=True, eq=False)
class Slots:
    """Where the rows of A lie on a grid of ``steps`` × ``rings``. Some slots may be empty.

    Arrays of orders have the shape (steps, rings, columns).

    Attributes:
        places: step × rings + ring, for each row.
        signs: Each row is its slot's row times this.
    """

    steps: int
    rings: int
    places: Integer
    signs: Real

    @cached_property
    def missing(self) -> Integer:
        """The slots that hold no row: the gaps."""
        return np.flatnonzero(np.bincount(self.places, minlength=self.steps * self.rings) == 0)

    @cached_property
    def placing(self) -> sparse.csr_array:
        """The matrix that takes the rows' values to their slots."""
        shape = self.steps * self.rings, len(self.places)
        return sparse.csr_array((self.signs, (self.places, np.arange(shape[1]))), shape)

    def orders(self, values: Complex) -> Complex:
        """The orders of the rows' values, with zero in the gaps."""
        return self._spread(self.places, by_row(self.signs, values))

    def filling(self, values: Complex) -> Complex:
        """The orders of values in the gaps, with zero elsewhere."""
        return self._spread(self.missing, values)

    def rows(self, orders: Complex, dimensions: int) -> Complex:
        """The value of each row, as a vector or as columns."""
        rows = by_row(self.signs, self._on_grid(orders)[self.places])
        return rows[:, 0] if dimensions == 1 else rows

    def in_gaps(self, orders: Complex) -> Complex:
        """The values in the gaps, as columns."""
        return self._on_grid(orders)[self.missing]

    @cached_property
    def rings_with_gaps(self) -> Integer:
        """The rings that have a gap, rising."""
        return np.unique(self.missing % self.rings)

    def among_gaps(self, blocks: Complex) -> Complex:
        """The entries between the gaps, of a matrix that has one block for each order.

        The blocks hold the ``rings_with_gaps`` alone.
        """
        steps, rings = np.divmod(self.missing, self.rings)
        rings = np.searchsorted(self.rings_with_gaps, rings)
        by_lag = fft.ifft(blocks, axis=0, workers=thread_count())
        return np.asfortranarray(by_lag[steps[:, None] - steps, rings[:, None], rings])

    def among_gaps_diagonal(self, diagonals: Real) -> Complex:
        """The same, for diagonal blocks over all rings."""
        steps, rings = np.divmod(self.missing, self.rings)
        by_lag = fft.ifft(diagonals, axis=0)
        return np.asfortranarray(by_lag[steps[:, None] - steps, rings] * (rings[:, None] == rings))

    def _spread(self, places: Integer, values: Complex) -> Complex:
        grid = np.zeros((self.steps * self.rings, values[0].size), dtype=complex)
        grid[places] = values.reshape(len(values), -1)
        grid = grid.reshape(self.steps, self.rings, -1)
        return fft.fft(grid, axis=0, norm="ortho", overwrite_x=True, workers=thread_count())

    def _on_grid(self, orders: Complex) -> Complex:
        grid = fft.ifft(orders, axis=0, norm="ortho", workers=thread_count())
        return grid.reshape(-1, orders.shape[2])
