"""L-BFGS for least squares, stopped when progress is small against the noise."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from nfpr.arrays import Real
from nfpr.retrieval.iteration.outcome import Iterated, Stop
from nfpr.runtime.progress import stage


def descend(
    cost_and_gradient: Callable[[Real], tuple[float, Real]],
    size: int,
    negligible: float,
    window: int = 40,
    most: int = 2000,
) -> Iterated:
    """The step from zero that minimises a sum of squares whose Hessian is about one.

    It ends when ``window`` iterations together gain less than the share ``negligible`` of the
    cost, or after ``most``.
    """
    first_cost = cost_and_gradient(np.zeros(size))[0]
    if first_cost <= 0:
        return Iterated(np.zeros(size))
    scale = np.sqrt(first_cost)
    costs = [np.inf] * window

    def scaled(step: Real) -> tuple[float, Real]:
        cost, gradient = cost_and_gradient(scale * step)
        return cost / first_cost, gradient / scale

    with stage("Refining") as advance:

        def watch(intermediate_result: optimize.OptimizeResult) -> None:
            advance()
            costs.append(intermediate_result.fun)
            if costs[-1] <= 0 or costs[-window - 1] < costs[-1] * (1 + negligible):
                raise StopIteration

        options = {"maxiter": most, "ftol": 0, "gtol": 0, "maxcor": 20}
        best = optimize.minimize(
            scaled, np.zeros(size), jac=True, method="L-BFGS-B", callback=watch, options=options
        )
    return Iterated(scale * best.x, Stop.CONVERGED if best.nit < most else Stop.AT_LIMIT)
