"""The projector of rows on rings: an FFT, and one small problem for each azimuthal order."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import fft, sparse
from scipy.linalg import lapack

from nfpr.arrays import Complex, Integer, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.algebra import cholesky, cholesky_solve, log_determinant
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.projectors.noise import RingNoise
from nfpr.retrieval.projectors.slots import Slots
from nfpr.retrieval.vectors import by_row, squared_norm
from nfpr.runtime import log
from nfpr.runtime.memory import COMPLEX_BYTES
from nfpr.runtime.threads import map_in_threads, thread_count

Outcome = TypeVar("Outcome")

# The blocks are factorised through their Gram matrices, which resolve s² down to here.
_GRAM_LIMIT = 1e-13
_ENTRIES_PER_BATCH = 1_000_000
_CACHED_ENTRIES, _FEW_COLUMNS = 62_000, 8
_BAND, _SHARES = 40, 8


class _Batch(NamedTuple):
    """Orders with blocks of about equal width, padded with zeros to be multiplied at once.

    Attributes:
        unknowns: Shape (orders, width). The padding points one past the last unknown.
        blocks: Shape (orders, rings, width).
    """

    orders: Integer
    unknowns: Integer
    blocks: Complex


def circulant_bytes(slots: Slots, unknowns: int, groups: int) -> float:
    """The peak memory of a retrieval."""
    width = min(2 * unknowns / slots.steps, unknowns)
    phases = 3 * groups**1.5
    gaps = 4 * len(slots.missing) ** 2 + 2 * slots.steps * len(slots.rings_with_gaps) ** 2
    blocks = unknowns * (2.7 * slots.rings + 3 * width)
    return COMPLEX_BYTES * (blocks + 150 * slots.steps * slots.rings + phases + gaps)


class CirculantProjector(Projector):
    """For A[(step, ring), j] = first[ring, j]·exp(2πj·orders[j]·step/steps).

    Gaps are handled exactly, as values free to take whatever fits best.
    """

    noise: RingNoise
    most_direct_groups = 500

    def __init__(self, first: Complex, orders: Integer, slots: Slots) -> None:
        self._slots, rows = slots, len(slots.places)
        self._batches = _batches(first, orders % slots.steps, slots.steps)
        super().__init__((rows, len(orders)), RingNoise(np.ones((slots.steps, slots.rings)), slots))

    def _each(self, action: Callable[[int, _Batch], Outcome]) -> list[Outcome]:
        if sum(batch.blocks.size for batch in self._batches) < _ENTRIES_PER_BATCH:
            return [action(*numbered) for numbered in enumerate(self._batches)]
        return map_in_threads(lambda numbered: action(*numbered), enumerate(self._batches))

    def _weigh(self) -> None:
        weights, powers = self.noise.weights, np.zeros(self.shape[1] + 1)

        def gram(_: int, batch: _Batch) -> Complex:
            grams = _gram(batch.blocks.view(float) * np.sqrt(weights[batch.orders, :, None]))
            powers[batch.unknowns] = np.einsum("oii->oi", grams).real
            return grams

        self._grams = self._each(gram)
        self._column_powers = powers[:-1]

    @property
    def least_regularisation(self) -> float:
        powers = np.append(self._column_powers * self.scales**2, 0)
        return _GRAM_LIMIT * max(powers[b.unknowns].sum(axis=1).max() for b in self._batches)

    @cached_property
    def _inverse_factors(self) -> list[Complex]:
        """L⁻¹ of each order, with L·Lᴴ = AᴴWA + λ."""
        log.count("factors")
        padded = np.append(self.scales, 0)

        def invert(number: int, batch: _Batch) -> Complex:
            scales = padded[batch.unknowns]
            shifted = self._grams[number] * (scales[:, :, None] * scales[:, None])
            np.einsum("oii->oi", shifted)[...] += self.regularisation
            factors = np.linalg.cholesky(shifted)
            for factor in factors:
                lapack.ztrtri(factor.T, overwrite_c=1)
            return factors

        return self._each(invert)

    @cached_property
    def rank(self) -> float:
        widths = sum(batch.unknowns.size for batch in self._batches)
        rank = widths - self.regularisation * sum(map(squared_norm, self._inverse_factors))
        if len(self._slots.missing):
            lost = self._among_gaps(lambda whitened, inverse: whitened @ inverse)
            rank -= self.regularisation * np.trace(cholesky_solve(self._gaps, lost)).real
        return max(rank, 0.0)

    @cached_property
    def log_determinant(self) -> float:
        """That of the full grid, less that of the gaps given the rows: a Schur complement."""
        widths = sum(batch.unknowns.size for batch in self._batches)
        total = -sum(map(log_determinant, self._inverse_factors))
        total -= widths * np.log(self.regularisation) + np.log(self.noise.weights).sum()
        return float(total + (log_determinant(self._gaps) if len(self._slots.missing) else 0))

    def forward(self, x: Complex) -> Complex:
        scaled = np.vstack([by_row(self.scales, x).reshape(len(x), -1), np.zeros(x[0].size)])
        orders = np.zeros((self._slots.steps, self._slots.rings, x[0].size), dtype=complex)

        def radiate(_: int, batch: _Batch) -> None:
            orders[batch.orders] = batch.blocks @ scaled[batch.unknowns]

        self._each(radiate)
        return self._slots.rows(orders, x.ndim)

    def adjoint(self, y: Complex) -> Complex:
        orders = self._slots.orders(y)
        x = self._unknowns(lambda _, batch: _adjoint(batch.blocks, orders[batch.orders]), y)
        return by_row(self.scales, x)

    def solve(self, y: Complex) -> Complex:
        log.count("fits", y[0].size)
        orders = self._completed(y)
        return self._unknowns(lambda number, batch: self._solve(number, batch, orders)[0], y)

    def reject(self, y: Complex) -> Complex:
        return self._slots.rows(self._reject(self._completed(y)), y.ndim)

    def quick_phase_operator(self, groups: Groups) -> Callable[[Complex], Complex]:
        """W − U·Uᴴ in each order, with U = W·A·L⁻ᴴ in single precision: a third of the bytes."""
        slots, rows = self._slots, self.shape[0]
        if len(slots.missing):
            return self.phase_operator(groups)
        basis = (slots.placing @ groups.basis).astype(np.complex64)
        adjoint, whitened = basis.conj().T.tocsr(), self._whitened
        weights = self.noise.weights.astype(np.float32)[..., None]

        def apply(vectors: Complex) -> Complex:
            grid = (basis @ vectors.astype(np.complex64)).reshape(slots.steps, slots.rings, -1)
            orders = fft.fft(grid, axis=0, overwrite_x=True, workers=thread_count())

            weighted = orders * weights

            def subtract(number: int, batch: _Batch) -> None:
                weighted[batch.orders] -= _times_own_adjoint(whitened[number], orders[batch.orders])

            self._each(subtract)
            grid = fft.ifft(weighted, axis=0, overwrite_x=True, workers=thread_count())
            return (adjoint @ grid.reshape(rows, -1)).reshape(vectors.shape).astype(complex)

        return apply

    def phases_between(self, groups: Groups, vectors: sparse.csc_array) -> Complex:
        """The vectors are local, so a band of them meets few rings, and few rows of U."""
        slots, count = self._slots, vectors.shape[1]
        if len(slots.missing) or not self.noise.is_white:
            return super().phases_between(groups, vectors)
        columns = (slots.placing @ groups.basis @ vectors).tocsc()
        rings = np.split(columns.indices % slots.rings, columns.indptr[1:-1])
        sequence = np.argsort([own.min(initial=slots.rings) for own in rings])

        def spectrum(band: Integer) -> tuple[Integer, Complex]:
            met = np.unique(np.concatenate([rings[number] for number in band]))
            places = (slots.rings * np.arange(slots.steps)[:, None] + met).ravel()
            grid = columns[:, band].astype(np.complex64).tocsr()[places].toarray()
            grid = grid.reshape(slots.steps, len(met), len(band))
            return met, fft.fft(grid, axis=0, norm="ortho", overwrite_x=True)

        bands = map_in_threads(spectrum, np.array_split(sequence, count // _BAND + 1))
        whitened = self._whitened

        def explained(numbers: range) -> Complex:
            total = np.zeros((count, count), dtype=complex)
            for number in numbers:
                lines, own = whitened[number].view(np.complex64), self._batches[number].orders
                parts = [lines[..., met].conj() @ orders[own] for met, orders in bands]
                total += _gram(np.concatenate(parts, axis=2).reshape(-1, count).view(np.float32))
            return total

        shares = [range(first, len(whitened), _SHARES) for first in range(_SHARES)]
        back = np.argsort(sequence)
        total = np.sum(map_in_threads(explained, shares), axis=0)[np.ix_(back, back)]
        return self.noise.weights.flat[0] * (columns.conj().T @ columns).toarray() - total

    @cached_property
    def _whitened(self) -> list[Real]:
        """The columns of U as lines of real and imaginary parts."""
        inverses, scales = self._inverse_factors, self._batch_scales

        def whiten(number: int, batch: _Batch) -> Real:
            lines = (inverses[number].conj() * scales[number].mT) @ batch.blocks.mT
            lines *= self.noise.weights[batch.orders, None]
            parts = lines.view(float).astype(np.float32)
            # Subnormal numbers would slow every product down.
            return np.multiply(parts, np.abs(parts) > 1e-12, out=parts)

        return self._each(whiten)

    def _unknowns(self, action: Callable[[int, _Batch], Complex], like: Complex) -> Complex:
        x = np.zeros((self.shape[1] + 1, like[0].size), dtype=complex)
        for batch, values in zip(self._batches, self._each(action), strict=True):
            x[batch.unknowns] = values
        return x[:-1].reshape(-1, *like.shape[1:])

    @cached_property
    def _batch_scales(self) -> list[Real]:
        padded = np.append(self.scales, 0)
        return [padded[batch.unknowns][..., None] for batch in self._batches]

    def _solve(self, number: int, batch: _Batch, orders: Complex) -> tuple[Complex, Real]:
        """The unknowns of one batch, and their scales."""
        weighted = self.noise.weights[batch.orders, :, None] * orders[batch.orders]
        inverse, scales = self._inverse_factors[number], self._batch_scales[number]
        return _adjoint(inverse, inverse @ (scales * _adjoint(batch.blocks, weighted))), scales

    def _reject(self, orders: Complex) -> Complex:
        """W·(I − P) on the full grid. ``orders`` is overwritten."""
        _ = self._inverse_factors, self._batch_scales

        def subtract(number: int, batch: _Batch) -> None:
            x, scales = self._solve(number, batch, orders)
            orders[batch.orders] -= batch.blocks @ (scales * x)

        self._each(subtract)
        orders *= self.noise.weights[..., None]
        return orders

    def _completed(self, y: Complex) -> Complex:
        """The orders of y, with the best value in each gap."""
        orders, _ = self._slots.orders(y), (self._inverse_factors, self._batch_scales)
        if len(self._slots.missing):
            scores = self._slots.in_gaps(self._reject(orders.copy()))
            orders -= self._slots.filling(cholesky_solve(self._gaps, scores))
        return orders

    def _among_gaps(self, factor: Callable[[Complex, Complex], Complex]) -> Complex:
        """F·Fᴴ between the gaps, with F = ``factor``(W·A·L⁻ᴴ, L⁻¹) in each order."""
        rings, inverses, scales = (
            self._slots.rings_with_gaps,
            self._inverse_factors,
            self._batch_scales,
        )
        blocks = np.zeros((self._slots.steps, len(rings), len(rings)), dtype=complex)

        def multiply(number: int, batch: _Batch) -> None:
            weighted = self.noise.weights[batch.orders][:, rings, None] * batch.blocks[:, rings]
            part = factor(
                weighted @ (scales[number] * inverses[number].conj().mT), inverses[number]
            )
            blocks[batch.orders] = part @ part.conj().mT

        self._each(multiply)
        return self._slots.among_gaps(blocks)

    @cached_property
    def _gaps(self) -> Complex:
        """The Cholesky factor of W·(I − P) between the gaps."""
        matrix = self._slots.among_gaps_diagonal(self.noise.weights)
        matrix[np.diag_indices(len(matrix))] *= 1 + 1e-12
        matrix -= self._among_gaps(lambda whitened, _: whitened)
        return cholesky(matrix)


def _batches(first: Complex, orders: Integer, steps: int) -> list[_Batch]:
    """Sort the unknowns by order. Those that no ring sees are left out."""
    powers = np.einsum("rj,rj->j", first.real, first.real)
    powers += np.einsum("rj,rj->j", first.imag, first.imag)
    seen = np.flatnonzero(powers > 1e-20 * powers.max())
    seen = seen[np.argsort(orders[seen], kind="stable")]
    widths = np.bincount(orders[seen], minlength=steps)
    starts, waiting = np.cumsum(widths) - widths, np.argsort(-widths)[: np.count_nonzero(widths)]
    batches = []
    while len(waiting):
        width = widths[waiting[0]]
        count = min(
            max(_ENTRIES_PER_BATCH // (width * len(first)), 1),
            np.count_nonzero(widths[waiting] > 0.8 * width - 4),
        )
        chosen, waiting = waiting[:count], waiting[count:]
        used = np.arange(width) < widths[chosen, None]
        columns = seen[np.where(used, starts[chosen, None] + np.arange(width), 0)]
        blocks = np.moveaxis(first[:, columns] * (np.sqrt(steps) * used), 0, 1)
        batches.append(
            _Batch(chosen, np.where(used, columns, len(orders)), np.ascontiguousarray(blocks))
        )
    return batches


def _gram(parts: Real) -> Complex:
    """MᴴM of complex matrices that are viewed as reals. NumPy does half the work for those."""
    products = (parts.mT @ parts).view(np.result_type(parts, np.complex64))
    return products[..., ::2, :] - 1j * products[..., 1::2, :]


def _adjoint(matrices: Complex, values: Complex) -> Complex:
    """matrixᴴ·values for each order, without a conjugate copy of the matrices."""
    return (matrices.mT @ values.conj()).conj()


def _times_own_adjoint(lines: Real, values: Complex) -> Complex:
    """U·Uᴴ·values for each order, with U as in ``_whitened``.

    BLAS copies a matrix before it multiplies it, unless the product is real and small. Such a
    part of U also stays in the cache for its second use.
    """
    count, rings = values.shape[2], values.shape[1]
    pairs = np.empty((len(values), 2 * count, rings), dtype=np.complex64)
    pairs[:, :count], pairs[:, count:] = values.mT, -1j * values.mT
    size = max(_CACHED_ENTRIES // (2 * rings), 1) if count <= _FEW_COLUMNS else lines.shape[1]
    sums = np.zeros_like(pairs)
    for start in range(0, lines.shape[1], size):
        part = lines[:, start : start + size]
        sums += ((pairs.view(np.float32) @ part.mT) @ part).view(np.complex64)
    return (sums[:, :count] + 1j * sums[:, count:]).mT
