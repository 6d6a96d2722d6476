"""Knyazev's LOBPCG, for the two smallest values of a Rayleigh quotient.

A vector is held as a line together with its images under the operators, so that one product
mixes them all, and each step applies the operators to two new vectors only.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from nfpr.arrays import Complex, Real
from nfpr.retrieval.iteration.outcome import Stop
from nfpr.runtime.progress import stage

# The search ends when a window of steps lowers the two values by less than this share of the
# second. The gap between them is then known to a few tenths of a decibel.
_SETTLED = 0.025


def lobpcg(
    lines: Complex,
    forms: Callable[[Complex], tuple[Complex, Complex]],
    steps: Callable[[Real, Complex], Complex],
    window: int,
    most: int,
) -> tuple[Real, Complex, Stop]:
    """The two values, their lines, and why the search ended.

    Args:
        lines: Two to start from.
        forms: The quotient's numerator and denominator between some lines.
        steps: The lines of the preconditioned residuals, from the values and their lines.
    """
    span, spare = np.zeros((2, 6, lines.shape[1]), dtype=complex)
    span[4:], history = lines, [np.full(2, np.inf)] * window
    with stage("Searching the null space") as advance:
        for _ in range(most):
            values, mixture = rayleigh_ritz(*forms(span))
            # The span holds the two best vectors, their last moves, and two new steps.
            np.matmul(np.vstack([mixture.T, mixture.T * (np.arange(6) > 1)]), span, spare[:4])
            span, spare = spare, span
            history.append(values)
            if (history[-window - 1] - values).sum() < _SETTLED * values[1]:
                return values, span[:2], Stop.CONVERGED
            span[4:] = steps(values, span[:2])
            advance()
    return values, span[:2], Stop.AT_LIMIT


def rayleigh_ritz(numerator: Complex, denominator: Complex) -> tuple[Real, Complex]:
    """The two smallest quotients within a span, and the mixtures that give them, in columns."""
    scales = 1 / np.sqrt(np.maximum(denominator.diagonal().real, 1e-300))
    sizes, axes = linalg.eigh(denominator * scales * scales[:, None])
    basis = scales[:, None] * axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
    values, mixture = linalg.eigh(basis.conj().T @ numerator @ basis)
    return values[:2], basis @ mixture[:, :2]


def products(first: Complex, second: Complex) -> Complex:
    """The inner product of each line of ``first`` with each of ``second``."""
    return np.vecdot(first[:, None], second)
