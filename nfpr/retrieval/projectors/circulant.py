"""The projector of a block-circulant matrix: an FFT, and one small problem for each order."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import fft, linalg, sparse
from scipy.linalg import lapack

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.contract import Fit, Projector, by_row, random_phases, squared_norm
from nfpr.retrieval.projectors.noise import noise_weights
from nfpr.runtime.memory import COMPLEX_BYTES
from nfpr.runtime.progress import stage
from nfpr.runtime.threads import map_in_threads, thread_count

# The blocks are factorised through their Gram matrices, which resolve s² down to here.
_GRAM_LIMIT = 1e-13
# One projection costs as much as gathering this many entries for each row.
_ENTRIES_PER_PROJECTED_ROW = 40
_DIRECT_WORK = 150_000_000
_MOST_DIRECT_GROUPS = 4500


class Slots(NamedTuple):
    """Where the rows of A lie on a grid of ``steps`` × ``rings``. Some slots may be empty.

    Attributes:
        places: step × rings + ring, for each row.
        signs: Each row is its slot's row times this.
    """

    steps: int
    rings: int
    places: Integer
    signs: Real

    @property
    def missing(self) -> Integer:
        """The slots that hold no row."""
        return np.setdiff1d(np.arange(self.steps * self.rings), self.places)


class _Block(NamedTuple):
    """√W·block = left·rightᴴ, with orthonormal ``right`` and leftᴴ·left = diag(``squares``)."""

    left: Complex
    squares: Real
    right: Complex


def circulant_bytes(slots: Slots, columns: int, groups: int) -> float:
    """The peak memory of a retrieval with ``columns`` unknowns at each step."""
    factors = 0.6 * min(slots.rings, columns) * (slots.rings + columns)
    # Learning the noise holds up to three sets of factors.
    largest = max(factors + slots.rings * columns, 3 * factors * (groups > 1))
    direct = 3 * groups**2 if groups <= _MOST_DIRECT_GROUPS else 0
    gaps = 4 * len(slots.missing) ** 2
    return COMPLEX_BYTES * (slots.steps * (largest + 150 * slots.rings) + direct + gaps)


class CirculantProjector(Projector):
    """For A[(p, r), (q, c)] = first[p − q, r, c], with steps p and q taken cyclically.

    The unknowns run step by step. Empty slots are handled exactly, as values free to take
    whatever fits best.
    """

    def __init__(self, first: Complex, slots: Slots) -> None:
        """``first`` has shape (steps, rings, columns), and is overwritten."""
        self.shape = (len(slots.places), slots.steps * first.shape[2])
        self.most_direct_groups = min(_DIRECT_WORK // self.shape[0], _MOST_DIRECT_GROUPS)
        self._slots, self._missing = slots, slots.missing
        spectrum = fft.fft(first, axis=0, overwrite_x=True, workers=thread_count())
        floor = 1e-2 * _GRAM_LIMIT * max(map(squared_norm, spectrum)) / first.shape[2]
        self._factorise(np.ones(first.shape[:2]), lambda order: _compress(spectrum[order], floor))
        self.regularisation = self.power

    def _factorise(self, weights: Real, factors: Callable[[int], tuple[Complex, Complex]]) -> None:
        """W is diagonal in orders and rings, with ``weights``. ``factors`` are weighted too."""
        self._roots = np.sqrt(weights)[..., None]
        self.weights = weights.mean(axis=0)[self._slots.places % self._slots.rings]
        with stage("Factorising the azimuthal orders", self._slots.steps) as advance:

            def diagonalise(order: int) -> _Block:
                left, right = factors(order)
                squares, rotation = np.linalg.eigh(left.conj().T @ left)
                advance()
                return _Block(left @ rotation, np.maximum(squares, 0), right @ rotation)

            self._blocks = map_in_threads(diagonalise, range(self._slots.steps))
        self._squares = np.concatenate([block.squares for block in self._blocks])
        self.power = float(self._squares.sum())
        self._least_regularisation = _GRAM_LIMIT * self._squares.max()

    def learn_noise(self, y: Complex) -> Real | None:
        """The noise variance as a smooth function of ring and azimuthal order.

        Drift, misalignment and echoes vary slowly along a ring, so they gather in few orders.
        """
        orders = self._completed(y)
        powers = np.abs((orders - self._project(orders)) / self._roots)[..., 0] ** 2
        freedoms = 1 - np.array(
            [np.abs(b.left) ** 2 @ (1 / (b.squares + self.regularisation)) for b in self._blocks]
        )
        widths = (max(self._slots.steps / 25, 3), max(self._slots.rings / 50, 3))
        return noise_weights(powers, freedoms, widths)

    def weighted(self, learnt: Real) -> Self:
        other, blocks = self._without_caches(), self._blocks
        change = np.sqrt(learnt)[..., None] / self._roots
        other._factorise(learnt, lambda m: (change[m] * blocks[m].left, blocks[m].right))
        return other

    def noise(
        self, random: np.random.Generator, trials: int, learnt: Real | None = None
    ) -> Complex:
        if learnt is None:
            return super().noise(random, trials)
        return self._gather(
            random_phases(random, *learnt.shape, trials) * learnt[..., None] ** -0.5, 2
        )

    @cached_property
    def rank(self) -> float:
        full = float(np.sum(self._squares / (self._squares + self.regularisation)))
        if len(self._missing) == 0:
            return full
        lost = self._among_missing(lambda shifted: self.regularisation / shifted**2)
        return full - np.trace(linalg.cho_solve(self._gaps, lost)).real

    def forward(self, x: Complex) -> Complex:
        orders = _transform(x.reshape(self._slots.steps, -1, x[0].size))
        weighted = self._each(lambda b, v: b.left @ _adjoint(b.right, v), orders)
        return self._gather(weighted / self._roots, x.ndim)

    def adjoint(self, y: Complex) -> Complex:
        orders = _transform(self._on_grid(y)) / self._roots
        orders = self._each(lambda b, v: b.right @ _adjoint(b.left, v), orders)
        return _transform(orders, inverse=True).reshape(-1, *y.shape[1:])

    def solve(self, y: Complex) -> Complex:
        orders = self._each(lambda b, v: b.right @ self._coefficients(b, v), self._completed(y))
        return _transform(orders, inverse=True).reshape(-1, *y.shape[1:])

    def reject(self, y: Complex) -> Complex:
        orders = self._completed(y)
        orders -= self._project(orders)
        orders *= self._roots
        return self._gather(orders, y.ndim)

    def fit(self, y: Complex) -> Fit:
        x, orders = self.solve(y), self._completed(y)
        orders -= self._project(orders)
        misfit = squared_norm(orders)
        cost = misfit + self.regularisation * squared_norm(x)
        return Fit(x, self._gather(orders * self._roots, 1), misfit, cost)

    def phase_matrix(self, groups: Groups) -> Complex:
        """For many groups, gather G from the entries of W·(I − P), one ring at a time."""
        steps, rings, index, signs = self._slots
        if len(groups) * _ENTRIES_PER_PROJECTED_ROW < len(index):
            return super().phase_matrix(groups)
        # An empty slot is a group of its own, whose value is then eliminated.
        placing = sparse.csr_array(
            (signs, (index, np.arange(len(index)))), (steps * rings, len(index))
        )
        empty = sparse.eye_array(steps * rings, format="csc")[:, self._missing]
        basis = sparse.hstack([placing @ groups.basis, empty], format="csr")
        adjoint, kernel = basis.conj().T.tocsr(), self._kernel()
        lags = np.arange(steps)[:, None] - np.arange(steps)
        matrix = np.zeros((basis.shape[1],) * 2, dtype=complex, order="F")

        def columns(ring: int) -> tuple[Integer, Complex]:
            part = basis[ring::rings]
            touched = np.unique(part.indices)
            entries = kernel[ring][lags[:, None, :], np.arange(rings)[:, None]]
            return touched, (adjoint @ entries.reshape(-1, steps)) @ part[:, touched]

        for batch in np.array_split(np.arange(rings), -(-rings // 8)):
            for touched, values in map_in_threads(columns, batch):
                matrix[:, touched] += values
        size = len(groups)
        if len(self._missing):
            across = matrix[size:, :size]
            matrix[:size, :size] -= across.conj().T @ linalg.cho_solve(self._gaps, across)
        return np.asfortranarray(matrix[:size, :size])

    def _kernel(self) -> Complex:
        """W·(I − P) of the full grid, by the column's ring, the lag in steps, the row's ring."""
        kernel = np.empty((self._slots.rings, self._slots.steps, self._slots.rings), dtype=complex)
        for order, (block, roots) in enumerate(zip(self._blocks, self._roots, strict=True)):
            left = roots * block.left
            projector = (left / (block.squares + self.regularisation)) @ left.conj().T
            kernel[:, order] = (np.diag(roots[:, 0] ** 2) - projector).T
        return fft.ifft(kernel, axis=1, overwrite_x=True)

    def _coefficients(self, block: _Block, values: Complex) -> Complex:
        return _adjoint(block.left, values) / (block.squares + self.regularisation)[:, None]

    def _project(self, orders: Complex) -> Complex:
        return self._each(lambda b, v: b.left @ self._coefficients(b, v), orders)

    def _each(self, action: Callable[[_Block, Complex], Complex], orders: Complex) -> Complex:
        """``action`` on every order. Interleaved parts share the work evenly."""
        parts, done = thread_count(), [orders[0]] * len(orders)

        def act(part: int) -> None:
            for order in range(part, len(orders), parts):
                done[order] = action(self._blocks[order], orders[order])

        map_in_threads(act, range(parts))
        return np.array(done)

    def _on_grid(self, y: Complex) -> Complex:
        """Columns by step and ring, with zero in the empty slots."""
        steps, rings, places, signs = self._slots
        grid = np.zeros((steps * rings, y[0].size), dtype=complex)
        grid[places] = by_row(signs, y).reshape(len(y), -1)
        return grid.reshape(steps, rings, -1)

    def _completed(self, y: Complex) -> Complex:
        """The orders of √W·y, with the best value in each empty slot."""
        grid = self._on_grid(y)
        if len(self._missing):
            gaps, orders = (
                np.divmod(self._missing, self._slots.rings),
                self._roots * _transform(grid),
            )
            pulls = _transform(self._roots * (orders - self._project(orders)), inverse=True)
            grid[gaps] = -linalg.cho_solve(self._gaps, pulls[gaps], check_finite=False)
        orders = _transform(grid)
        orders *= self._roots
        return orders

    def _gather(self, orders: Complex, dimensions: int) -> Complex:
        """A value for each row of A, from the orders of the grid."""
        grid = _transform(orders, inverse=True).reshape(-1, orders.shape[2])
        rows = by_row(self._slots.signs, grid[self._slots.places])
        return rows[:, 0] if dimensions == 1 else rows

    @cached_property
    def _gaps(self) -> tuple[Complex, bool]:
        """The Cholesky factor of W·(I − P) between the empty slots."""
        steps, rings = np.divmod(self._missing, self._slots.rings)
        along_rings = fft.ifft(self._roots[..., 0] ** 2, axis=0)
        matrix = along_rings[steps[:, None] - steps, rings] * (rings[:, None] == rings)
        matrix[np.diag_indices(len(matrix))] *= 1 + 1e-12
        return linalg.cho_factor(matrix - self._among_missing(lambda shifted: 1 / shifted))

    def _among_missing(self, function: Callable[[Real], Real]) -> Complex:
        """√W·left·function(s² + λ)·leftᴴ·√W, between every two empty slots."""
        count = self._slots.steps
        steps, rings = np.divmod(self._missing, self._slots.rings)
        matrix = np.zeros((len(steps),) * 2, dtype=complex, order="F")
        for order, block in enumerate(self._blocks):
            if len(block.squares):
                turns = (
                    np.exp(2j * np.pi * order * steps / count)[:, None] * self._roots[order, rings]
                )
                scales = np.sqrt(function(block.squares + self.regularisation) / count)
                part = turns * block.left[rings] * scales
                matrix = linalg.blas.zherk(1, part, beta=1, c=matrix, overwrite_c=1)
        return matrix + np.triu(matrix, 1).conj().T


def _transform(values: Complex, inverse: bool = False) -> Complex:
    return (fft.ifft if inverse else fft.fft)(values, axis=0, norm="ortho", workers=thread_count())


def _adjoint(matrix: Complex, values: Complex) -> Complex:
    """matrixᴴ·values, without a conjugate copy of the matrix."""
    return (matrix.T @ values.conj()).conj()


def _compress(block: Complex, floor: float) -> tuple[Complex, Complex]:
    """block·V and V, an orthonormal basis of the unknowns that the block does not ignore."""
    gram = block.conj().T @ block
    if gram.diagonal().real.max() <= floor:
        return block[:, :0].copy(), gram[:, :0].copy()
    triangle, pivots, rank, _ = lapack.zpstrf(gram, tol=floor, lower=1)
    basis = np.linalg.qr(np.tril(triangle[:, :rank])[np.argsort(pivots)])[0]
    return block @ basis, basis
