"""The one state that the loop improves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.retrieval.errors.diagnosis import Diagnosis
from nfpr.retrieval.errors.linearisation import Linearisation
from nfpr.retrieval.estimate import Estimate
from nfpr.retrieval.groups import Groups, unit_magnitude
from nfpr.retrieval.iteration.outcome import Iterated
from nfpr.retrieval.learning.evidence import Pooling
from nfpr.retrieval.phases.problem import PhaseProblem
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.task import Forward, Task
from nfpr.terms.base import Field
from nfpr.terms.model import ErrorModel


class Descent(NamedTuple):
    """How the Gauss-Newton steps on the error terms have fared.

    Attributes:
        steps: How many were taken.
        setbacks: How many of the latest did not lower the residual.
        first, least: The residual before them, and the least so far.
        is_abandoned: They led to no credible probe or range, and were taken back.
        local: The latest linearisation.
        rivals: The keys of the terms that fitted about as well there as those that were taken.
    """

    steps: int = 0
    setbacks: int = 0
    first: float = 0.0
    least: float = np.inf
    is_abandoned: bool = False
    local: Linearisation | None = None
    rivals: tuple[str, ...] = ()


class Race(NamedTuple):
    """How the guesses for magnitudes have fared.

    Attributes:
        rivals: The phases at which the next best ended. There are none before the race.
        forward: The unknowns of the first race. None: there has been a second.
    """

    rivals: tuple[Complex, ...] = ()
    forward: Forward | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class State(Estimate):
    """The unknowns, the prior, the noise, the phases, the error terms and the kept rows.

    Attributes:
        forward: The unknowns, and their operator.
        errors: The error terms, with the values that have been taken out of the readings.
        kept: The rows that are fitted.
        corrected: Every row's observation without those errors.
        pooling: The zones in which the prior is learnt.
        learnt_from: The restored observations that the prior or the noise was last learnt from.
        redundant: While λ is led down from above in a sparse scan, the latest redundancy.
        readmitted_at: For each acquisition that was readmitted, the residual at that time.
        diagnosis: What the residual says of the error terms, once no step is left to take.
        is_vetted: Other starts have found no better minimum.
        starts_tried: How many, in all.
        race: None, unless the phases start from the forward model's guesses.
        white: The final state for white noise, once the noise or a finer prior is being learnt.
    """

    task: Task
    forward: Forward
    errors: ErrorModel
    kept: Mask
    corrected: Complex
    pooling: Pooling | None
    learnt_from: Complex | None = None
    redundant: float | None = None
    readmitted_at: Real | float = np.inf
    descent: Descent = Descent()  # noqa: RUF009
    diagnosis: Diagnosis | None = None
    is_vetted: bool = False
    starts_tried: int = 0
    race: Race | None = None
    white: "State | None" = None

    @cached_property
    def field(self) -> Field:
        """The model's field at all rows, kept or not."""
        fitted = self.fitted if self.kept.all() else None
        return self.forward.field(self.errors, self.unknowns, fitted)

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
        self.problem.release()
        if is_same := np.array_equal(kept, self.kept):
            groups = self.groups.observing(corrected[kept])
        else:
            places = None if task.places is None else task.places[kept]
            groups = Groups(corrected[kept], task.index[kept], places=places)
        if not is_same or self.forward.moves(errors) or self.forward.moves(self.errors):
            projector = self.with_prior(self.forward.projector(errors, kept))
        phases = unit_magnitude(groups.adjoint @ model[kept]) if len(groups) > 1 else np.ones(1)
        null_space = self.null_space if is_same else None
        changed = replace(self, errors=errors, kept=kept, corrected=corrected, model=projector)
        return replace(changed, null_space=null_space), groups, phases

    def with_prior(self, projector: Projector) -> Projector:
        """Another projector of the same unknowns, with the prior as learnt."""
        return projector.remodelled(self.model.scales, None, self.model.regularisation)

    def refined(self, problem: PhaseProblem, start: Complex, **changes: Any) -> Self:
        """The state at the minimum of a problem that lies below a start."""
        changes = {"diagnosis": None, "is_vetted": False, "ambiguity": 0.0} | changes
        return replace(self, **minimum(problem, start), **changes)


def minimum(problem: PhaseProblem, start: Complex) -> dict[str, Any]:
    """The members of an estimate that a refinement gives."""
    phases, stop = problem.refine(start) if len(start) > 1 else Iterated(start)
    return {"problem": problem, "group_phases": phases, "fit": problem.fit(phases), "stop": stop}
