"""How far a scan has come: its coverage, its error, and whether it may stop."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from nfpr.arrays import Mask, Real
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.transformation.result import Result

# Stopping at the first estimate that is good enough favours those that are too low. This is a
# factor of two in power; benchmarks/watching.py shows how often the promise then holds.
_MARGIN_DB = 3.0
# Positions that are equal but for their rounding in a file.
_ROUNDING = 1.01


def promised_db(result: Result) -> float:
    """The RD that the near field and the pattern should stay below, in every solution."""
    errors_db = [(s.estimated_error_db, s.pattern_error_db) for s in result.solutions]
    return max(db for pair in errors_db for db in pair if db is not None) + _MARGIN_DB


def covered_share(planned_m: Real, taken: Mask) -> float:
    """The share of a plan that is no further from a taken stop than those are from each other."""
    places_m = np.unique(planned_m[taken].round(9), axis=0)
    if len(places_m) < 2:
        return float(taken.mean())
    tree = KDTree(places_m)
    spacing_m = tree.query(places_m, k=2)[0][:, 1].max()
    return float(np.mean(tree.query(planned_m)[0] <= _ROUNDING * spacing_m))


@dataclass
class Progress:
    """The state of a watch.

    Attributes:
        target_db: The RD that is wanted.
        acquisitions: How many are whole.
        planned_m, taken: Where the probe goes at each acquisition, and whether that is in. Without
            a plan, these are the acquisitions so far.
        has_plan: Whether it is known what is still to come.
        is_planar: The stops lie on planes.
        alarms: What is wrong now, in words, by a key that lasts as long as the fault.
        obstacles: Why the readings cannot be read or solved yet.
        result: The latest solution.
        history: The acquisitions and the promised RD of each solution so far.
        is_enough: The latest solution has the wanted accuracy, at every frequency.
    """

    name: str
    target_db: float
    acquisitions: int = 0
    planned_m: Real = field(default_factory=lambda: np.empty((0, 3)))
    taken: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))
    has_plan: bool = False
    is_planar: bool = False
    alarms: dict[object, str] = field(default_factory=dict)
    obstacles: list[str] = field(default_factory=list)
    result: Result | None = None
    history: list[tuple[int, float]] = field(default_factory=list)
    is_enough: bool = False

    @property
    def coverage(self) -> float:
        """The covered share of the plan. Without one, the share of all directions that is valid."""
        if self.has_plan:
            return covered_share(self.planned_m, self.taken)
        solutions = self.result.solutions if self.result else ()
        return min((s.pattern.valid_region.fraction for s in solutions), default=0.0)

    @property
    def meets_target(self) -> bool:
        """Whether the latest solution covers the hull, and is as good as wanted."""
        if (result := self.result) is None or self.coverage < 1:
            return False
        allowed = {Verdict.RELIABLE, Verdict.for_error(self.target_db)} - {Verdict.UNRELIABLE}
        return result.verdict in allowed and promised_db(result) <= self.target_db

    @property
    def summary(self) -> str:
        """The state in one line."""
        text = f"{self.acquisitions}{f' of {len(self.taken)}' * self.has_plan} acquisitions"
        if self.has_plan or self.result:
            whole = "the plan" if self.has_plan else "all directions"
            text += f", covering {int(100 * self.coverage)} % of {whole}"
        if self.result:
            text += f": {self.result.verdict}"
        if self.result and self.result.verdict != Verdict.UNRELIABLE:
            text += f", error below {promised_db(self.result):.1f} dB"
            text += " where measured" * (self.coverage < 1)
        return f"{text}."
