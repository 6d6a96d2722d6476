"""A model of the readings: what each stage takes, and what it returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nfpr.arrays import Complex, Mask
from nfpr.retrieval.errors.diagnosis import Diagnosis
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import Groups, unit_magnitude
from nfpr.retrieval.iteration.outcome import Iterated
from nfpr.retrieval.learning.priors import Prior
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import drop_caches
from nfpr.retrieval.score import Candidate, choose, cost_score
from nfpr.retrieval.task import Forward, Task
from nfpr.terms.base import Field
from nfpr.terms.model import ErrorModel

# The log odds against an outlier at any one row, which are about a hundred to one.
_OUTLIER_PENALTY = 4.6


@dataclass(frozen=True, kw_only=True, eq=False)
class State(Estimate):
    """The unknowns, the prior, the noise, the phases, the error terms and the kept rows.

    Attributes:
        forward: The unknowns, and their operator.
        errors: The error terms, with the values that have been taken out of the readings.
        kept: The rows that are fitted.
        corrected: Every row's observation without those errors.
        prior: The family that the variances belong to. None: they keep their proportions.
        is_sparse: Too few rows are left over to bound the noise from below.
        diagnosis: What this fit's residual says of the error terms. None: it was not examined.
        rivals: If the phases came from the forward model's guesses, those of the next best.
        weighted: The same model with uneven noise or a finer prior, if the scan shows either.
    """

    task: Task
    forward: Forward
    errors: ErrorModel
    kept: Mask
    corrected: Complex
    prior: Prior | None
    is_sparse: bool = False
    diagnosis: Diagnosis | None = None
    rivals: tuple[Complex, ...] | None = None
    weighted: "State | None" = None

    @property
    def apart(self) -> Mask | None:
        second = self.task.second_polarisation
        return None if second is None else second[self.kept]

    @cached_property
    def score(self) -> float:
        """The score of ``score.py``, without a penalty for the error terms.

        A row that is left out may have read anything up to the scan's own level.
        """
        model, read = self.model, self.task.groups.observations
        cost = (self.fit if model is self.problem.projector else model.fit(self.coherent)).cost
        score = cost_score(self.problem, cost) + model.log_determinant
        score += self.problem.log_hessian(self.group_phases) / 2 - self.errors.log_jacobian(read)
        left_out = np.log(np.mean(np.abs(read) ** 2)) + _OUTLIER_PENALTY
        return float(score + np.sum(~self.kept) * left_out)

    @property
    def penalised_score(self) -> float:
        """The score by which to compare models that have other values of the error terms."""
        return self.score + (self.diagnosis.penalty if self.diagnosis else 0.0)

    def or_better(self, stage: str, name: str, other: Self, penalty: float = 0.0) -> Self:
        """This model, or another with the same error terms if that one beats it."""
        standing = Candidate("what stands", self, self.score)
        return choose(stage, [standing, Candidate(name, other, other.score + penalty)])

    @cached_property
    def field(self) -> Field:
        """The model's field at all rows, kept or not."""
        fitted = self.fitted if self.kept.all() else None
        return self.forward.field(self.errors, self.unknowns, fitted)

    @property
    def left(self) -> Complex:
        """The residual at all rows, over the length of the readings. Zero where left out."""
        left = np.zeros(len(self.kept), dtype=complex)
        left[self.kept] = (self.coherent - self.fitted) / np.linalg.norm(self.groups.norms)
        return left

    def turns(self, model: Complex) -> Complex:
        """For each row, the phase that best turns its group towards some readings of all rows.

        A group's rows that were kept decide, if it has any.
        """
        index = self.task.index
        if not index.any():
            return np.ones(len(index), dtype=complex)
        votes = model * self.corrected.conj() * np.where(self.kept, 1, 1e-9)
        sums = np.bincount(index, votes.real) + 1j * np.bincount(index, votes.imag)
        return unit_magnitude(sums)[index]

    def with_errors_and_rows(
        self, errors: ErrorModel, kept: Mask, model: Complex
    ) -> tuple[Self, Groups, Complex]:
        """The state with other errors or rows, its groups, and their phases for a ``model``.

        The prior and the noise stay. The result is yet to be ``refined``.
        """
        task, turns, projector = self.task, self.turns(model), self.model
        corrected = errors.corrected(task.groups.observations * turns, model) * turns.conj()
        drop_caches(self.problem)
        if is_same := np.array_equal(kept, self.kept):
            groups = self.groups.observing(corrected[kept])
        else:
            places = None if task.places is None else task.places[kept]
            groups = Groups(corrected[kept], task.index[kept], places=places)
        if not is_same or self.forward.moves(errors) or self.forward.moves(self.errors):
            self.problem.release()
            drop_caches(projector)
            scales, regularisation = projector.scales, projector.regularisation
            projector = self.forward.projector(errors, kept).remodelled(
                scales, None, regularisation
            )
        phases = unit_magnitude(groups.adjoint @ model[kept]) if len(groups) > 1 else np.ones(1)
        null_space = self.null_space if is_same else None
        changed = replace(self, errors=errors, kept=kept, corrected=corrected, model=projector)
        return replace(changed, null_space=null_space), groups, phases

    def refined(self, problem: PhaseProblem, start: Complex, **changes: Any) -> Self:
        """The state at the minimum of a problem that lies below a start."""
        changes = {"diagnosis": None, "ambiguity": 0.0, "ambiguity_apart": 0.0} | changes
        return replace(self, **minimum(problem, start), **changes)


def minimum(problem: PhaseProblem, start: Complex) -> dict[str, Any]:
    """The members of an estimate that a refinement gives."""
    phases, stop = problem.refine(start) if len(start) > 1 else Iterated(start)
    return {"problem": problem, "group_phases": phases, "fit": problem.fit(phases), "stop": stop}
