"""Dense products and factors, through SciPy's BLAS alone.

NumPy brings a second copy of BLAS, and the idle threads of the two slow each other down.

OpenBLAS's threaded Hermitian rank-k update, which its Cholesky factorisation calls too, corrupts
memory for large matrices: it fails at n = 21,600 and works at 12,000. Whatever can grow is
therefore done in tiles.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from nfpr.arrays import Complex

TILE = 6000


def _tiles(start: int, stop: int) -> list[slice]:
    return [slice(first, min(first + TILE, stop)) for first in range(start, stop, TILE)]


def add_outer(total: Complex, factor: Complex, sign: float = 1, trans: bool = False) -> None:
    """Add sign·F·Fᴴ, or with ``trans`` sign·Fᴴ·F, to the lower triangle of ``total``."""
    parts = _tiles(0, len(total))
    pieces = [np.asfortranarray(factor[:, part] if trans else factor[part]) for part in parts]
    for i, (rows, left) in enumerate(zip(parts, pieces, strict=True)):
        tile = total[rows, rows]
        summed = blas.zherk(sign, left, beta=1, c=tile, trans=2 * trans, lower=1, overwrite_c=1)
        if not np.may_share_memory(summed, tile):
            tile[...] = summed
        for columns, right in zip(parts[:i], pieces, strict=False):
            total[rows, columns] += blas.zgemm(
                sign, left, right, trans_a=2 * trans, trans_b=2 * (not trans)
            )


def cholesky(matrix: Complex) -> Complex:
    """The lower factor of a matrix in Fortran order, of which the lower triangle counts.

    The matrix is overwritten. One that is not positive definite raises ``LinAlgError``.
    """
    if len(matrix) <= TILE:
        return linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
    for part in _tiles(0, len(matrix)):
        rest = slice(part.stop, None)
        corner = matrix[part, part] = cholesky(np.asfortranarray(matrix[part, part]))
        if part.stop < len(matrix):
            panel = blas.ztrsm(1, corner, matrix[rest, part], side=1, lower=1, trans_a=2)
            matrix[rest, part], matrix[part, rest] = panel, 0
            add_outer(matrix[rest, rest], panel, -1)
    return matrix


def log_determinant(factor: Complex) -> float:
    """log det(L·Lᴴ) of a triangular factor L, or the sum over a stack of them."""
    return 2 * float(np.log(np.abs(factor.diagonal(axis1=-2, axis2=-1))).sum())


def cholesky_solve(factor: Complex, values: Complex) -> Complex:
    """Solve L·Lᴴ·x = values. For one vector, two substitutions are faster than LAPACK."""
    if values.ndim > 1:
        return linalg.cho_solve((factor, True), values, check_finite=False)
    substitute = blas.get_blas_funcs("trsv", (factor,))
    return substitute(factor, substitute(factor, values, lower=1), lower=1, trans=2)


def product(matrix: Complex, values: Complex, trans: int = 0) -> Complex:
    """A matrix in Fortran order (``trans`` 0), its transpose (1) or adjoint (2) times values."""
    if values.ndim == 1:
        return blas.zgemv(1, matrix, values, trans=trans)
    return blas.zgemm(1, matrix, values, trans_a=trans)
