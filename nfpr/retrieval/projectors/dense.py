"""Projectors from a triangular factor of AᴴWA + λ.

Products go through SciPy's BLAS alone. NumPy brings a second copy, and the idle threads of
the two slow each other down.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projectors.contract import Projector, by_row, squared_norm
from nfpr.retrieval.projectors.noise import noise_weights
from nfpr.runtime.memory import COMPLEX_BYTES
from nfpr.runtime.progress import stage

# Forming AᴴA squares the condition number. For a smaller λ/‖AᴴA‖, QR takes over.
_GRAM_LIMIT = 1e-13
_QR_LIMIT = 1e-20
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

    most_direct_groups = _MOST_DIRECT_GROUPS

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = (shape[0], shape[1])
        self._weigh(np.ones(shape[0]))
        self.regularisation = self._norm

    @abstractmethod
    def _rows(self, rows: slice) -> Complex:
        """Some rows of A, in C order."""

    def _slabs(self, task: str) -> Iterator[tuple[slice, Complex]]:
        """Consecutive rows of √W·A."""
        size = max(_SLAB_ENTRIES // self.shape[1], 1)
        starts = range(0, self.shape[0], size)
        with stage(task, len(starts)) as advance:
            for rows in (slice(start, start + size) for start in starts):
                slab, weights = self._rows(rows), self.weights[rows]
                yield rows, slab if (weights == 1).all() else by_row(np.sqrt(weights), slab)
                advance()

    def _weigh(self, weights: Real) -> None:
        self.weights = weights
        gram = np.zeros((self.shape[1],) * 2, dtype=complex, order="F")
        for _, slab in self._slabs("Forming the normal equations"):
            gram = blas.zherk(1, slab.T, beta=1, c=gram, lower=1, overwrite_c=1)
        self._gram = np.conjugate(gram, out=gram)
        self.power = float(np.trace(gram).real)
        sizes = np.abs(gram)
        self._norm = float(sizes.sum(axis=0).max() + sizes.sum(axis=1).max())
        self._least_regularisation = _QR_LIMIT * self._norm

    def learn_noise(self, y: Complex) -> Real | None:
        """The noise variance as a smooth function of |y|: most range errors grow with it."""
        probes = self.noise(np.random.default_rng(0), 4, self.weights)
        freedoms = np.mean(np.real(probes.conj() * self.reject(probes)), axis=1)
        powers = np.abs(self.reject(y) / self.weights) ** 2
        order = np.argsort(np.abs(y))
        weights = noise_weights(powers[order], freedoms[order], (max(len(y) / 25, 25),))
        return None if weights is None else weights[np.argsort(order)]

    def weighted(self, learnt: Real) -> Self:
        other = self._without_caches()
        other._weigh(learnt)
        return other

    @property
    def _needs_qr(self) -> bool:
        return self.regularisation < _GRAM_LIMIT * self._norm

    @cached_property
    def _factor(self) -> Complex:
        """The lower triangle L with L·Lᴴ = AᴴWA + λ."""
        unknowns = self.shape[1]
        if not self._needs_qr:
            shifted = self._gram.copy(order="F")
            shifted[np.diag_indices(unknowns)] += self.regularisation
            return linalg.cholesky(shifted, lower=True, overwrite_a=True, check_finite=False)
        triangle = np.sqrt(self.regularisation) * np.eye(unknowns, dtype=complex, order="F")
        for _, slab in self._slabs("Factorising"):
            triangle = lapack.ztpqrt(0, min(48, unknowns), triangle, slab, overwrite_a=1)[0]
        return np.conjugate(triangle.T, order="F")

    @cached_property
    def rank(self) -> float:
        inverse = lapack.ztrtri(self._factor, lower=1)[0]
        return max(self.shape[1] - self.regularisation * squared_norm(inverse), 0.0)

    def solve(self, y: Complex) -> Complex:
        x = cholesky_solve(self._factor, self.adjoint(by_row(self.weights, y)))
        if self._needs_qr:
            remainder = self.adjoint(by_row(self.weights, y - self.forward(x)))
            x += cholesky_solve(self._factor, remainder - self.regularisation * x)
        return x

    def _overlap(self, groups: Groups) -> Complex:
        """V = L⁻¹·AᴴW·B, so that G = I − VᴴV."""
        _ = self.rank  # Its scratch matrix is gone before the overlap takes its memory.
        overlap = np.zeros((len(groups), self.shape[1]), dtype=complex)
        for rows, slab in self._slabs("Projecting the groups"):
            part = groups.adjoint[:, rows] * np.sqrt(self.weights[rows])
            touched = np.unique(part.nonzero()[0])
            overlap[touched] += part.tocsr()[touched] @ slab
        np.conjugate(overlap, out=overlap)
        return blas.ztrsm(1, self._factor, overlap.T, lower=1, overwrite_b=1)

    def phase_operator(self, groups: Groups) -> Callable[[Complex], Complex]:
        overlap = self._overlap(groups)
        return lambda v: v - product(overlap, product(overlap, v), trans=2)

    def phase_matrix(self, groups: Groups) -> Complex:
        overlap = self._overlap(groups)
        identity = np.eye(len(groups), dtype=complex, order="F")
        return blas.zherk(-1, overlap, beta=1, c=identity, trans=2, lower=1, overwrite_c=1)


class DenseProjector(FactoredProjector):
    """For a matrix in memory."""

    def __init__(self, matrix: Complex) -> None:
        self._matrix = np.ascontiguousarray(matrix, dtype=complex)
        super().__init__(matrix.shape)

    def _rows(self, rows: slice) -> Complex:
        return self._matrix[rows]

    def forward(self, x: Complex) -> Complex:
        return product(self._matrix.T, x, trans=1)

    def adjoint(self, y: Complex) -> Complex:
        return product(self._matrix.T, y.conj()).conj()

    @cached_property
    def _whitened(self) -> Complex:
        """L⁻¹·AᴴW, as large as A. Each overlap is then a sparse product."""
        pulled = np.conjugate(self._matrix.T, order="F")
        pulled *= self.weights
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
        return self._operator @ x

    def adjoint(self, y: Complex) -> Complex:
        return self._operator.H @ y


def product(matrix: Complex, values: Complex, trans: int = 0) -> Complex:
    """A matrix in Fortran order (``trans`` 0), its transpose (1) or adjoint (2) times values."""
    if values.ndim == 1:
        return blas.zgemv(1, matrix, values, trans=trans)
    return blas.zgemm(1, matrix, values, trans_a=trans)


def cholesky_solve(factor: Complex, values: Complex) -> Complex:
    """Solve L·Lᴴ·x = values. For one vector, two substitutions are faster than LAPACK."""
    if values.ndim > 1:
        return linalg.cho_solve((factor, True), values, check_finite=False)
    substitute = blas.get_blas_funcs("trsv", (factor,))
    return substitute(factor, substitute(factor, values, lower=1), lower=1, trans=2)
