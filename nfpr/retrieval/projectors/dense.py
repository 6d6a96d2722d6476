"""Projectors from a triangular factor of AᴴWA + λ."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.algebra import (
    add_outer,
    cholesky,
    cholesky_solve,
    log_determinant,
    product,
)
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.vectors import by_row, squared_norm
from nfpr.runtime.log import count
from nfpr.runtime.memory import COMPLEX_BYTES
from nfpr.runtime.progress import stage

# Forming AᴴA squares the condition number. For a smaller λ/trace(AᴴA), QR takes over.
_GRAM_LIMIT = 1e-14
_QR_LIMIT = 1e-21
_MOST_DIRECT_GROUPS = 4500
_SLAB_ENTRIES = 5_000_000
# A matrix is worth storing if the whole retrieval then takes no more than this.
STORED_BYTES = 2e9


def factored_bytes(rows: int, unknowns: int, groups: int, stored: bool) -> float:
    """The peak memory of a retrieval, with the matrix stored or streamed."""
    direct = 2.5 * groups**2 if groups <= _MOST_DIRECT_GROUPS else 0
    entries = 2 * unknowns**2 + max(unknowns**2, unknowns * groups + direct)
    size = rows * unknowns
    return COMPLEX_BYTES * (entries + stored * size + 3 * min(size, _SLAB_ENTRIES))


class FactoredProjector(Projector):
    """What the stored and the streamed matrix share. Both are read in slabs of rows."""

    is_dense = True
    most_direct_groups = _MOST_DIRECT_GROUPS

    @abstractmethod
    def _rows(self, rows: slice) -> Complex:
        """Some rows of the operator, without the scales, in C order."""

    def _slabs(self, task: str) -> Iterator[tuple[slice, Complex]]:
        """Consecutive rows of the operator, times √W."""
        size = max(_SLAB_ENTRIES // self.shape[1], 1)
        starts = range(0, self.shape[0], size)
        with stage(task, len(starts)) as advance:
            for rows in (slice(start, start + size) for start in starts):
                slab, weights = self._rows(rows), self.noise.diagonal[rows]
                yield rows, slab if (weights == 1).all() else by_row(np.sqrt(weights), slab)
                advance()

    def _weigh(self) -> None:
        gram = np.zeros((self.shape[1],) * 2, dtype=complex, order="F")
        for _, slab in self._slabs("Forming the normal equations"):
            add_outer(gram, slab.T)
        self._gram = np.conjugate(gram, out=gram)
        self._column_powers = gram.diagonal().real.copy()

    @property
    def least_regularisation(self) -> float:
        return _QR_LIMIT * self.power

    @property
    def _needs_qr(self) -> bool:
        return self.regularisation < _GRAM_LIMIT * self.power

    @cached_property
    def _factor(self) -> Complex:
        """The lower triangle L with L·Lᴴ = AᴴWA + λ."""
        count("factors")
        unknowns = self.shape[1]
        if not self._needs_qr:
            shifted = self._gram * self.scales
            shifted *= self.scales[:, None]
            shifted[np.diag_indices(unknowns)] += self.regularisation
            return cholesky(shifted)
        triangle = np.sqrt(self.regularisation) * np.eye(unknowns, dtype=complex, order="F")
        for _, slab in self._slabs("Factorising"):
            block = min(48, unknowns)
            triangle = lapack.ztpqrt(0, block, triangle, slab * self.scales, overwrite_a=1)[0]
        return np.conjugate(triangle.T, order="F")

    @cached_property
    def rank(self) -> float:
        inverse = lapack.ztrtri(self._factor, lower=1)[0]
        return max(self.shape[1] - self.regularisation * squared_norm(inverse), 0.0)

    @cached_property
    def log_determinant(self) -> float:
        shift = self.shape[1] * np.log(self.regularisation) + np.log(self.noise.diagonal).sum()
        return log_determinant(self._factor) - float(shift)

    def solve(self, y: Complex) -> Complex:
        count("fits", y[0].size)
        x = cholesky_solve(self._factor, self.adjoint(self.noise.weigh(y)))
        if self._needs_qr:
            remainder = self.adjoint(self.noise.weigh(y - self.forward(x)))
            x += cholesky_solve(self._factor, remainder - self.regularisation * x)
        return x

    def _overlap(self, groups: Groups) -> Complex:
        """V = L⁻¹·AᴴW·B, so that G = I − VᴴV."""
        overlap = np.zeros((len(groups), self.shape[1]), dtype=complex)
        for rows, slab in self._slabs("Projecting the groups"):
            part = groups.adjoint[:, rows] * np.sqrt(self.noise.diagonal[rows])
            touched = np.unique(part.nonzero()[0])
            overlap[touched] += part.tocsr()[touched] @ slab
        np.conjugate(overlap, out=overlap)
        overlap *= self.scales
        return blas.ztrsm(1, self._factor, overlap.T, lower=1, overwrite_b=1)

    def phase_operator(self, groups: Groups) -> Callable[[Complex], Complex]:
        overlap = self._overlap(groups)
        return lambda v: v - product(overlap, product(overlap, v), trans=2)

    def phase_matrix(self, groups: Groups) -> Complex:
        matrix = np.eye(len(groups), dtype=complex, order="F")
        add_outer(matrix, self._overlap(groups), -1, trans=True)
        return matrix


class DenseProjector(FactoredProjector):
    """For a matrix in memory."""

    def __init__(self, matrix: Complex) -> None:
        self._matrix = np.ascontiguousarray(matrix, dtype=complex)
        super().__init__(matrix.shape)

    def _rows(self, rows: slice) -> Complex:
        return self._matrix[rows]

    def forward(self, x: Complex) -> Complex:
        return product(self._matrix.T, by_row(self.scales, x), trans=1)

    def adjoint(self, y: Complex) -> Complex:
        return by_row(self.scales, product(self._matrix.T, y.conj()).conj())

    @cached_property
    def _whitened(self) -> Complex:
        """L⁻¹·AᴴW, as large as A. Each overlap is then a sparse product."""
        pulled = np.conjugate(self._matrix.T, order="F")
        pulled *= self.noise.diagonal
        pulled *= self.scales[:, None]
        return blas.ztrsm(1, self._factor, pulled, lower=1, overwrite_b=1)

    def prepare_series(self) -> None:
        _ = self._whitened

    def _overlap(self, groups: Groups) -> Complex:
        if "_whitened" not in vars(self):
            return super()._overlap(groups)
        return (groups.adjoint.conj() @ self._whitened.T).T


class StreamedProjector(FactoredProjector):
    """For a matrix too tall to store, whose rows can be made again whenever they are needed."""

    def __init__(self, operator: LinearOperator, rows: Callable[[slice], Complex]) -> None:
        self._operator, self._make_rows = operator, rows
        super().__init__(operator.shape)

    def _rows(self, rows: slice) -> Complex:
        return self._make_rows(rows)

    def forward(self, x: Complex) -> Complex:
        return self._operator @ by_row(self.scales, x)

    def adjoint(self, y: Complex) -> Complex:
        return by_row(self.scales, self._operator.H @ y)
