"""The Burer–Monteiro relaxation: a start for the refinement where the null vector is a poor one.

Below the sampling bound the null space has many dimensions, and with strong errors the null
vector fades in places and leaves phase vortices there. Both are cured by giving each group a
short row Y of complex numbers in place of one, and minimising

    trace(Yᴴ·G·Y) + μ·Σ (‖row‖ − norm of the group)²

With room to turn and to shrink, the rows meet few false minima. The leading singular vector
of Y gives the phases.
"""

from collections.abc import Callable

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.iteration.descent import descend

STIFFNESS = 1e-2  # μ


def stretch(rows: Complex, norms: Real) -> Complex:
    """How far each row is from the nearest one of the right length."""
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    return rows * (1 - norms / lengths)[:, None]


def minimise(
    cost_and_gradient: Callable[[Complex], tuple[float, Complex]], start: Complex
) -> Complex:
    """The minimum of a function of a complex matrix, whose Hessian is up to about one."""

    def moved(step: Real) -> Complex:
        return start + step.view(complex).reshape(start.shape)

    def flat(step: Real) -> tuple[float, Real]:
        cost, gradient = cost_and_gradient(moved(step))
        return cost, gradient.ravel().view(float)

    return moved(descend(flat, 2 * start.size, negligible=0.02).value)


def leading_phases(rows: Complex) -> Complex:
    """The phases of the best rank-one approximation."""
    return unit_magnitude(np.linalg.svd(rows, full_matrices=False)[0][:, 0])
