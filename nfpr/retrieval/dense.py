"""The projector of a matrix that fits in memory.

Products go through SciPy's BLAS alone. NumPy brings a second copy, and the idle threads of
the two slow each other down.
"""

import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from nfpr.arrays import Complex
from nfpr.memory import COMPLEX_BYTES
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.projector import Projector, squared_norm

# Forming AᴴA squares the condition number. For a smaller λ/‖AᴴA‖, QR takes over.
_GRAM_LIMIT = 1e-13
_QR_LIMIT = 1e-20
_MOST_DIRECT_GROUPS = 5000


def dense_bytes(rows: int, unknowns: int, groups: int) -> float:
    """The peak memory of a dense retrieval, the matrix included."""
    phases = unknowns * groups + 3 * groups**2 if groups <= _MOST_DIRECT_GROUPS else 0
    return COMPLEX_BYTES * (rows * unknowns + 4 * unknowns**2 + phases)


class DenseProjector(Projector):
    """A projector from the triangular factor L of AᴴA + λ = L·Lᴴ."""

    most_direct_groups = _MOST_DIRECT_GROUPS

    def __init__(self, matrix: Complex) -> None:
        self.shape = (matrix.shape[0], matrix.shape[1])
        self._transpose = np.ascontiguousarray(matrix, dtype=complex).T
        self._gram = blas.zherk(1, self._transpose, lower=1)
        np.conjugate(self._gram, out=self._gram)
        self.power = float(np.trace(self._gram).real)
        magnitudes = np.abs(self._gram)
        self._norm = float(np.max(magnitudes.sum(axis=0) + magnitudes.sum(axis=1)))
        self.regularisation = self._norm

    def regularised(self, regularisation: float) -> Self:
        other = copy.copy(self)
        for stale in ("_factor", "rank"):
            vars(other).pop(stale, None)
        other.regularisation = max(regularisation, _QR_LIMIT * self._norm)
        return other

    @property
    def _needs_qr(self) -> bool:
        return self.regularisation < _GRAM_LIMIT * self._norm

    @cached_property
    def _factor(self) -> Complex:
        unknowns = self.shape[1]
        if self._needs_qr:
            return np.asfortranarray(self._stacked_qr().conj().T)
        shifted = self._gram.copy(order="F")
        shifted[np.diag_indices(unknowns)] += self.regularisation
        return linalg.cholesky(shifted, lower=True, overwrite_a=True, check_finite=False)

    def _stacked_qr(self) -> Complex:
        """The triangle of the QR factorisation of √λ·I over A, taking in A slab by slab."""
        rows, unknowns = self.shape
        triangle = np.sqrt(self.regularisation) * np.eye(unknowns, dtype=complex, order="F")
        for start in range(0, rows, 2048):
            slab = self._transpose[:, start : start + 2048].T
            triangle = lapack.ztpqrt(0, min(48, unknowns), triangle, slab, overwrite_a=1)[0]
        return triangle

    @cached_property
    def rank(self) -> float:
        inverse = lapack.ztrtri(self._factor, lower=1)[0]
        return max(self.shape[1] - self.regularisation * squared_norm(inverse), 0.0)

    def forward(self, x: Complex) -> Complex:
        if x.ndim == 1:
            return blas.zgemv(1, self._transpose, x, trans=1)
        return blas.zgemm(1, self._transpose, x, trans_a=1)

    def _adjoint(self, y: Complex) -> Complex:
        product = blas.zgemv if y.ndim == 1 else blas.zgemm
        return product(1, self._transpose, y.conj()).conj()

    def solve(self, y: Complex) -> Complex:
        x = cholesky_solve(self._factor, self._adjoint(y))
        if self._needs_qr:
            remainder = self._adjoint(y - self.forward(x)) - self.regularisation * x
            x += cholesky_solve(self._factor, remainder)
        return x

    def phase_matrix(self, groups: Groups) -> Complex:
        overlap = (groups.adjoint @ self._transpose.T).T
        np.conjugate(overlap, out=overlap)
        overlap = blas.ztrsm(1, self._factor, overlap, lower=1, overwrite_b=1)
        identity = np.eye(len(groups), dtype=complex, order="F")
        return blas.zherk(-1, overlap, beta=1, c=identity, trans=2, lower=1, overwrite_c=1)


def cholesky_solve(factor: Complex, values: Complex) -> Complex:
    """Solve L·Lᴴ·x = values. For one vector, two substitutions are faster than LAPACK."""
    if values.ndim > 1:
        return linalg.cho_solve((factor, True), values, check_finite=False)
    substitute = blas.get_blas_funcs("trsv", (factor,))
    return substitute(factor, substitute(factor, values, lower=1), lower=1, trans=2)
