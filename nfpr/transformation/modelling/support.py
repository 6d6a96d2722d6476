"""Where the sources of an antenna may lie, and whether a residual shows any beyond."""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfpr.arrays import Complex, Real
from nfpr.retrieval.learning.priors import Pooling
from nfpr.retrieval.vectors import random_phases
from nfpr.transformation.modelling.focus import Focus

# The highest of many peaks varies little by chance, and a false alarm costs only a candidate's fit.
_DRAWS, _BEYOND_CHANCE = 4, 1.5
# Below this share of the peak's power, a back-projection shows the streaks of beams that the
# scan's edge has cut off.
_BRIGHT = 0.05


class ApertureRectangle(NamedTuple):
    """A rectangle of an aperture, by its corners in x and y."""

    focus: Focus
    low_m: Real
    high_m: Real

    @classmethod
    def about(cls, focus: Focus, rows_m: Real, wavelength_m: float) -> Self:
        """The bright part of a focus, with a margin of twice the resolution."""
        distance_m, width_m = rows_m[:, 2].min() - focus.height_m, np.ptp(rows_m[:, :2], 0).min()
        margin_m = 2 * wavelength_m * max(distance_m / width_m, 0.5)
        bright_m = focus.points_m[focus.powers > _BRIGHT * focus.powers.max()]
        return cls(focus, bright_m.min(axis=0), bright_m.max(axis=0)).grown(margin_m)

    def grown(self, margin_m: float) -> Self:
        """The same with a margin on every side."""
        return self._replace(low_m=self.low_m - margin_m, high_m=self.high_m + margin_m)


class MinimumSphere(NamedTuple):
    """The modes up to a degree, for sources within a radius."""

    center_m: Real
    radius_m: float
    degree: int


SourceSupport: TypeAlias = ApertureRectangle | MinimumSphere


def shows_sources(residual: Complex, operator: LinearOperator, pool: Pooling) -> bool:
    """Whether some neighbouring unknowns of an operator explain more of a residual than chance.

    This is a score test. The same residual with random phases shows what chance would explain.
    """
    turns = random_phases(np.random.default_rng(0), len(residual), _DRAWS).T
    powers = np.array([pool(np.abs(operator.H @ (residual * turn)) ** 2) for turn in (1, *turns)])
    # Each is held against the other draws alone, since its own power would damp its peaks.
    total = powers[1:].sum(axis=0)
    usual = np.array([total / _DRAWS, *((total - powers[1:]) / (_DRAWS - 1))])
    found, *drawn = np.max((powers / usual - 1) * np.sqrt(pool(np.ones(len(total)))), axis=1)
    return bool(found > _BEYOND_CHANCE * max(drawn))
