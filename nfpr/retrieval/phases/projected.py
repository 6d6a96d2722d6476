"""The phase problem when G is too large to form: one projection for each iteration.

G holds smooth phase functions weakly, so plain iterations take more steps the larger the scan.
Where the groups' places are known, a coarse space of such functions is solved exactly at each
step, and the count stays about the same.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from nfpr.arrays import Complex, Real
from nfpr.retrieval.conjugate_gradients import conjugate_gradients
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.phases.descent import descend
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.phases.relaxation import STIFFNESS, leading_phases, minimise, stretch
from nfpr.retrieval.vectors import squared_norm
from nfpr.runtime.progress import stage

_COLUMNS_AT_ONCE = 32
_SMOOTHING_STEPS = 25
_STEPS_PER_COARSE_SPACE = 25
_MOST_COARSE_SPACES = 6
_MOST_PLAIN_STEPS = 1000
# The search ends when five steps lower the eigenvalues by less than this share of the second.
_SETTLED_EIGENVALUES = 0.01


class ProjectedProblem(PhaseProblem):
    """LOBPCG for the null space, L-BFGS for the refinement, CG for the response."""

    _coarse: tuple[Complex, Real] | None = None  # Phases, and the coarse steps made for them.

    @cached_property
    def _apply(self) -> Callable[[Complex], Complex]:
        return self.projector.phase_operator(self.groups)

    def _coarse_basis(
        self, vectors: Complex, real: bool, shift: float
    ) -> tuple[sparse.csr_array, Complex]:
        """Z, the smooth functions times the vectors, and T with Tᴴ·Zᴴ·(G + shift)·Z·T = I."""
        basis = sparse.hstack([self.groups.smooth * v[:, None] for v in vectors.T], format="csc")
        basis = basis * (1 / np.sqrt(np.maximum(abs(basis.multiply(basis)).sum(axis=0), 1e-300)))
        basis, adjoint = basis.tocsc(), basis.conj().T.tocsr()
        starts = range(0, basis.shape[1], _COLUMNS_AT_ONCE)
        parts = (basis[:, start : start + _COLUMNS_AT_ONCE].toarray() for start in starts)
        matrix = np.hstack([adjoint @ (self._apply(part) + shift * part) for part in parts])
        values, axes = linalg.eigh(matrix.real if real else matrix)
        kept = values > max(1e-13 * values[-1], 1e-3 * shift)
        return basis.tocsr(), axes[:, kept] / np.sqrt(values[kept])

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """Roughly smoothed vectors are right in patches, which is all that a coarse space needs."""
        vectors = near.vectors if near else self.random_vectors(2)
        with stage("Searching the null space"):
            if self.groups.places is None:
                return self._lowest(vectors, lambda left: left, _MOST_PLAIN_STEPS)[0]
            found, _ = self._lowest(vectors, lambda left: left, 1 if near else _SMOOTHING_STEPS)
            for _ in range(_MOST_COARSE_SPACES):
                guide = self.groups.norms[:, None] * unit_magnitude(found.vectors[:, :1])
                found, settled = self._lowest(
                    found.vectors, self._two_levels(guide), _STEPS_PER_COARSE_SPACE
                )
                if settled:
                    break
        return found

    def _two_levels(self, guide: Complex) -> Callable[[Complex], Complex]:
        basis, whitening = self._coarse_basis(guide, real=False, shift=1e-10)
        adjoint, inverse = basis.conj().T.tocsr(), whitening @ whitening.conj().T
        return lambda left: left + basis @ (inverse @ (adjoint @ left))

    def _lowest(
        self, vectors: Complex, precondition: Callable[[Complex], Complex], most: int
    ) -> tuple[NullSpace, bool]:
        """LOBPCG, and whether it settled. The span holds vectors, residuals and the last move."""
        span, bent, history = vectors, self._apply(vectors), []
        for _ in range(most):
            values, mixture = _rayleigh_ritz(span, bent)
            vectors, images = span @ mixture, bent @ mixture
            history.append(values)
            if len(history) > 5 and (history[-6] - values).sum() < _SETTLED_EIGENVALUES * values[1]:
                return NullSpace(values, vectors), True
            steps = precondition(images - vectors * values)
            steps -= vectors @ (vectors.conj().T @ steps)
            span = np.hstack([vectors, steps, span[:, 2:] @ mixture[2:]])
            bent = np.hstack([images, self._apply(steps), bent[:, 2:] @ mixture[2:]])
        return NullSpace(values, vectors), False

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

    def _smooth_steps(self, group_phases: Complex) -> Real:
        """Columns of smooth steps in norm × phase, each of curvature one, without a global one."""
        norms = self.groups.norms
        if self.groups.places is None or self.groups.are_single:
            return np.zeros((len(norms), 0))
        if self._coarse is None:
            guide = (norms * group_phases)[:, None]
            basis, whitening = self._coarse_basis(guide, real=True, shift=1e-12)
            steps = (basis * group_phases.conj()[:, None]).real @ whitening
            steps -= np.outer(norms, norms @ steps) / (norms @ norms)
            self._coarse = group_phases, steps
        return self._coarse[1]

    def refine(self, group_phases: Complex) -> Complex:
        norms, smooth = self.groups.norms, self._smooth_steps(group_phases)

        def turned(step: Real) -> Complex:
            whole = step[: len(norms)] + smooth @ step[len(norms) :]
            return group_phases * np.exp(1j * whole / norms)

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            phases = turned(step)
            pulls = phases.conj() * self._apply(norms * phases)
            slopes = 2 * pulls.imag
            return float(norms @ pulls.real), np.concatenate([slopes, slopes @ smooth])

        noise_of_one_row = min(3 / self.projector.shape[0], 1e-3)
        size, window = len(norms) + smooth.shape[1], 8 if smooth.size else 40
        outcome = descend(cost_and_gradient, size, window / 8 * noise_of_one_row, window)
        return turned(self._noted("the refinement", outcome))

    def steps(self, group_phases: Complex, slopes: Real) -> Real:
        phases, smooth = group_phases[:, None], self._smooth_steps(group_phases)
        gauge = self.groups.norms / np.linalg.norm(self.groups.norms)

        def curvature(steps: Real) -> Real:
            bent = np.real(phases.conj() * self._apply(phases * steps))
            return bent + np.outer(gauge, gauge @ steps)

        def precondition(left: Real) -> Real:
            return left + smooth @ (smooth.T @ left)

        outcome = conjugate_gradients(curvature, slopes, precondition)
        return self._noted("the error estimate", outcome)

    def release(self) -> None:
        super().release()
        self._coarse = None


def _rayleigh_ritz(span: Complex, bent: Complex) -> tuple[Real, Complex]:
    """The two smallest values of G within a span, and the mixtures of columns that give them."""
    metric = span.conj().T @ span
    scales = 1 / np.sqrt(np.maximum(metric.diagonal().real, 1e-300))
    sizes, axes = linalg.eigh(metric * scales * scales[:, None])
    basis = scales[:, None] * axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
    values, mixture = linalg.eigh(basis.conj().T @ (span.conj().T @ bent) @ basis)
    return values[:2], basis @ mixture[:, :2]
