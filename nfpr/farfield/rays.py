"""The level along great circles that leave the peak in every direction."""

import math
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.beam import Beam
from nfpr.farfield.fine_grid import FineGrid
from nfpr.farfield.peaks import NOISE_FLOOR

_COUNT = 48
# Each sample lies this much farther out than the last, which suits a beam of any width.
_GROWTH = 1.04


class Rays(NamedTuple):
    """Samples by ray and by angle.

    Attributes:
        headings: The unit vector, across the beam's axis, along which each ray leaves.
        angles: From the peak, in radians, up to π.
        levels: The magnitude there, as a share of the peak's.
    """

    headings: Real
    angles: Real
    levels: Real

    @classmethod
    def of(cls, grid: FineGrid, beam: Beam, peak_v: float) -> Self:
        """The rays about a beam. Four of them lie in its principal planes."""
        turns = np.linspace(0, 2 * np.pi, _COUNT, endpoint=False)[:, None]
        headings = np.cos(turns) * beam.heading("E") + np.sin(turns) * beam.heading("H")
        # No field of this degree falls to half power within the first angle.
        first = 0.5 / grid.degree
        angles = np.geomspace(first, np.pi, math.ceil(math.log(np.pi / first, _GROWTH)))
        magnitudes = grid.at(beam.towards(headings[:, None], angles), rough=True).magnitude
        return cls(headings, angles, np.maximum(magnitudes / peak_v, NOISE_FLOOR))
