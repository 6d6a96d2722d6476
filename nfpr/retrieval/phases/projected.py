"""The phase problem when G is too large to form: one projection for each iteration."""

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, lobpcg

from nfpr.arrays import Complex, Real
from nfpr.retrieval.phases.descent import descend
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.phases.relaxation import STIFFNESS, leading_phases, minimise, stretch
from nfpr.retrieval.projectors.contract import squared_norm
from nfpr.runtime.progress import stage

_MOST_ITERATIONS = 1000


class IterativeProblem(PhaseProblem):
    """LOBPCG for the null space, L-BFGS for the refinement, CG for the response."""

    @cached_property
    def _apply(self) -> Callable[[Complex], Complex]:
        return self.projector.phase_operator(self.groups)

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        start = near.vectors.copy() if near else self.random_vectors(2)
        with stage("Searching the null space") as advance, warnings.catch_warnings():
            # Refinement makes up for a null vector that has not quite converged.
            warnings.simplefilter("ignore", UserWarning)

            def apply(vectors: Complex) -> Complex:
                advance()
                return self._apply(vectors)

            values, vectors = lobpcg(
                apply, start, largest=False, tol=3e-5, maxiter=_MOST_ITERATIONS
            )
        return NullSpace(values, vectors)

    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        norms = self.groups.norms

        def cost_and_gradient(rows: Complex) -> tuple[float, Complex]:
            bent, excess = self._apply(rows), stretch(rows, norms)
            cost = np.sum(np.real(rows.conj() * bent)) + STIFFNESS * squared_norm(excess)
            return float(cost), 2 * (bent + STIFFNESS * excess)

        start = null_space.vectors * np.linalg.norm(norms) * [0.9, 0.3]
        return leading_phases(
            minimise(cost_and_gradient, start + 0.1 * self.random_vectors(2, seed))
        )

    def refine(self, group_phases: Complex) -> Complex:
        def turned(step: Real) -> Complex:
            return group_phases * np.exp(1j * step / self.groups.norms)

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            phases = turned(step)
            pulls = phases.conj() * self._apply(self.groups.norms * phases)
            return float(self.groups.norms @ pulls.real), 2 * pulls.imag

        noise_of_one_row = min(1 / self.projector.shape[0], 1e-3)
        return turned(descend(cost_and_gradient, len(self.groups), noise_of_one_row))

    def respond(self, group_phases: Complex, errors: Complex) -> Complex:
        phases = group_phases[:, None]
        slopes = self.slopes(group_phases, self.projector.reject(errors))
        gauge = self.groups.norms / np.linalg.norm(self.groups.norms)

        def curvature(flat: Real) -> Real:
            steps = flat.reshape(slopes.shape)
            bent = np.real(phases.conj() * self._apply(phases * steps))
            return (bent + np.outer(gauge, gauge @ steps)).ravel()

        with stage("Estimating the error") as advance:
            steps, _ = cg(
                LinearOperator((slopes.size, slopes.size), curvature, dtype=float),
                slopes.ravel(),
                rtol=3e-4,
                maxiter=_MOST_ITERATIONS,
                callback=lambda _: advance(),
            )
        turns = self.groups.basis @ (-1j * phases * steps.reshape(slopes.shape))
        return self.projector.solve(errors + turns)
