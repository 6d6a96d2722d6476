"""What a picture is of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.farfield.beam import Beam, Plane
from nfpr.farfield.cut import Cut, Scale, Where, reach_deg
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable
from nfpr.transformation.cuts import scales_of
from nfpr.transformation.judging.intervals import withheld
from nfpr.transformation.result import Result, Solution
from nfpr.units import decibels

Drawable: TypeAlias = Result | Solution | Pattern | PatternTable


@dataclass(frozen=True, eq=False)
class Subject:
    """A pattern on its scale: gain or EIRP if that is known, or else directivity.

    Attributes:
        solution: What it belongs to, if it was measured.
        lacks_cross: Why the pattern's cross-polar field must not be shown. None: it may be.
    """

    pattern: Pattern
    scale: Scale
    solution: Solution | None = None
    lacks_cross: str | None = None

    @classmethod
    def of(cls, drawable: Drawable) -> Self:
        """The subject of a one-frequency result, a solution or a pattern."""
        item = drawable.at() if isinstance(drawable, Result) else drawable
        if isinstance(item, Solution):
            scale, absolute = scales_of(item)
            return cls(
                item.pattern, absolute or scale, item, withheld("cross_polar_level_db", item)
            )
        if not isinstance(item, Pattern | PatternTable):
            raise InputError(
                f"this needs a result, a solution or a pattern, not {type(item).__name__}"
            )
        pattern = item.pattern() if isinstance(item, PatternTable) else item
        return cls(pattern, Scale("Directivity", "dBi", pattern.figures.directivity_dbi))

    def cut(self, plane: Plane, where: Where) -> Cut:
        """One of its cuts."""
        return (self.solution or self.pattern).cut(plane, **where)

    @cached_property
    def _peak(self) -> FarField:
        figures = (self.solution or self.pattern).figures
        return self.pattern.at(figures.peak_theta_deg, figures.peak_phi_deg)

    def levels_db(self, field_v: ArrayLike) -> Real:
        """The level that a field stands for."""
        return decibels(field_v / self._peak.magnitude) + self.scale.peak_db

    @property
    def reach_deg(self) -> int:
        """How far a cut goes to either side."""
        return reach_deg(self.pattern, float(self._peak.theta_deg))

    @property
    def beam(self) -> Beam:
        """The main beam."""
        return Beam.of(self._peak)


def solution_of(drawable: Result | Solution) -> Solution:
    """A solution, or the only one of a result."""
    if not isinstance(drawable, Result | Solution):
        raise InputError(f"this needs a Result or a Solution, not {type(drawable).__name__}")
    return drawable.at() if isinstance(drawable, Result) else drawable
