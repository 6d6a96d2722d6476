"""What a picture is of."""

import math
from dataclasses import dataclass
from typing import Self, TypeAlias

from nfpr.farfield.cuts import Beam
from nfpr.farfield.figures import Figures
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable
from nfpr.transformation.judging.margins import Margins, margins_of
from nfpr.transformation.result import Result, Solution

Drawable: TypeAlias = Result | Solution | Pattern | PatternTable


@dataclass(frozen=True, eq=False)
class Subject:
    """A pattern with its figures and, if it was measured, its error level in dBi and margins."""

    pattern: Pattern
    figures: Figures
    error_dbi: float | None = None
    margins: Margins | None = None

    @classmethod
    def of(cls, drawable: Drawable) -> Self:
        """The subject of a one-frequency result, a solution or a pattern."""
        item = drawable.at() if isinstance(drawable, Result) else drawable
        if not isinstance(item, Solution):
            pattern = item.pattern() if isinstance(item, PatternTable) else item
            return cls(pattern, pattern.figures)
        level_db = item.error_level_db
        error_dbi = None if level_db is None else item.figures.directivity_dbi + level_db
        return cls(item.pattern, item.figures, error_dbi, margins_of(item))

    @property
    def component_names(self) -> tuple[str, str]:
        """What to call the co- and the cross-polar field."""
        names = {"RHCP": ("RHCP", "LHCP"), "LHCP": ("LHCP", "RHCP")}
        return names.get(self.figures.polarisation, ("co-polar", "cross-polar"))

    @property
    def reach_deg(self) -> int:
        """How far a cut goes to either side: all round, or to about an aperture's horizon."""
        tilt_deg = 30 * math.ceil((self.figures.peak_theta_deg - 5) / 30)
        return min(90 + tilt_deg, 180) if self.pattern.ends_at_the_horizon else 180

    @property
    def beam(self) -> Beam:
        """The main beam."""
        return Beam.of(self.pattern.at(self.figures.peak_theta_deg, self.figures.peak_phi_deg))


def solution_of(drawable: Result | Solution) -> Solution:
    """A solution, or the only one of a result."""
    return drawable.at() if isinstance(drawable, Result) else drawable
