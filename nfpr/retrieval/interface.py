"""The public calls: checked arguments in, a projector chosen."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from nfpr.arrays import Complex, Integer
from nfpr.errors import InputError
from nfpr.retrieval.alternatives import (
    conjugated,
    could_be_conjugated,
    screening_problem,
    time_convention,
)
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict, ranked
from nfpr.retrieval.assessment.statements import statement
from nfpr.retrieval.formulations.linear import Analysis, analyse
from nfpr.retrieval.learning.rank import at_noise, at_rank
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.projectors.dense import STORED_BYTES, DenseProjector, factored_bytes
from nfpr.retrieval.projectors.matrix_free import MatrixFreeProjector
from nfpr.retrieval.solve import Retrieval, assess
from nfpr.retrieval.stages import fit_readings
from nfpr.retrieval.task import METHODS, Forward, Method, Task
from nfpr.runtime.memory import available_bytes, require_memory
from nfpr.terms.model import ErrorModel
from nfpr.terms.probe import ChannelGains, ChannelPhases

_USUAL_NOISE = 1e-3
# Any matrix may come, so nothing suggests the channels' phases but trying some.
_GUESSES = 12


def retrieve_phase(
    A: ArrayLike | LinearOperator,
    observations: ArrayLike,
    groups: ArrayLike | None = None,
    method: Method = "auto",
    *,
    rank: int | None = None,
    channels: ArrayLike | None = None,
) -> Retrieval:
    """Find x from A·x, observed with an unknown phase for each group of rows.

    Args:
        A: Any matrix, sparse matrix or ``LinearOperator``. An operator too large to store is solved
            iteratively.
        observations: Complex, one for each row of A.
        groups: One label for each row. None: all rows are coherent.
        method: ``auto``, or one of the paper's formulations. ``coherent`` and ``magnitude-only``
            disregard ``groups``.
        rank: The degrees of freedom to keep. None: choose them from the data.
        channels: One label for each row. Each channel then gets an unknown complex factor, found
            along with x. The factors are listed in order of first appearance.

    Returns:
        x, up to one common phase, with its estimated error and a verdict.

    Raises:
        InputError: The shapes do not match, a value is not finite, or the method is unknown.

    Example:
        >>> import numpy as np
        >>> random = np.random.default_rng(0)
        >>> A = random.normal(size=(60, 20)).view(complex)
        >>> x = random.normal(size=20).view(complex)
        >>> groups = np.arange(60) // 3
        >>> observations = A @ x * np.exp(2j * np.pi * random.random(20))[groups]
        >>> found = nfpr.retrieve_phase(A, observations, groups)
        >>> turns = found.x / x  # One phase, common to all of x, stays open.
        >>> print(found.verdict, np.allclose(turns, turns[0], atol=1e-4))
        reliable True
    """
    projector, values, index = _prepare(A, observations, groups, method)
    task = Task(readings=values, index=index, method=method, rank=rank)
    if channels is not None:
        numbers = _numbered(channels, len(values), "channels")
        guesses = 2 * np.pi * np.random.default_rng(0).random((_GUESSES, numbers.max() + 1))
        errors = ErrorModel.of(ChannelGains(numbers), ChannelPhases(numbers))
        task = replace(task, errors=errors, cable_guesses=[*guesses], self_calibrate=True)
    state = fit_readings(task, forward := Forward(projector))
    retrieval, _, findings, *_ = assess(state)
    if could_be_conjugated(state):
        stated = screening_problem(task, forward)
        if time_convention(state, stated, conjugated(task), forward) == "other":
            findings += (Finding(Topic.CONJUGATED, Verdict.UNRELIABLE),)
    findings = ranked(findings)
    return replace(retrieval, verdict=findings[0].at_best, reasons=tuple(map(statement, findings)))


def analyse_phase_problem(
    A: ArrayLike | LinearOperator,
    observations: ArrayLike,
    groups: ArrayLike,
    *,
    rank: int | None = None,
) -> Analysis:
    """Find out whether a phase retrieval has a unique solution, and how noise affects it.

    Args:
        A: The matrix or operator, shape (rows, N), as ``retrieve_phase`` takes it.
        observations: Complex, shape (rows,).
        groups: One label for each row. Rows with the same label share an unknown phase.
        rank: The degrees of freedom to keep. None: choose them from the data.

    Returns:
        The singular values of Q and R, the sampling bound and the first-order noise bound.

    Raises:
        InputError: The shapes do not match, there is only one group, or no group has two rows.
    """
    projector, values, index = _prepare(A, observations, groups, "auto")
    task = Task(readings=values, index=index)
    if len(task.groups) == 1 or task.groups.are_single:
        raise InputError(
            "the analysis needs several groups of coherent rows, as a probe array measures them. "
            "These data are fully coherent, or hold magnitudes only."
        )
    if rank:
        return analyse(at_rank(projector, rank), task.groups)
    state = fit_readings(task, Forward(projector))
    return analyse((state).model, task.groups)


def group_index(labels: ArrayLike | None, rows: int, method: str) -> Integer:
    """The number of each row's group, counted from zero, as ``method`` sees the groups."""
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose {', '.join(METHODS)}")
    index = np.zeros(rows, dtype=int) if labels is None else _numbered(labels, rows, "groups")
    return {"magnitude-only": np.arange(rows), "coherent": 0 * index}.get(method, index)


def _numbered(labels: Any, rows: int, name: str) -> Integer:
    listed = labels.tolist() if isinstance(labels, np.ndarray) else labels
    numbers: dict[object, int] = {}
    try:
        index = np.array([numbers.setdefault(label, len(numbers)) for label in listed], dtype=int)
    except TypeError:
        index = np.zeros(0, dtype=int)
    if len(index) != rows:
        raise InputError(f"{name} needs one label for each row, {rows} in all")
    return index


def _prepare(
    given: Any, observations: ArrayLike, groups: ArrayLike | None, method: str
) -> tuple[Projector, Complex, Integer]:
    values = np.asarray(observations, dtype=complex)
    is_array = not (hasattr(given, "matvec") or sparse.issparse(given))
    operator = np.asarray(given) if is_array else aslinearoperator(given)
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
    if is_array:
        advice = "Pass it as a LinearOperator, which is solved iteratively."
        require_memory(needed_bytes, f"A of shape {shape}", advice)
        projector: Projector = DenseProjector(operator)
    elif needed_bytes < min(STORED_BYTES, available_bytes()):
        projector = DenseProjector(operator @ np.eye(shape[1], dtype=complex))
    else:
        projector = MatrixFreeProjector(operator)
    return at_noise(projector, _USUAL_NOISE), values, index
