"""A minimum of the cost, for one prior and one set of readings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfpr.arrays import Complex, Mask
from nfpr.retrieval.groups import Groups, deviation
from nfpr.retrieval.iteration.outcome import Stop
from nfpr.retrieval.patches import are_correlated
from nfpr.retrieval.phases.problem import NullSpace, PhaseProblem
from nfpr.retrieval.projectors.contract import Fit, Projector


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """The phases and x that are likeliest near some start.

    Attributes:
        problem: The problem that the phases and the fit solve.
        model: The likeliest prior and noise. The problem's prior may be wider.
        stop: Why the refinement of the phases ended.
        null_space: The latest linear solution. None for one group, or magnitudes only.
        ambiguity: The RD to the furthest other minimum that fits about as well.
        ambiguity_apart: The same if the rows that are ``apart`` may have a phase of their own.
        runner_up: Where guesses have raced, the RD to the nearest that ended independently.
    """

    problem: PhaseProblem
    model: Projector
    group_phases: Complex
    fit: Fit
    stop: Stop = Stop.CONVERGED
    null_space: NullSpace | None = None
    ambiguity: float = 0.0
    ambiguity_apart: float = 0.0
    runner_up: float | None = None

    @property
    def apart(self) -> Mask | None:
        """The rows whose phase may not be tied to that of the rest, if any are known."""
        return None

    @property
    def groups(self) -> Groups:
        """The corrected observations of the kept rows."""
        return self.problem.groups

    @property
    def coherent(self) -> Complex:
        """B·ψ: those observations with their phases restored."""
        return self.groups.coherent(self.group_phases)

    @property
    def unknowns(self) -> Complex:
        """The fitted values of the operator's own unknowns."""
        return self.problem.projector.scales * self.fit.x

    @cached_property
    def fitted(self) -> Complex:
        """A·x."""
        return self.problem.projector.forward(self.fit.x)

    @property
    def residual(self) -> float:
        """What the fit leaves unexplained, against the observations."""
        return float(np.sqrt(self.fit.misfit) / np.linalg.norm(self.groups.norms))

    @cached_property
    def leaves_a_pattern(self) -> bool:
        """Whether the level errors of neighbouring rows are correlated, as at a false minimum."""
        places = self.groups.row_places
        return places is None or are_correlated(abs(self.coherent) - abs(self.fitted), places)

    def deviation_from(self, other: "Estimate") -> float:
        """The RD between the observations as the two estimates restore them."""
        return deviation(other.coherent, self.coherent)
