"""Conjugate gradients for least squares, stopped when progress is small against the residual."""

from collections.abc import Callable

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.retrieval.iteration.outcome import Iterated, Stop
from nfpr.runtime.progress import stage

_WINDOW = 10
_MOST_ITERATIONS = 1000


def conjugate_gradients(
    apply: Callable[[Complex], Complex],
    wanted: Complex,
    precondition: Callable[[Complex], Complex],
    costs: Real | float | None = None,
    negligible: float = 1e-3,
    limits: tuple[float, float] = (0.0, np.inf),
) -> Iterated:
    """Solve apply(x) = wanted, for a vector or for each column.

    ``apply`` is symmetric and positive in the real inner product. The solution minimises a
    sum of squares that is ``costs`` at x = 0. The iteration ends when ten steps together gain
    the share ``negligible`` of what is left of that sum or, if it is unknown, of all that was
    gained. What is left counts within ``limits``.
    """

    def dot(first: Complex, second: Complex) -> Real:
        return np.vecdot(first.T, second.T).real.astype(float)

    x, left, precision = np.zeros_like(wanted), wanted.copy(), wanted.real.dtype
    direction = precondition(left).copy()
    size, gains = dot(left, direction), []
    with stage("Iterating") as advance:
        for _ in range(_MOST_ITERATIONS):
            curved = apply(direction)
            length = size / np.maximum(dot(direction, curved), 1e-300)
            x += length.astype(precision) * direction
            left -= length.astype(precision) * curved
            gains.append(length * size)
            total = sum(gains)
            scale = total if costs is None else np.maximum(costs - total, 1e-15 * total)
            advance()
            recent = sum(gains[-_WINDOW:]) * _WINDOW / min(len(gains), _WINDOW)
            drowned = (recent <= negligible * np.clip(scale, *limits)) & (len(gains) > 2)
            if np.all(drowned | (gains[-1] <= 1e-17 * total)):
                return Iterated(x)
            step = precondition(left)
            size, before = dot(left, step), size
            direction *= (size / np.maximum(before, 1e-300)).astype(precision)
            direction += step
    return Iterated(x, Stop.AT_LIMIT)
