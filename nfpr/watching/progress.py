"""How far a scan has come: its coverage, its error, and whether it may stop."""

from dataclasses import dataclass, field

import numpy as np

from nfpr.arrays import Integer, Mask, Real
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.transformation.result import Result
from nfpr.watching.coverage import covered_share

# Stopping at the first estimate that is good enough favours those that are too low. This is a
# factor of two in power; benchmarks/watching.py shows how often the promise then holds.
_MARGIN_DB = 3.0


def promised_db(result: Result) -> float:
    """The RD that the near field and the pattern should stay below, in every solution."""
    errors_db = [(s.estimated_error_db, s.pattern_error_db) for s in result.solutions]
    return max(db for pair in errors_db for db in pair if db is not None) + _MARGIN_DB


@dataclass
class Progress:
    """The state of a watch.

    Attributes:
        target_db: The RD that is wanted.
        acquisitions: How many are whole.
        planned_m, taken: Where the probe goes at each acquisition, and whether that is in. Without
            a plan, these are the acquisitions so far.
        series: A number for each acquisition, which those of one state and roll share.
        has_plan: Whether it is known what is still to come.
        begun: Without a plan, the share of the scan that has each state and both polarisations.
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
    series: Integer = field(default_factory=lambda: np.empty(0, dtype=int))
    has_plan: bool = False
    begun: float = 0.0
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
            return covered_share(self.planned_m, self.taken, self.series)
        solutions = self.result.solutions if self.result else ()
        return self.begun * min((s.pattern.valid_region.fraction for s in solutions), default=0.0)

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
            whole = "the plan" if self.has_plan else "all directions and polarisations"
            text += f", covering {int(100 * self.coverage)} % of {whole}"
        if self.result:
            text += f": {self.result.verdict}"
        if self.result and self.result.verdict != Verdict.UNRELIABLE:
            text += f", estimated error below {promised_db(self.result):.1f} dB"
            text += " in the part that is measured" * (self.coverage < 1)
        return f"{text}."
