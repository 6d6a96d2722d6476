"""The phase problem with G as a matrix: Cholesky factors and Gauss-Newton steps."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from nfpr.arrays import Complex, Real
from nfpr.retrieval.groups import unit_magnitude
from nfpr.retrieval.iteration.descent import descend
from nfpr.retrieval.iteration.outcome import Iterated, Stop
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.phases.relaxation import STIFFNESS, leading_phases, minimise, stretch
from nfpr.retrieval.projectors.algebra import cholesky_solve, log_determinant
from nfpr.retrieval.projectors.contract import Fit
from nfpr.retrieval.vectors import by_row, squared_norm

_SMALL = 200
_COLUMNS_AT_ONCE = 32
_MOST_FACTORS = 10
_STEPS_PER_FACTOR = 60
_WORTH_A_FACTOR = 0.02
_SMALLEST_SHIFT = 1e-14
# Refinement ends when three steps gain less than this share of the noise variance of one row.
_NEGLIGIBLE_GAIN = 0.3


class DirectProblem(PhaseProblem):
    """For up to some thousand groups.

    Costs and gradients come from true residuals. G only shapes the steps, so its rounding
    errors do not limit the accuracy.
    """

    is_direct = True
    _at: tuple[Complex, Real] | None = None  # Phases, and the factor of the Hessian there.

    @cached_property
    def _matrix(self) -> Complex:
        return self.projector.phase_matrix(self.groups)

    def null_space(self, near: NullSpace | None = None) -> NullSpace:
        size = len(self.groups)
        if size <= _SMALL:
            return NullSpace(*linalg.eigh(self._matrix, subset_by_index=(0, min(size - 1, 1))))
        factor, shift = _shifted_cholesky(self._matrix, _SMALLEST_SHIFT)
        inverse = LinearOperator((size, size), lambda v: cholesky_solve(factor, v), dtype=complex)
        values, vectors = eigsh(inverse, 2, v0=self.groups.norms + 0j, ncv=12, tol=1e-3)
        order = np.argsort(-values)
        return NullSpace(1 / values[order] - shift, vectors[:, order])

    def relax(self, null_space: NullSpace, seed: int) -> Complex:
        """In the variables Z = Lᴴ·Y/√μ, with L·Lᴴ = G + μ, the Hessian is at most one."""
        factor, _ = _shifted_cholesky(self._matrix, STIFFNESS)
        factor /= np.sqrt(STIFFNESS)
        norms = self.groups.norms

        def divided(values: Complex, adjoint: bool) -> Complex:
            columns = [linalg.blas.ztrsv(factor, v, lower=1, trans=2 * adjoint) for v in values.T]
            return np.column_stack(columns)

        def cost_and_gradient(variables: Complex) -> tuple[float, Complex]:
            rows = divided(variables, adjoint=True)
            excess = stretch(rows, norms)
            cost = squared_norm(variables) - squared_norm(rows) + squared_norm(excess)
            return cost, 2 * (variables - divided(rows - excess, adjoint=False))

        rows = self.random_vectors(3, seed)
        for _ in range(3):
            start = linalg.qr(divided(rows, adjoint=False), mode="economic")[0]
            rows = divided(start, adjoint=True)
        variables = minimise(cost_and_gradient, start * np.linalg.norm(norms) / np.sqrt(3))
        return leading_phases(divided(variables, adjoint=True))

    def refine(self, group_phases: Complex) -> Iterated:
        fit = self.fit(group_phases)
        negligible = min(_NEGLIGIBLE_GAIN / len(fit.weighted), 1e-3)
        for _ in range(_MOST_FACTORS):
            trial_phases = self._descend(group_phases, fit, negligible)
            trial = self.fit(trial_phases)
            gain = fit.cost - trial.cost
            if gain > 0:
                group_phases, fit = trial_phases, trial
            if gain <= _WORTH_A_FACTOR * fit.cost:
                return Iterated(group_phases)
        return Iterated(group_phases, Stop.AT_LIMIT)

    def _descend(self, start: Complex, fit: Fit, negligible: float) -> Complex:
        """L-BFGS in the metric of the Gauss-Newton matrix, so it starts with that step.

        Further iterations cost a product each, where a Newton step would cost a factorisation.
        """
        norms = self.groups.norms
        damping = max(fit.cost / squared_norm(norms), _SMALLEST_SHIFT)
        factor, _ = _shifted_cholesky(self._hessian(start), damping)
        first_overlaps = self.groups.adjoint @ fit.weighted

        def turns(variables: Real) -> Complex:
            angles = linalg.blas.dtrsv(factor, variables, lower=1, trans=1) / norms
            return start * np.expm1(1j * angles)

        def cost_and_gradient(variables: Real) -> tuple[float, Real]:
            change = turns(variables)
            overlaps = first_overlaps + linalg.blas.zhemv(1, self._matrix, norms * change, lower=1)
            cost = fit.cost + np.sum(norms * change.conj() * (first_overlaps + overlaps)).real
            slope = np.imag((start + change).conj() * overlaps)
            return float(cost), 2 * linalg.blas.dtrsv(factor, slope, lower=1)

        step = descend(cost_and_gradient, len(norms), negligible, window=3, most=_STEPS_PER_FACTOR)
        return unit_magnitude(start + turns(step.value))

    def steps(self, group_phases: Complex, gradient: Real) -> Real:
        return cholesky_solve(self._hessian_factor(group_phases), gradient)

    def log_hessian(self, group_phases: Complex) -> float:
        if len(norms := self.groups.norms) == 1:
            return 0.0
        return log_determinant(self._hessian_factor(group_phases)) + 2 * float(np.log(norms).sum())

    def _hessian_factor(self, group_phases: Complex) -> Real:
        if self._at is None or self._at[0] is not group_phases:
            factor, _ = _shifted_cholesky(self._hessian(group_phases), _SMALLEST_SHIFT)
            self._at = group_phases, factor
        return self._at[1]

    def release(self) -> None:
        super().release()
        self._at = None

    def certify(self, group_phases: Complex) -> bool | None:
        """True if G − diag(Re(ψ̄ ∘ G·ψ)) is positive semidefinite.

        ψ itself is its null vector, so that direction is lifted before the test.
        """
        if len(self.groups) == 1:
            return None
        norms = self.groups.norms
        overlaps = group_phases.conj() * (self.groups.adjoint @ self.fit(group_phases).weighted)
        own = norms * group_phases / np.linalg.norm(norms)
        lifted = linalg.blas.zher(1, own, lower=1, a=self._matrix)
        lifted[np.diag_indices(len(own))] += 1e-12 - overlaps.real / norms
        return not linalg.lapack.zpotrf(lifted, lower=1, clean=0, overwrite_a=1)[1]

    def _hessian(self, group_phases: Complex) -> Real:
        """Re(ψ̄·G·ψ), with a stiffness added that holds the global phase still."""
        hessian = np.zeros(self._matrix.shape, order="F")
        for start in range(0, len(hessian), _COLUMNS_AT_ONCE):
            rows, columns = slice(start, None), slice(start, start + _COLUMNS_AT_ONCE)
            turned = self._matrix[rows, columns] * group_phases[columns]
            hessian[rows, columns] = by_row(group_phases[rows].conj(), turned).real
        gauge = self.groups.norms / np.linalg.norm(self.groups.norms)
        return linalg.blas.dsyr(1, gauge, lower=1, a=hessian, overwrite_a=1)


def _shifted_cholesky(matrix: Complex, shift: float) -> tuple[Complex, float]:
    """The lower factor of matrix + shift·I, and the shift, raised until there is one."""
    factorise = linalg.get_lapack_funcs("potrf", (matrix,))
    while shift < 1e8:
        shifted = matrix.copy(order="F")
        shifted[np.diag_indices(len(matrix))] += shift
        factor, failed = factorise(shifted, lower=1, clean=0, overwrite_a=1)
        if not failed:
            return factor, shift
        shift *= 100
    raise linalg.LinAlgError("the phase matrix is not finite")
