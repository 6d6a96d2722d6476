"""``retrieve_phase``: the entry to the solvers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from nfpr.arrays import Complex, Integer
from nfpr.errors import InputError
from nfpr.memory import available_bytes, require_memory
from nfpr.retrieval.dense import STORED_BYTES, DenseProjector, factored_bytes
from nfpr.retrieval.groups import Groups, unit_magnitude
from nfpr.retrieval.krylov import KrylovProjector
from nfpr.retrieval.projector import Projector, squared_norm
from nfpr.retrieval.rank import cautious
from nfpr.retrieval.reweighting import learn_noise, reweighted_phases
from nfpr.retrieval.search import Estimate, search
from nfpr.retrieval.uncertainty import propagate_errors
from nfpr.retrieval.verdict import Assessment, assess

METHODS = ("auto", "r-projector", "r-linear", "coherent", "magnitude-only")
# Of the distance between the weighted and the plain solution, this share counts as error.
_DOUBT_OF_WEIGHTS = 0.5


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
    needed_bytes = factored_bytes(shape[0], shape[1], index.max() + 1, stored=True)
    if isinstance(operator, np.ndarray):
        advice = "Pass it as a LinearOperator, which is solved iteratively."
        require_memory(needed_bytes, f"A of shape {shape}", advice)
    elif needed_bytes < min(STORED_BYTES, available_bytes()):
        operator = aslinearoperator(operator) @ np.eye(shape[1], dtype=complex)
    else:
        return solve(KrylovProjector(aslinearoperator(operator)), values, index, method, rank)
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
    projector: Projector,
    observations: Complex,
    index: Integer,
    method: str,
    rank: int | None,
    extrapolates: bool = False,
) -> Retrieval:
    """``retrieve_phase`` for a ready projector and checked arguments.

    ``extrapolates`` says that x will be used far from where it was observed.
    """
    scale = np.abs(observations).max()
    if scale == 0:
        raise InputError("every observation is zero")
    if not 0 < projector.power < np.inf:
        raise InputError("A is zero, or holds entries that are not finite")
    values = np.abs(observations) + 0j if index.max() + 1 == len(index) > 1 else observations
    groups = Groups(values / scale, index)
    if groups.are_single and method in ("r-projector", "r-linear"):
        raise InputError(f"{method} needs phase differences, and the data hold magnitudes only")

    white = search(projector, groups, rank)
    learnt_noise = learn_noise(white)
    uncertainty = propagate_errors(white, learnt_noise)
    group_phases, doubt = white.group_phases, 0.0
    if method in ("r-projector", "r-linear") and len(groups) > 1:
        group_phases, doubt = _linear_phases(white, method == "r-projector"), 1.0
    elif learnt_noise is not None and rank is None and len(groups) > 1:
        group_phases = reweighted_phases(white, learnt_noise, uncertainty.relative_error)
        doubt = _DOUBT_OF_WEIGHTS

    # Weights serve the phases. With those known, x comes from the plain fit.
    coherent, final = groups.coherent(group_phases), white.problem.projector
    if extrapolates and rank is None:
        final = cautious(final, coherent)
    fit = final.fit(coherent)
    known_error = doubt * white.deviation_from(group_phases)
    assessment = assess(
        white,
        uncertainty,
        rank=round(final.rank),
        residual=math.sqrt(fit.misfit / squared_norm(groups.observations)),
        known_error=known_error,
    )
    turn = scale * unit_magnitude(group_phases[np.argmax(groups.norms)]).conj()
    if len(groups) == 1 or groups.are_single:
        method = "magnitude-only" if groups.are_single else "coherent"
    return Retrieval(
        **vars(assessment), x=turn * fit.x, method=method, deviations=turn * uncertainty.deviations
    )


def _linear_phases(estimate: Estimate, unit: bool) -> Complex:
    """The null vector of R, with each entry or only the whole scaled to unit magnitude."""
    assert estimate.null_space is not None
    norms, vector = estimate.problem.groups.norms, estimate.null_space.vectors[:, 0]
    return unit_magnitude(vector) if unit else vector / norms * np.linalg.norm(norms)
