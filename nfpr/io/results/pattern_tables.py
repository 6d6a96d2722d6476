"""A result's patterns as tables for export, with their state and their gain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from nfpr.farfield.table import PatternTable, Tables
from nfpr.transformation.result import Solution
from nfpr.transformation.wording.tabulation import figures_of


def table_of(solution: Solution, step_deg: float | None = None) -> PatternTable:
    """The table. With a gain, its reference power is what the source offers the antenna."""
    table = replace(PatternTable.of(solution.pattern, step_deg), name=solution.state or "")
    lacking = {key for key, value in figures_of(solution).items() if value is None}
    table = replace(table, withheld=frozenset(lacking))
    if solution.gain_dbi is None:
        return table
    loss = 10 ** ((solution.pattern.figures.directivity_dbi - solution.gain_dbi) / 10)
    offered_w = loss * solution.pattern.radiated_power_w
    return replace(table, reference_power_w=offered_w, level="realised gain")


@dataclass(frozen=True)
class SolutionTables(Tables):
    """``table_of`` each solution, made when it is read."""

    solutions: Sequence[Solution] = ()

    def __getitem__(self, index: Any) -> Any:
        return table_of(self.solutions[index], self.step_deg)
