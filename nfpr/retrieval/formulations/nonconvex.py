"""The paper's non-convex formulations: L-BFGS with analytic gradients from the spectral start.

Each cost is written in the model's readings y = A·x and some real angles, and returns its
gradients ∂cost/∂ȳ and ∂cost/∂angle.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nfpr.arrays import Complex, Real
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.iteration.descent import descend
from nfpr.retrieval.iteration.outcome import Iterated, Stop
from nfpr.retrieval.phases.spectral import spectral_start
from nfpr.retrieval.vectors import squared_norm

Cost = Callable[[Complex, Real], tuple[float, Complex, Real]]
Linear = Callable[[Complex], Complex]
_NO_ANGLES = np.zeros(0)


def full_phases(estimate: Estimate) -> Iterated:
    """One unknown phase for each row. The measured differences enter as a penalty."""
    groups = estimate.problem.groups
    firsts, others, _ = groups.pairs()
    sizes, measured = np.abs(groups.observations), unit_magnitude(groups.observations)
    shifts, weights = measured[others] / measured[firsts], sizes[others] * sizes[firsts]

    def cost(y: Complex, angles: Real) -> tuple[float, Complex, Real]:
        phases = np.exp(1j * angles)
        excess = y - sizes * phases
        mismatch = phases[others] / (phases[firsts] * shifts)
        torques = 2 * weights * mismatch.imag
        gradient = 2 * np.imag(sizes * phases * excess.conj())
        gradient += np.bincount(others, torques, len(y)) - np.bincount(firsts, torques, len(y))
        return squared_norm(excess) + 2 * weights @ (1 - mismatch.real), excess, gradient

    x = spectral_start(estimate.problem.projector, sizes)
    return _minimise(estimate, cost, x, np.angle(estimate.problem.projector.forward(x)))


def reduced_phases(estimate: Estimate) -> Iterated:
    """One unknown phase for each group: equation (8)."""
    groups, projector = estimate.problem.groups, estimate.problem.projector

    def cost(y: Complex, angles: Real) -> tuple[float, Complex, Real]:
        phases = np.exp(1j * angles)
        excess = y - groups.coherent(phases)
        return (
            squared_norm(excess),
            excess,
            -2 * groups.norms * estimate.problem.gradient(phases, excess),
        )

    x = spectral_start(projector, np.abs(groups.observations))
    return _minimise(estimate, cost, x, np.angle(groups.adjoint @ projector.forward(x)))


def eliminated_phases(estimate: Estimate) -> Iterated:
    """Equation (9): each group's first row is fitted in magnitude, and gives the others a phase."""
    groups = estimate.problem.groups
    values, (firsts, others, _) = groups.observations, groups.pairs()
    identity = sparse.eye_array(len(values), format="csr")
    linear = identity[others] - identity[firsts] * (values[others] / values[firsts])[:, None]
    leaders, back = np.setdiff1d(np.arange(len(values)), others), linear.conj().T

    def cost(y: Complex, _: Real) -> tuple[float, Complex, Real]:
        excess, stretch = linear @ y, _stretch(y[leaders], np.abs(values[leaders]))
        gradient = back @ excess
        gradient[leaders] += stretch
        return squared_norm(excess) + squared_norm(stretch), gradient, _NO_ANGLES

    x = spectral_start(estimate.problem.projector, np.abs(values))
    return _minimise(estimate, cost, x, _NO_ANGLES)


def interferometric(estimate: Estimate) -> Iterated:
    """Equation (24): the magnitudes of each row, and of a + b and a + jb with its group's first."""
    groups = estimate.problem.groups
    firsts, others, _ = groups.pairs()
    identity = sparse.eye_array(len(groups.observations), format="csr")
    sums = [identity[firsts] + factor * identity[others] for factor in (1, 1j)]
    combiner = sparse.vstack([identity, *sums], format="csr")
    sizes, back = np.abs(combiner @ groups.observations), combiner.conj().T

    def cost(y: Complex, _: Real) -> tuple[float, Complex, Real]:
        stretch = _stretch(combiner @ y, sizes)
        return squared_norm(stretch), back @ stretch, _NO_ANGLES

    x = spectral_start(estimate.problem.projector, sizes, combiner)
    return _minimise(estimate, cost, x, _NO_ANGLES)


def _stretch(y: Complex, sizes: Real) -> Complex:
    return y - sizes * unit_magnitude(y)


def _minimise(estimate: Estimate, cost: Cost, x: Complex, angles: Real) -> Iterated:
    """Descend in the unknowns, and then in the readings if projections are cheap.

    Steps in the unknowns fit the strong modes of A first, which avoids more false minima, but
    they crawl along the weak ones. Steps in the readings fit all modes alike.
    """
    projector = estimate.problem.projector
    # Every kind of variable is scaled to move the readings by about its own size.
    x_unit = np.sqrt(len(x) / projector.power)
    angle_unit = np.sqrt(len(angles) / squared_norm(estimate.problem.groups.norms))

    def descended(
        x: Complex, angles: Real, size: int, to_x: Linear, to_step: Linear
    ) -> tuple[Complex, Real, Stop]:
        """``to_x`` takes a step of ``size`` to x, and ``to_step`` is the adjoint of A·to_x."""

        def moved(step: Real) -> tuple[Complex, Real]:
            return x + to_x(step[: 2 * size].view(complex)), angles + angle_unit * step[2 * size :]

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            new_x, new_angles = moved(step)
            value, by_y, by_angles = cost(projector.forward(new_x), new_angles)
            return value, np.concatenate([(2 * to_step(by_y)).view(float), angle_unit * by_angles])

        found = descend(cost_and_gradient, 2 * size + len(angles), negligible=1e-4, window=20)
        return *moved(found.value), found.stop

    x, angles, stop = descended(
        x, angles, len(x), lambda step: x_unit * step, lambda y: x_unit * projector.adjoint(y)
    )
    if projector.is_factored:
        rows, solve = projector.shape[0], projector.solve
        x, _, stop = descended(x, angles, rows, solve, lambda y: projector.forward(solve(y)))
    return Iterated(x, stop)
