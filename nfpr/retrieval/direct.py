"""The phase problem with G as a matrix: Cholesky factors and Gauss-Newton steps."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from nfpr.arrays import Complex, Real
from nfpr.retrieval.dense import cholesky_solve
from nfpr.retrieval.problem import NullSpace, PhaseProblem

_SMALL = 200
_MOST_STEPS = 60
_SMALLEST_SHIFT = 1e-14
# Refinement ends when a step gains less than this share of the noise variance of one row.
_NEGLIGIBLE_GAIN = 0.05


class DirectProblem(PhaseProblem):
    """For up to some thousand groups.

    Costs and gradients come from true residuals. G only shapes the steps, so its rounding
    errors do not limit the accuracy.
    """

    @cached_property
    def _matrix(self) -> Complex:
        return self.projector.phase_matrix(self.groups)

    def null_space(self) -> NullSpace:
        size = len(self.groups)
        if size <= _SMALL:
            return NullSpace(*linalg.eigh(self._matrix, subset_by_index=(0, min(size - 1, 1))))
        factor, shift = _shifted_cholesky(self._matrix, _SMALLEST_SHIFT)
        inverse = LinearOperator((size, size), lambda v: cholesky_solve(factor, v), dtype=complex)
        values, vectors = eigsh(inverse, 2, v0=self.groups.norms + 0j, ncv=12, tol=1e-3)
        order = np.argsort(-values)
        return NullSpace(1 / values[order] - shift, vectors[:, order])

    def refine(self, group_phases: Complex) -> Complex:
        fit, damping = self.fit(group_phases), _SMALLEST_SHIFT
        for _ in range(_MOST_STEPS):
            curvature = self._curvature(group_phases)
            slope = np.imag(group_phases.conj() * (self.groups.adjoint @ fit.residual))
            negligible = _NEGLIGIBLE_GAIN * fit.cost / len(fit.residual)
            while True:
                factor, damping = _shifted_cholesky(curvature, damping)
                step = cholesky_solve(factor, slope)
                trial_phases = group_phases * np.exp(-1j * step / self.groups.norms)
                trial = self.fit(trial_phases)
                if trial.cost < fit.cost:
                    break
                if step @ slope <= negligible or damping > 1e3:
                    return group_phases
                damping = max(30 * damping, 1e-2 * (step @ slope) / (step @ step))
            gain = fit.cost - trial.cost
            group_phases, fit, damping = trial_phases, trial, max(damping / 10, _SMALLEST_SHIFT)
            if gain <= negligible:
                break
        return group_phases

    def respond(self, group_phases: Complex, errors: Complex) -> Complex:
        phases = group_phases[:, None]
        slopes = np.imag(phases.conj() * (self.groups.adjoint @ self.projector.reject(errors)))
        factor, _ = _shifted_cholesky(self._curvature(group_phases), _SMALLEST_SHIFT)
        turns = self.groups.basis @ (-1j * phases * cholesky_solve(factor, slopes))
        return self.projector.solve(errors + turns)

    def _curvature(self, group_phases: Complex) -> Real:
        """Re(ψ̄·G·ψ), with a stiffness added that holds the global phase still."""
        turned = self._matrix * group_phases
        turned *= group_phases.conj()[:, None]
        gauge = self.groups.norms / np.linalg.norm(self.groups.norms)
        return linalg.blas.dsyr(1, gauge, lower=1, a=turned.real, overwrite_a=1)


def _shifted_cholesky(matrix: Complex, shift: float) -> tuple[Complex, float]:
    """The lower factor of matrix + shift·I, and the shift, raised until there is one."""
    while True:
        shifted = matrix.copy(order="F")
        shifted[np.diag_indices(len(matrix))] += shift
        try:
            return linalg.cholesky(shifted, lower=True, overwrite_a=True, check_finite=False), shift
        except linalg.LinAlgError:
            if shift > 1e6:
                raise
            shift *= 100
