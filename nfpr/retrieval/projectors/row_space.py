"""The projector of a stored matrix with more unknowns than rows, factorised by its rows."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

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

# The smallest λ/trace(AᴴWA) that rounding in A·Aᴴ allows.
_GRAM_LIMIT = 1e-15


class RowSpaceProjector(Projector):
    """With K = A·Aᴴ + λ·W⁻¹, the fit is Aᴴ·K⁻¹·y, and W·(I − P) is λ·K⁻¹."""

    is_dense = True
    most_direct_groups = 4500

    def __init__(self, matrix: Complex) -> None:
        self._matrix = np.ascontiguousarray(matrix, dtype=complex)
        super().__init__(matrix.shape)

    def _weigh(self) -> None:
        parts = self._matrix.view(float)
        powers = np.einsum("r,rj,rj->j", self.noise.diagonal, parts, parts)
        self._column_powers = powers.reshape(-1, 2).sum(axis=1)

    @property
    def least_regularisation(self) -> float:
        return _GRAM_LIMIT * self.power

    @cached_property
    def _factor(self) -> Complex:
        """The lower triangle L with L·Lᴴ = K."""
        count("factors")
        covariance = np.zeros((self.shape[0],) * 2, dtype=complex, order="F")
        add_outer(covariance, (self._matrix * self.scales).T, trans=True)
        np.conjugate(covariance, out=covariance)
        covariance[np.diag_indices(self.shape[0])] += self.regularisation / self.noise.diagonal
        return cholesky(covariance)

    @cached_property
    def rank(self) -> float:
        inverse = lapack.ztrtri(self._factor, lower=1)[0] / np.sqrt(self.noise.diagonal)
        return max(self.shape[0] - self.regularisation * squared_norm(inverse), 0.0)

    @cached_property
    def log_determinant(self) -> float:
        return log_determinant(self._factor) - self.shape[0] * float(np.log(self.regularisation))

    def forward(self, x: Complex) -> Complex:
        return product(self._matrix.T, by_row(self.scales, x), trans=1)

    def adjoint(self, y: Complex) -> Complex:
        return by_row(self.scales, product(self._matrix.T, y.conj()).conj())

    def solve(self, y: Complex) -> Complex:
        count("fits", y[0].size)
        return self.adjoint(cholesky_solve(self._factor, y))

    def reject(self, y: Complex) -> Complex:
        return self.regularisation * cholesky_solve(self._factor, y)

    def phase_matrix(self, groups: Groups) -> Complex:
        columns = groups.basis.toarray(order="F")
        whitened = blas.ztrsm(1, self._factor, columns, lower=1, overwrite_b=1)
        matrix = np.zeros((len(groups),) * 2, dtype=complex, order="F")
        add_outer(matrix, whitened, self.regularisation, trans=True)
        return matrix
