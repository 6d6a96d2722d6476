"""What a picture is of."""

import math
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.farfield.cuts import Beam
from nfpr.farfield.figures import Figures
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable
from nfpr.transformation.judging.margins import Margins, margins_of
from nfpr.transformation.result import Result, Solution

Drawable: TypeAlias = Result | Solution | Pattern | PatternTable


@dataclass(frozen=True, eq=False)
class Subject:
    """A pattern with its figures and, if it was measured, its error level and margins.

    Attributes:
        quantity, unit: What its levels are: gain or EIRP if that is known, or else directivity.
        offset_db: How far those levels lie above the directivity.
    """

    pattern: Pattern
    figures: Figures
    error_dbi: float | None = None
    margins: Margins | None = None
    quantity: str = "Directivity"
    unit: str = "dBi"
    offset_db: float = 0.0

    @classmethod
    def of(cls, drawable: Drawable) -> Self:
        """The subject of a one-frequency result, a solution or a pattern."""
        item = drawable.at() if isinstance(drawable, Result) else drawable
        if not isinstance(item, Solution):
            pattern = item.pattern() if isinstance(item, PatternTable) else item
            return cls(pattern, pattern.figures)
        subject = cls(item.pattern, item.figures, margins=(margins := margins_of(item)))
        if item.gain_dbi is not None or "eirp_dbm" in item.levels:
            quantity, unit, peak_db = (
                ("EIRP", "dBm", item.levels["eirp_dbm"][0])
                if item.gain_dbi is None
                else ("Gain", "dBi", item.gain_dbi)
            )
            offset_db = peak_db - item.figures.directivity_dbi
            # These levels do not rest on the radiated power, nor on its uncertainty.
            margins = margins and margins._replace(scale_db=0.0)
            subject = cls(item.pattern, item.figures, None, margins, quantity, unit, offset_db)
        level_db = item.error_level_db
        return (
            subject if level_db is None else replace(subject, error_dbi=subject.peak_db + level_db)
        )

    @property
    def peak_db(self) -> float:
        """The level at the peak."""
        return self.figures.directivity_dbi + self.offset_db

    @property
    def label(self) -> str:
        """The title of an axis of levels."""
        return f"{self.quantity} ({self.unit})"

    def levels_db(self, field_v: ArrayLike) -> Real:
        """The level that a field stands for."""
        return self.pattern.directivity_dbi(field_v) + self.offset_db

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
