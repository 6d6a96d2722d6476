"""What an error of the far field does to the figures of merit, at about 95 % confidence."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Complex, Mask, Real
from nfpr.units import decibels

# A complex Gaussian error exceeds k times its RMS with the probability exp(−k²).
COVERAGE = math.sqrt(-math.log(0.05))


class Effect(NamedTuple):
    """The ± that one cause gives the figures. Fields are shares of the peak's field.

    Attributes:
        side_lobes: The error of the field at the highest side lobe.
        cross_polar: The error of the cross-polar field in the beam.
        ellipticity: The error of the peak's ellipticity angle, in radians.
        power_db: The error of the radiated power.
    """

    directivity_db: float = 0.0
    gain_db: float = 0.0
    side_lobes: float = 0.0
    cross_polar: float = 0.0
    ellipticity: float = 0.0
    power_db: float = 0.0

    @classmethod
    def total(cls, effects: Iterable["Effect"]) -> Self:
        """Independent causes add as a root sum of squares."""
        return cls(*(math.hypot(*sizes) for sizes in zip(*effects, strict=True)))

    @classmethod
    def worst(cls, effects: Iterable["Effect"]) -> Self:
        """The largest of each, among cases of one cause."""
        return cls(*map(max, zip(*effects, strict=True)))

    def times(self, factor: float) -> "Effect":
        """The effect of a cause that is so much larger, to first order."""
        return Effect(*(factor * size for size in self))


def level_db(error: float) -> float:
    """The ± in dB of a field that is off by a share of itself."""
    return float(decibels(1 + error))


@dataclass(frozen=True, eq=False)
class Sample:
    """The far field in some valid directions. The first is the peak, and has the length one.

    Errors of it are arrays of the shape (columns, directions, 3), on the same scale.

    Attributes:
        by_power: Which directions were drawn in proportion to the power that leaves there.
        lobe: The field of the highest side lobe.
    """

    directions: Real
    fields: Complex
    by_power: Mask
    lobe: float

    @cached_property
    def levels(self) -> Real:
        """The length of each field."""
        return np.maximum(np.linalg.norm(self.fields, axis=1), 1e-30)

    @property
    def beam(self) -> Mask:
        """The directions within half of the peak's power."""
        return self.levels**2 > 0.5

    def parts(self, errors: Complex) -> tuple[Real, Real]:
        """How errors change the level, and their size across the polarisation. Phase is left."""
        units = self.fields / self.levels[:, None]
        along = np.vecdot(units, errors)
        return along.real, np.linalg.norm(errors - along[..., None] * units, axis=-1)

    def in_power(self, errors: Complex) -> Real:
        """By what share each error changes the root of the radiated power."""
        return np.mean((self.parts(errors)[0] / self.levels)[:, self.by_power], axis=1)

    def effect(self, errors: Complex) -> Effect:
        """The effect of independent errors, each of a size that 95 % of cases stay within."""
        levels, across = self.parts(errors)
        at_peak = levels[:, 0]
        in_power = self.in_power(errors)
        against_peak = np.linalg.norm(levels - np.outer(at_peak, self.levels), axis=0)
        turns = _ellipticity(self.fields[0] + errors[:, 0]) - _ellipticity(self.fields[0])
        return Effect(
            level_db(math.hypot(*(at_peak - in_power))),
            level_db(math.hypot(*at_peak)),
            float(against_peak.max(where=self.levels <= self.lobe, initial=0)),
            float(np.linalg.norm(across, axis=0)[self.beam].max()),
            math.hypot(*turns),
            level_db(math.hypot(*in_power)),
        )


def _ellipticity(fields: Complex) -> Real:
    spin = np.linalg.norm(np.cross(fields.conj(), fields).imag, axis=-1)
    return np.arcsin(np.minimum(spin / np.vecdot(fields, fields).real, 1)) / 2
