"""Phase retrieval from products with A and Aᴴ alone, in memory linear in the size of A.

A projection would cost hundreds of products, so no iteration here nests one. Each works on x
directly, with the phases eliminated.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.phases.descent import descend
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.projectors.contract import Fit, Projector, random_phases, squared_norm
from nfpr.runtime.progress import stage

_MOST_ITERATIONS = 400
_MOST_RANK_ITERATIONS = 60


class KrylovProjector(Projector):
    """A projector by conjugate gradients on the normal equations."""

    most_trials = 2

    def __init__(self, operator: LinearOperator) -> None:
        self._operator, self.shape = operator, operator.shape
        self.weights = np.ones(self.shape[0])
        self.power = squared_norm(operator @ random_phases(np.random.default_rng(0), self.shape[1]))
        self.regularisation = self.power
        self._least_regularisation = 1e-14 * self.power / self.shape[0]
        # The latest x of any fit, shared with the copies for other λ as their start.
        self.latest = np.zeros(self.shape[1], dtype=complex)

    @cached_property
    def rank(self) -> float:
        """Hutchinson's estimate. A short iteration counts the modes that iterations reach."""
        probe = random_phases(np.random.default_rng(1), self.shape[0], 1)
        x = self.normal_solve(probe, lambda y: y, _MOST_RANK_ITERATIONS)
        return float(np.vdot(probe, self.forward(x)).real)

    def forward(self, x: Complex) -> Complex:
        return self._operator @ x

    def adjoint(self, y: Complex) -> Complex:
        return self._operator.H @ y

    def solve(self, y: Complex) -> Complex:
        return self.normal_solve(y, lambda values: values, _MOST_ITERATIONS)

    def normal_solve(self, y: Complex, keep: Callable[[Complex], Complex], most: int) -> Complex:
        """Minimise ‖keep(A·x − y)‖² + λ·‖x‖², where ``keep`` is a real-linear projection."""
        pulled = np.ascontiguousarray(self.adjoint(keep(y)))

        def normal(flat: Real) -> Real:
            x = flat.view(complex).reshape(pulled.shape)
            bent = self.adjoint(keep(self.forward(x))) + self.regularisation * x
            return bent.ravel().view(float)

        with stage("Iterating", most) as advance:
            flat, _ = cg(
                LinearOperator((2 * pulled.size,) * 2, normal, dtype=float),
                pulled.ravel().view(float),
                rtol=0.01 * self.regularisation * self.shape[1] / self.power,
                maxiter=most,
                callback=lambda _: advance(),
            )
        return flat.view(complex).reshape(pulled.shape)


class JointProblem(PhaseProblem):
    """LOBPCG for the null space, L-BFGS for the refinement, CG for the response: all in x."""

    projector: KrylovProjector

    def fit(self, group_phases: Complex) -> Fit:
        y = self.groups.coherent(group_phases)
        return self.projector.fit_at(self._descend(y, lambda _: y), y)

    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        """A mixture of the two best vectors: a true relaxation would take too many products."""
        return unit_magnitude(null_space.vectors @ [1, seed * np.exp(2j * seed) / (seed + 1)])

    def refine(self, group_phases: Complex) -> Complex:
        def best_phases(model: Complex) -> Complex:
            return unit_magnitude(self.groups.adjoint @ model)

        y = self.groups.coherent(group_phases)
        x = self._descend(y, lambda model: self.groups.coherent(best_phases(model)))
        return best_phases(self.projector.forward(x))

    def _descend(self, y: Complex, target: Callable[[Complex], Complex]) -> Complex:
        """Minimise ‖A·x − target(A·x)‖² + λ·‖x‖², from an x that fits y roughly."""
        projector = self.projector
        model = projector.forward(projector.latest)
        start = projector.latest * np.vdot(model, y) / max(squared_norm(model), 1e-300)
        if squared_norm(left := y - projector.forward(start)) > 0.01 * squared_norm(y):
            start = start + projector.normal_solve(left, lambda values: values, 20)
        scale = np.sqrt(projector.shape[1] / projector.power)

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            x = start + scale * step.view(complex)
            model = projector.forward(x)
            excess = model - target(model)
            gradient = projector.adjoint(excess) + projector.regularisation * x
            cost = squared_norm(excess) + projector.regularisation * squared_norm(x)
            return cost, (2 * scale * gradient).view(float)

        # Each iteration costs two full products, so this stops at a gain of 1 % of the cost.
        step = descend(cost_and_gradient, 2 * len(start), negligible=1e-2)
        projector.latest[:] = start + scale * step.view(complex)
        return projector.latest.copy()

    def respond(self, group_phases: Complex, errors: Complex) -> Complex:
        without_turns = partial(self.without_turns, group_phases)
        return self.projector.normal_solve(errors, without_turns, _MOST_ITERATIONS)

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """Maximise ‖BᴴA·x‖²/(‖A·x‖² + λ·‖x‖²), which is one minus G's eigenvalue."""
        if near is not None:
            return near
        groups, projector = self.groups, self.projector
        xs = projector.adjoint(groups.basis @ self.random_vectors(2))
        models, history = projector.forward(xs), []
        with stage("Searching the null space", _MOST_ITERATIONS) as advance:
            for _ in range(_MOST_ITERATIONS):
                shares, mixture = self._best_two(xs, models)
                x, model = xs @ mixture, models @ mixture
                history.append(1 - shares[0])
                if len(history) > 20 and history[-21] - history[-1] < 0.03 * (
                    shares[0] - shares[1]
                ):
                    break
                pull = groups.basis @ (groups.adjoint @ model) - model * shares
                ascent = projector.adjoint(pull) - projector.regularisation * x * shares
                xs = np.hstack([x, ascent, xs[:, 2:] @ mixture[2:]])
                models = np.hstack([model, projector.forward(ascent), models[:, 2:] @ mixture[2:]])
                advance()
        projector.latest[:] = x[:, 0]
        return NullSpace(1 - shares, groups.adjoint @ model / np.sqrt(shares))

    def _best_two(self, xs: Complex, models: Complex) -> tuple[Real, Complex]:
        """The Rayleigh-Ritz step on the span of the columns."""
        metric = models.conj().T @ models + self.projector.regularisation * xs.conj().T @ xs
        scales = 1 / np.sqrt(np.maximum(metric.diagonal().real, 1e-300))
        sizes, axes = linalg.eigh(metric * scales * scales[:, None])
        basis = scales[:, None] * axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
        inside = self.groups.adjoint @ (models @ basis)
        shares, mixture = linalg.eigh(inside.conj().T @ inside)
        return shares[:-3:-1], basis @ mixture[:, :-3:-1]
