"""L-BFGS for a least-squares cost, stopped when its gains drown in the noise."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from nfpr.arrays import Real
from nfpr.progress import stage

_WINDOW = 20
_MOST_ITERATIONS = 2000


def descend(cost_and_gradient: Callable[[Real], tuple[float, Real]], size: int, rows: int) -> Real:
    """The step from zero that minimises a sum of ``rows`` squares with curvature up to one.

    It ends when 20 iterations together gain less than the noise variance of one row, or than
    1e-4 of the cost.
    """
    first_cost = cost_and_gradient(np.zeros(size))[0]
    if first_cost <= 0:
        return np.zeros(size)
    scale = np.sqrt(first_cost)
    negligible = min(max(1 / rows, 1e-4), 1e-3)
    costs: list[float] = []

    def scaled(step: Real) -> tuple[float, Real]:
        cost, gradient = cost_and_gradient(scale * step)
        return cost / first_cost, gradient / scale

    with stage("Refining") as advance:

        def watch(intermediate_result: optimize.OptimizeResult) -> None:
            advance()
            costs.append(intermediate_result.fun)
            if len(costs) > _WINDOW and costs[-_WINDOW - 1] < costs[-1] * (1 + negligible):
                raise StopIteration

        options = {"maxiter": _MOST_ITERATIONS, "ftol": 0, "gtol": 0, "maxcor": 20}
        best = optimize.minimize(
            scaled, np.zeros(size), jac=True, method="L-BFGS-B", callback=watch, options=options
        )
    return scale * best.x
