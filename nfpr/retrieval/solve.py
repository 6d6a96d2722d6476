"""``retrieve_phase``: the entry to the solvers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from nfpr.arrays import Complex, Integer
from nfpr.errors import InputError
from nfpr.memory import require_memory
from nfpr.retrieval.dense import DenseProjector, dense_bytes
from nfpr.retrieval.groups import Groups, deviation, unit_magnitude
from nfpr.retrieval.projector import Projector
from nfpr.retrieval.search import Estimate, search
from nfpr.retrieval.uncertainty import propagate_errors
from nfpr.retrieval.verdict import Assessment, assess

METHODS = ("auto", "r-projector", "r-linear", "coherent", "magnitude-only")


@dataclass(frozen=True, kw_only=True, eq=False)
class Retrieval(Assessment):
    """The solution of a phase retrieval, with its assessment.

    Attributes:
        x: The unknowns. The strongest group keeps the phase that it was given.
        method: The method that ran.
        deviations: A few plausible values of x − truth, in columns. Any linear function of x
            has an error as large as that function of these.
    """

    x: Complex = field(repr=False)
    method: str
    deviations: Complex = field(repr=False)


def retrieve_phase(
    A: ArrayLike | LinearOperator,
    observations: ArrayLike,
    groups: ArrayLike | None = None,
    method: str = "auto",
    *,
    rank: int | None = None,
) -> Retrieval:
    """Find x from A·x, observed with an unknown phase for each group of rows.

    Args:
        A: Any matrix, sparse matrix or ``LinearOperator``.
        observations: Complex, one for each row of A.
        groups: One label for each row. None: all rows are coherent.
        method: ``auto`` refines the R-projector's solution to maximum likelihood.
            ``r-projector`` stops after the unit-magnitude step and ``r-linear`` before it.
            ``coherent`` and ``magnitude-only`` disregard ``groups``.
        rank: The degrees of freedom to keep. None: choose them from the data.
    """
    values = np.asarray(observations, dtype=complex)
    operator: Any = A if isinstance(A, LinearOperator) or sparse.issparse(A) else np.asarray(A)
    shape = operator.shape
    if len(shape) != 2 or 0 in shape or values.shape != shape[:1]:
        raise InputError(
            f"A has shape {shape} and the observations {values.shape}: "
            "A must be a matrix with one row for each observation"
        )
    if not np.isfinite(values).all():
        raise InputError(f"observation {np.argmin(np.isfinite(values))} is not finite")
    index = group_index(groups, len(values), method)
    require_memory(
        dense_bytes(shape[0], shape[1], index.max() + 1),
        f"A of shape {shape}",
        "Use fewer unknowns.",
    )
    if not isinstance(operator, np.ndarray):
        operator = aslinearoperator(operator) @ np.eye(shape[1], dtype=complex)
    return solve(DenseProjector(operator), values, index, method, rank)


def group_index(labels: ArrayLike | None, rows: int, method: str) -> Integer:
    """The number of each row's group, counted from zero, as ``method`` sees the groups."""
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose {', '.join(METHODS)}")
    if labels is not None and np.shape(labels) != (rows,):
        raise InputError(f"groups has shape {np.shape(labels)}: it needs one label for each row")
    if method == "magnitude-only":
        return np.arange(rows)
    if method == "coherent" or labels is None:
        return np.zeros(rows, dtype=int)
    numbers: dict[object, int] = {}
    listed = labels.tolist() if isinstance(labels, np.ndarray) else list(np.array(labels, object))
    return np.array([numbers.setdefault(label, len(numbers)) for label in listed])


def solve(
    projector: Projector, observations: Complex, index: Integer, method: str, rank: int | None
) -> Retrieval:
    """``retrieve_phase`` for a ready projector and checked arguments."""
    scale = np.abs(observations).max()
    if scale == 0:
        raise InputError("every observation is zero")
    if not 0 < projector.power < np.inf:
        raise InputError("A is zero, or holds entries that are not finite")
    values = np.abs(observations) + 0j if index.max() + 1 == len(index) > 1 else observations
    groups = Groups(values / scale, index)
    if groups.are_single and method in ("r-projector", "r-linear"):
        raise InputError(f"{method} needs phase differences, and the data hold magnitudes only")

    estimate = search(projector, groups, rank)
    uncertainty = propagate_errors(estimate)
    group_phases, known_error, x = estimate.group_phases, 0.0, estimate.fit.x
    if method in ("r-projector", "r-linear") and estimate.null_space is not None:
        group_phases = _linear_phases(estimate, unit=method == "r-projector")
        x = estimate.problem.fit(group_phases).x
        known_error = deviation(projector.forward(x), projector.forward(estimate.fit.x))
    turn = unit_magnitude(group_phases[np.argmax(groups.norms)]).conj()
    if len(groups) == 1 or groups.are_single:
        method = "magnitude-only" if groups.are_single else "coherent"
    return Retrieval(
        **vars(assess(estimate, uncertainty, known_error)),
        x=scale * turn * x,
        method=method,
        deviations=scale * turn * uncertainty.deviations,
    )


def _linear_phases(estimate: Estimate, unit: bool) -> Complex:
    """The null vector of R, with each entry or only the whole scaled to unit magnitude."""
    assert estimate.null_space is not None
    norms, vector = estimate.problem.groups.norms, estimate.null_space.vectors[:, 0]
    return unit_magnitude(vector) if unit else vector / norms * np.linalg.norm(norms)
