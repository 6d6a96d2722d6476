"""The paper's linear formulations, on explicit matrices."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from nfpr.arrays import Complex, Real
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import Groups, unit_magnitude
from nfpr.retrieval.iteration.outcome import Iterated
from nfpr.retrieval.projectors.contract import Projector
from nfpr.runtime.memory import COMPLEX_BYTES, require_memory

# G resolves eigenvalues down to rounding. Data that are better need the SVD of R itself.
_GRAM_LIMIT = 1e-11
_MOST_SVD_ENTRIES = 2e7


@dataclass(frozen=True, eq=False)
class Analysis:
    """The conditioning of a phase retrieval, by the linear theory of Kornprobst et al.

    The page on the method defines Q, R, B and ψ. N counts the unknowns, and CM the readings.

    Attributes:
        q_spectrum: The singular values of Q, falling, over the largest.
        r_spectrum: The same of R. One value far below the rest means a unique solution.
        spare_equations: CM − rank B − (N − 1). The sampling bound asks for at least zero.
        sensitivity: κ, with ‖δψ‖/‖ψ‖ ≲ κ·‖δB‖/‖B‖ to first order.

    Example:
        >>> analysis = nfpr.read_result("results").analysis()
        >>> analysis.spare_equations > 0
        True
    """

    q_spectrum: Real
    r_spectrum: Real
    spare_equations: int
    sensitivity: float

    def __repr__(self) -> str:
        spare, sensitivity = self.spare_equations, self.sensitivity
        return f"<Analysis: {spare} spare equations, sensitivity {sensitivity:.3g}>"


def analyse(projector: Projector, groups: Groups) -> Analysis:
    """The spectra, the sampling bound (23) and the noise bound (22), at the projector's rank."""
    basis, singular_values, _ = _truncated_svd(projector)
    grouped = (groups.basis * groups.norms).toarray()
    r = basis @ (basis.conj().T @ grouped) - grouped
    spectra = []
    for matrix in (_differences(groups) @ (basis * singular_values), r):
        values = np.pad(linalg.svdvals(matrix), (0, max(matrix.shape[1] - len(matrix), 0)))
        spectra.append(values / max(values[0], 1e-300))
    smallest = linalg.svdvals(_pinned(r, groups))[-1]
    spare = len(grouped) - len(groups) - (len(singular_values) - 1)
    return Analysis(
        spectra[0], spectra[1], spare, float(groups.norms.max() / max(smallest, 1e-300))
    )


def r_linear(estimate: Estimate) -> Iterated:
    """x from the null vector of R as it is: equations (17) and (18)."""
    groups, vector = estimate.problem.groups, _null_vector(estimate)
    return _fitted(estimate, vector / groups.norms * np.linalg.norm(groups.norms))


def r_projector(estimate: Estimate) -> Iterated:
    """x from the null vector of R, each entry scaled to unit magnitude: equation (19)."""
    return _fitted(estimate, unit_magnitude(_null_vector(estimate)))


def r_pinned(estimate: Estimate) -> Iterated:
    """x from ``pinned_phases`` as they are."""
    return _fitted(estimate, pinned_phases(estimate.problem.projector, estimate.groups))


def _fitted(estimate: Estimate, group_phases: Complex) -> Iterated:
    fit = estimate.problem.fit(group_phases)
    return Iterated(fit.x, fit.stop)


def pinned_phases(projector: Projector, groups: Groups) -> Complex:
    """R·ψ = 0 with one more equation, ψ = 1 for the strongest group: equation (20)."""
    matrix = _pinned(_r_matrix(projector, groups) * groups.norms, groups)
    wanted = np.r_[np.zeros(len(matrix) - 1), groups.norms.max()]
    return linalg.lstsq(matrix, wanted, lapack_driver="gelsy")[0]


def q_nullspace(estimate: Estimate) -> Iterated:
    """The x of least ‖Q·x‖/‖A·x‖, among those that A does not ignore, scaled to the observations.

    Q is that of equation (14).

    Against ‖x‖, sources that barely radiate would do better than the true ones with their noise.
    """
    groups = estimate.problem.groups
    basis, singular_values, right = _truncated_svd(estimate.problem.projector)
    vector = _smallest_right_vector(_differences(groups) @ basis)
    return Iterated(np.linalg.norm(groups.norms) * right.conj().T @ (vector / singular_values))


def _differences(groups: Groups) -> sparse.csr_array:
    """D with Q = D·A: b_c·(first row) − b_1·(row c) in each group, and the rows of zero groups."""
    firsts, others, alone = groups.pairs()
    values, size = groups.observations, len(groups.observations)
    identity = sparse.eye_array(size, format="csr")
    pairs = identity[firsts] * values[others, None] - identity[others] * values[firsts, None]
    return sparse.vstack([pairs, np.abs(values).max() * identity[alone]], format="csr")


def _null_vector(estimate: Estimate) -> Complex:
    null_space, groups = estimate.null_space, estimate.problem.groups
    assert null_space is not None
    if null_space.values[0] < _GRAM_LIMIT and np.prod(groups.basis.shape) < _MOST_SVD_ENTRIES:
        return _smallest_right_vector(_r_matrix(estimate.problem.projector, groups))
    return null_space.vectors[:, 0]


def _r_matrix(projector: Projector, groups: Groups) -> Complex:
    """R for unit columns of B, over the rows that λ adds."""
    _require_room(sum(projector.shape), len(groups), "R")
    columns = groups.basis.toarray()
    x = projector.solve(columns)
    return np.vstack([projector.forward(x) - columns, np.sqrt(projector.regularisation) * x])


def _pinned(r: Complex, groups: Groups) -> Complex:
    """R★. Its last row has the size of B, so that the units of the readings do not matter."""
    return np.vstack([r, groups.norms.max() * (np.arange(len(groups)) == groups.norms.argmax())])


def _truncated_svd(projector: Projector) -> tuple[Complex, Real, Complex]:
    _require_room(max(projector.shape), projector.shape[1], "The SVD of A")
    matrix = projector.forward(np.eye(projector.shape[1], dtype=complex))
    left, values, right = linalg.svd(matrix, full_matrices=False)
    rank = max(round(projector.rank), 1)
    return left[:, :rank], values[:rank], right[:rank]


def _smallest_right_vector(matrix: Complex) -> Complex:
    return linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])[2][-1].conj()


def _require_room(rows: int, columns: int, what: str) -> None:
    require_memory(6 * COMPLEX_BYTES * rows * columns, what, "Use the method auto or r-projector.")
