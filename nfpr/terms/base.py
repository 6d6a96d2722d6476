"""What every error term states: its prior, its Jacobian, its correction, its unit and its words."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.constants import wavelength_m
from nfpr.measurement.scan import Scan

DB_PER_NEPER, DEGREES_PER_RADIAN = 20 / np.log(10), 180 / np.pi


class Field(Protocol):
    """The model's field at the rows, where the error terms put them."""

    @property
    def readings(self) -> Complex:
        """What an ideal probe on an ideal range reads."""

    @property
    def gradient(self) -> Complex:
        """Its slopes along x, y and z, for a wavelength. Shape (rows, 3)."""

    @property
    def rolled(self) -> Complex:
        """Its slope for a turn of the polarisation about the pointing, for a radian."""


class Point(NamedTuple):
    """Where the terms are linearised: the model's field, and the values of every term."""

    field: Field
    values: Mapping["ErrorTerm", Real]


class Size(NamedTuple):
    """How large a term is, in the unit that its key ends in, with its ± at about 95 %."""

    key: str
    value: float
    margin: float
    label: str = ""


class ErrorTerm(ABC):
    """One error of the probe or the range, with a few real parameters that are zero without it.

    Attributes:
        key: Its name among a solution's ``corrections``, which ends in its unit.
        name: What it is, as a phrase.
        words: The same with its size: a template for ``value``, ``margin`` and ``label``.
        cure: How to avoid it, as a sentence.
        of_the_probe: It belongs to the probe's calibration, and not to the range.
        log_odds_against: Its negative log prior odds. A scan is tested for about 25 terms, so e⁶ to
            one leaves under 1 % of clean scans with a false one.
        cause: Terms with the same one mostly come together.
        model_error: The share of a real error that this form of it may leave uncorrected.
        is_non_radiating: Its pattern is no radiated field: neither an antenna's nor an echo's.
        hides_a_dead_roll: It lets the field jump at a pole, which is all that shows a dead roll.
        has_a_time: It sets in at a time that ``at_likeliest_time`` finds.
        is_mechanical: Its size in metres or degrees is the same at every frequency.
        widths: Each parameter's standard deviation on a range that has the error badly.
        known: The same if the term is absent, as an earlier calibration left it.
        unit: What takes the first parameter to the unit of ``key``.
        label: The channel or the time that it concerns, if any.
    """

    key: ClassVar[str]
    name: ClassVar[str]
    words: ClassVar[str]
    cure: ClassVar[str] = ""
    of_the_probe: ClassVar[bool] = False
    log_odds_against: float = 6.0
    cause: ClassVar[str] = ""
    model_error: ClassVar[float] = 0.0
    is_non_radiating: ClassVar[bool] = False
    hides_a_dead_roll: ClassVar[bool] = False
    has_a_time: ClassVar[bool] = False
    is_mechanical: ClassVar[bool] = False
    widths: Real
    known: Real | float = 0.0
    unit: float = 1.0
    label: str = ""

    @abstractmethod
    def jacobian(self, at: Point) -> Complex:
        """A column for each parameter: what more of it leaves in the corrected readings.

        They are made from the model's readings. The measured ones would bias the estimate towards
        whatever shrinks their noise.
        """

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        """The readings without the error. They come with the phases of the ``model``'s."""
        return readings

    def log_jacobian(self, values: Real, readings: Complex) -> float:
        """log |det| of the correction, as a map of the real and imaginary parts of the readings."""
        return 0.0

    def moved(self, values: Real, rows: Scan) -> Scan:
        """The rows where the error took them."""
        return rows

    def size(self, values: Real, root: Real) -> Size:
        """Its size. ``root`` times its transpose is the covariance of the values."""
        spread = np.hypot(np.linalg.norm(root[0]), self.model_error * values[0])
        return Size(
            self.key, float(self.unit * values[0]), float(2 * self.unit * spread), self.label
        )

    def is_distinct(self, values: Real, root: Real) -> bool:
        """Whether its size can be told from zero. The probe's terms are corrected all together."""
        if self.of_the_probe or self.is_flexible or not values.any():
            return True
        size = self.size(values, root)
        return abs(size.value) > size.margin

    @classmethod
    def phrase(cls, size: Size) -> str:
        """A size in words. Lengths are shown in millimetres."""
        factor = 1e3 if cls.key.endswith("_m") else 1
        value, margin = factor * size.value, factor * size.margin
        return cls.words.format(value=value, margin=margin, label=size.label)

    @property
    def is_flexible(self) -> bool:
        """Whether its parameters would fit much of any smooth error, as many do."""
        return len(self) > 16

    @property
    def includes_source_prior(self) -> bool:
        """Whether to include the source prior in this term's evidence."""
        return self.is_non_radiating

    def is_plausible(self, values: Real) -> bool:
        """Whether the values are physically plausible. Larger ones point to a wrong description."""
        return bool((np.abs(values) < 6 * self.widths).all())

    def wrapped(self, values: Real) -> Real:
        """The smallest values that have the same effect."""
        return values

    def step_length(self, step: Real) -> float:
        """The length of a step, against the longest over which the term is nearly linear."""
        return float(np.abs(step / self.widths).max() / 2)

    def at_likeliest_time(self, scores: Complex) -> Self:
        """The term at the time where it best explains a residual times the model's conjugate."""
        return self

    def __len__(self) -> int:
        return len(self.widths)


class Factor(ErrorTerm):
    """An error that multiplies each reading by exp(shapes·values)."""

    @property
    @abstractmethod
    def shapes(self) -> Complex:
        """A column for each parameter: real for a level, imaginary for a phase."""

    def jacobian(self, at: Point) -> Complex:
        return self.shapes * at.field.readings[:, None]

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        return readings * np.exp(-self.shapes @ values)

    def log_jacobian(self, values: Real, readings: Complex) -> float:
        return -2 * float(self.shapes.real.sum(axis=0) @ values)


class Displacement(ErrorTerm):
    """An error that takes each row elsewhere than stated. Its parameters are in wavelengths."""

    @abstractmethod
    def directions(self) -> Real:
        """How far each row moves for each parameter. Shape (rows, 3, parameters)."""

    @cached_property
    def _directions(self) -> Real:
        return self.directions()

    def jacobian(self, at: Point) -> Complex:
        return np.einsum("ri,rik->rk", at.field.gradient, self._directions)

    def moved(self, values: Real, rows: Scan) -> Scan:
        shifts_m = wavelength_m(rows.frequencies_hz[0]) * self._directions @ values
        return replace(rows, positions_m=rows.positions_m + shifts_m)


def root_mean_square(term: ErrorTerm, values: Real, root: Real) -> Size:
    """The size of a term whose parameters are all alike."""
    value, spread = (np.linalg.norm(part) / np.sqrt(len(values)) for part in (values, root))
    return Size(term.key, float(term.unit * value), float(2 * term.unit * spread), term.label)


def rotated(vectors: Real, axes: Real, angle: float) -> Real:
    """Vectors turned about unit axes, by Rodrigues' formula. An axis of zero turns nothing."""
    across = np.cross(axes, vectors)
    return vectors + np.sin(angle) * across + (1 - np.cos(angle)) * np.cross(axes, across)
