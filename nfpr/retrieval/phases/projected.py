"""The phase problem when G is too large to form: one projection for each iteration.

G holds smooth phase functions weakly, so plain iterations take more steps the larger the scan.
Where the groups' places are known, a coarse space of such functions is solved exactly at each
step, and the count stays about the same.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.iteration.conjugate_gradients import conjugate_gradients
from nfpr.retrieval.iteration.descent import descend
from nfpr.retrieval.iteration.lobpcg import lobpcg, products, rayleigh_ritz
from nfpr.retrieval.iteration.outcome import Iterated, Stop
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.phases.relaxation import STIFFNESS, leading_phases, minimise, stretch
from nfpr.retrieval.projectors.contract import Fit
from nfpr.retrieval.vectors import squared_norm

_SMOOTHING_STEPS = 25
_STEPS_PER_COARSE_SPACE = 25
_MOST_COARSE_SPACES = 4
_MOST_PLAIN_STEPS = 1000
_STEPS_PER_CYCLE = 150
_MOST_CYCLES = 12
# The averaged reflections first explore, and then converge.
_RELAXATIONS = [1.0] * 200 + [0.5] * 10
# One cycle resolves a fall of the cost to this share. After a larger one, another follows.
_RESOLVED_GAIN = 1e-3


class ProjectedProblem(PhaseProblem):
    """LOBPCG for the null space, L-BFGS for the refinement, CG for the response."""

    @cached_property
    def _apply(self) -> Callable[[Complex], Complex]:
        return self.projector.quick_phase_operator(self.groups)

    @cached_property
    def _smooth(self) -> sparse.csr_array:
        """The smooth functions as steps in norm × phase, each of length one."""
        steps = self.groups.smooth * self.groups.norms[:, None]
        return (steps * (1 / np.sqrt(steps.multiply(steps).sum(axis=0) + 1e-300))).tocsr()

    def _coarse_matrix(self, phases: Complex, anew: bool) -> Complex:
        """G between the smooth functions times the phases."""
        if anew or self.groups.coarse_matrix is None:
            vectors = (self._smooth * phases[:, None]).tocsc()
            self.groups.coarse_matrix = self.projector.phases_between(self.groups, vectors)
        return self.groups.coarse_matrix

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        """Roughly smoothed vectors are right in patches, which is all that a coarse space needs."""
        vectors = near.vectors if near else self.random_vectors(2)
        if self.groups.places is None:
            _, vectors, stop = self._lowest(vectors, lambda left: left, _MOST_PLAIN_STEPS)
        else:
            if near is None:
                vectors = self._lowest(vectors, lambda left: left, _SMOOTHING_STEPS).vectors
            for cycle in range(_MOST_COARSE_SPACES):
                precondition = self._two_levels(vectors[:, 0], anew=cycle > 0 or near is None)
                _, vectors, stop = self._lowest(vectors, precondition, _STEPS_PER_COARSE_SPACE)
                if stop is Stop.CONVERGED:
                    break
        exact = self.groups.adjoint @ self.projector.reject(self.groups.basis @ vectors)
        values, mixture = rayleigh_ritz(vectors.conj().T @ exact, vectors.conj().T @ vectors)
        return NullSpace(values, vectors @ mixture, stop)

    def _two_levels(self, guide: Complex, anew: bool) -> Callable[[Complex], Complex]:
        phases, smooth = unit_magnitude(guide)[:, None], self._smooth
        root = _inverse_root(self._coarse_matrix(phases[:, 0], anew))
        inverse = root @ root.conj().T
        return lambda left: (
            left + phases * (smooth @ (inverse @ (smooth.T @ (phases.conj() * left))))
        )

    def _lowest(
        self, vectors: Complex, precondition: Callable[[Complex], Complex], most: int
    ) -> NullSpace:
        """Each LOBPCG vector is stored with its image, as v and G·v."""
        size = len(vectors)

        def lines_of(columns: Complex) -> Complex:
            return np.hstack([columns.T, self._apply(columns).T])

        def forms(lines: Complex) -> tuple[Complex, Complex]:
            own = lines[:, :size]
            return products(own, lines[:, size:]), products(own, own)

        def steps(values: Real, lines: Complex) -> Complex:
            best = lines[:, :size].T
            left = precondition(lines[:, size:].T - best * values)
            return lines_of(left - best @ (best.conj().T @ left))

        values, lines, stop = lobpcg(lines_of(vectors), forms, steps, 5, most)
        return NullSpace(values, lines[:, :size].T.copy(), stop)

    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        norms = self.groups.norms

        def cost_and_gradient(rows: Complex) -> tuple[float, Complex]:
            curved, excess = self._apply(rows), stretch(rows, norms)
            cost = np.sum(np.real(rows.conj() * curved)) + STIFFNESS * squared_norm(excess)
            return float(cost), 2 * (curved + STIFFNESS * excess)

        if seed == 0:  # The coarse space was made for the doubtful phases.
            self.groups.coarse_matrix = None
        start = null_space.vectors * np.linalg.norm(norms) * [0.9, 0.3]
        return leading_phases(
            minimise(cost_and_gradient, start + 0.1 * self.random_vectors(2, seed))
        )

    def explore(self, group_phases: Complex) -> Complex:
        """Luke's relaxed averaged alternating reflections, which leave false minima behind."""
        norms = self.groups.norms
        values = norms * group_phases
        for relaxation in _RELAXATIONS:
            measured = values * (norms / np.maximum(np.abs(values), 1e-300))
            values = measured - relaxation * self._apply(2 * measured - values)
        return unit_magnitude(values)

    def _coarse_steps(self, group_phases: Complex, anew: bool = False) -> LinearOperator:
        """Columns of smooth steps in norm × phase, each of Hessian one, without a global one."""
        norms = self.groups.norms
        if self.groups.places is None:
            return aslinearoperator(np.zeros((len(norms), 0)))
        overlap = self._smooth.T @ norms / np.linalg.norm(norms)
        hessian = self._coarse_matrix(group_phases, anew).real + np.outer(overlap, overlap)
        return aslinearoperator(self._smooth) @ aslinearoperator(_inverse_root(hessian))

    def refine(self, group_phases: Complex) -> Iterated:
        """Each cycle starts from a true residual, so that rounding does not limit the accuracy."""
        fit, anew = self.fit(group_phases), False
        for _ in range(_MOST_CYCLES):
            group_phases, stop = self._descend(group_phases, fit, anew)
            before, fit, anew = fit.cost, self.fit(group_phases), stop is Stop.AT_LIMIT
            if not anew and fit.cost > _RESOLVED_GAIN * before:
                return Iterated(group_phases)
        return Iterated(group_phases, Stop.AT_LIMIT)

    def _descend(self, start: Complex, fit: Fit, anew: bool) -> Iterated:
        norms, smooth = self.groups.norms, self._coarse_steps(start, anew)
        first_overlaps, back = self.groups.adjoint @ fit.weighted, smooth.T

        def turns(step: Real) -> Complex:
            whole = step[: len(norms)] + smooth @ step[len(norms) :]
            return start * np.expm1(1j * whole / norms)

        def cost_and_gradient(step: Real) -> tuple[float, Real]:
            change = turns(step)
            overlaps = first_overlaps + self._apply(norms * change)
            cost = fit.cost + np.sum(norms * change.conj() * (first_overlaps + overlaps)).real
            gradient = 2 * np.imag((start + change).conj() * overlaps)
            return float(cost), np.concatenate([gradient, back @ gradient])

        window, most = (8, _STEPS_PER_CYCLE) if smooth.shape[1] else (40, _MOST_PLAIN_STEPS)
        noise_of_some_rows = min(window / 2 / self.projector.shape[0], 1e-3)
        size = len(norms) + smooth.shape[1]
        step, stop = descend(cost_and_gradient, size, noise_of_some_rows, window, most)
        return Iterated(unit_magnitude(start + turns(step)), stop)

    def steps(self, group_phases: Complex, gradient: Real) -> Real:
        phases, smooth = group_phases[:, None], self._coarse_steps(group_phases)
        gauge = self.groups.norms / np.linalg.norm(self.groups.norms)

        def hessian(steps: Real) -> Real:
            curved = np.real(phases.conj() * self._apply(phases * steps))
            return curved + np.outer(gauge, gauge @ steps)

        return conjugate_gradients(
            hessian, gradient, lambda left: left + smooth @ (smooth.T @ left)
        ).value


def _inverse_root(matrix: Complex) -> Complex:
    """T with Tᴴ·matrix·T = I, as far as single precision resolves the matrix."""
    values, axes = linalg.eigh(matrix)
    return axes / np.sqrt(np.maximum(values, 1e-6 * values[-1]))
