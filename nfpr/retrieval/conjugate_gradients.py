"""Conjugate gradients for a least-squares cost, stopped when its gains drown in what is left."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.runtime.progress import stage

_WINDOW = 10
_NEGLIGIBLE = 1e-3
_MOST_ITERATIONS = 1000


class Iterated(NamedTuple):
    """Where an iteration ended, and whether it had converged by then."""

    value: Complex
    converged: bool


def conjugate_gradients(
    apply: Callable[[Complex], Complex],
    wanted: Complex,
    precondition: Callable[[Complex], Complex],
    costs: Real | None = None,
) -> Iterated:
    """Solve apply(x) = wanted, for a vector or for each column.

    ``apply`` is symmetric and positive in the real inner product. The solution minimises a
    sum of squares that is ``costs`` at x = 0. The iteration ends when ten steps together gain
    a negligible share of what is left of that sum or, if it is unknown, of all that was gained.
    """

    def dot(first: Complex, second: Complex) -> Real:
        return np.sum(first.conj() * second, axis=0).real

    x, left = np.zeros_like(wanted), wanted.copy()
    direction = precondition(left)
    size, gains = dot(left, direction), []
    with stage("Iterating") as advance:
        for _ in range(_MOST_ITERATIONS):
            bent = apply(direction)
            length = size / np.maximum(dot(direction, bent), 1e-300)
            x += length * direction
            left -= length * bent
            gains.append(length * size)
            total = sum(gains)
            scale = total if costs is None else np.maximum(costs - total, 1e-15 * total)
            advance()
            if np.all(
                (sum(gains[-_WINDOW:]) <= _NEGLIGIBLE * scale) | (gains[-1] <= 1e-17 * total)
            ):
                return Iterated(x, True)
            step = precondition(left)
            size, before = dot(left, step), size
            direction = step + size / np.maximum(before, 1e-300) * direction
    return Iterated(x, False)
