"""The phase problem when G is too large to form: one projection for each iteration."""

import warnings

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, lobpcg

from nfpr.arrays import Complex, Real
from nfpr.progress import stage
from nfpr.retrieval.descent import descend
from nfpr.retrieval.problem import NullSpace, PhaseProblem

_MOST_ITERATIONS = 1000


class IterativeProblem(PhaseProblem):
    """LOBPCG for the null space, L-BFGS for the refinement, CG for the response."""

    def _apply(self, vectors: Complex) -> Complex:
        return self.groups.adjoint @ self.projector.reject(self.groups.basis @ vectors)

    def null_space(self) -> NullSpace:
        random = np.random.default_rng(0)
        start = self.groups.norms[:, None] * np.exp(
            2j * np.pi * random.random((len(self.groups), 2))
        )
        with stage("Searching the null space") as advance, warnings.catch_warnings():
            # Refinement makes up for a null vector that has not quite converged.
            warnings.simplefilter("ignore", UserWarning)

            def apply(vectors: Complex) -> Complex:
                advance()
                return self._apply(vectors)

            values, vectors = lobpcg(
                apply, start, largest=False, tol=1e-5, maxiter=_MOST_ITERATIONS
            )
        return NullSpace(values, vectors)

    def refine(self, group_phases: Complex) -> Complex:
        def turned(step: Real) -> Complex:
            return group_phases * np.exp(1j * step / self.groups.norms)

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            phases = turned(step)
            fit = self.fit(phases)
            return fit.cost, 2 * np.imag(phases.conj() * (self.groups.adjoint @ fit.residual))

        return turned(descend(cost_and_gradient, len(self.groups), self.projector.shape[0]))

    def respond(self, group_phases: Complex, errors: Complex) -> Complex:
        phases = group_phases[:, None]
        slopes = np.imag(phases.conj() * (self.groups.adjoint @ self.projector.reject(errors)))
        gauge = self.groups.norms / np.linalg.norm(self.groups.norms)

        def curvature(flat: Real) -> Real:
            steps = flat.reshape(slopes.shape)
            bent = np.real(phases.conj() * self._apply(phases * steps))
            return (bent + np.outer(gauge, gauge @ steps)).ravel()

        with stage("Estimating the error") as advance:
            steps, _ = cg(
                LinearOperator((slopes.size, slopes.size), curvature, dtype=float),
                slopes.ravel(),
                rtol=1e-3,
                maxiter=_MOST_ITERATIONS,
                callback=lambda _: advance(),
            )
        turns = self.groups.basis @ (-1j * phases * steps.reshape(slopes.shape))
        return self.projector.solve(errors + turns)
