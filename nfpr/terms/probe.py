"""The errors of a probe array. Its channels read diag(exp(gains + j·phases))·(I + coupling)·a,
where a holds what its shifted and turned elements would read alone."""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import wavelength_m
from nfpr.directions import unit
from nfpr.measurement.correction import moved
from nfpr.measurement.probe_layout import ProbeLayout
from nfpr.measurement.scan import Scan
from nfpr.terms.base import (
    DB_PER_NEPER,
    DEGREES_PER_RADIAN,
    Displacement,
    ErrorTerm,
    Factor,
    Point,
    Size,
    rotated,
)
from nfpr.terms.model import ErrorModel
from nfpr.units import decibels


class Coupling(ErrorTerm):
    """Each channel also reads the other elements. ``rows`` has a line for each acquisition."""

    key, name, words = "coupling_db", "coupling", "coupling (up to {value:.0f} dB)"
    of_the_probe = True
    model_error = 0.1  # What a matrix leaves of the coupling of wires in NEC-2.

    def __init__(self, rows: Integer, known: Real | None = None) -> None:
        self.rows, self._others = rows, np.nonzero(~np.eye(rows.shape[1], dtype=bool))
        self.widths = np.full(2 * len(self._others[0]), 0.1)
        self.known = 0.0 if known is None else np.repeat(known[self._others], 2)

    def matrix(self, values: Real) -> Complex:
        """I + coupling."""
        matrix = np.eye(self.rows.shape[1], dtype=complex)
        matrix[self._others] = np.ascontiguousarray(values).view(complex)
        return matrix

    def leaks(self, at: Point, sources: Complex, into: Integer) -> Complex:
        """What is left after unmixing, of columns of acquisitions that each enter one channel."""
        columns = np.empty((self.rows.size, len(into)), dtype=complex)
        columns[self.rows] = np.linalg.inv(self.matrix(at.values[self]))[:, into] * sources[:, None]
        return columns

    def jacobian(self, at: Point) -> Complex:
        into, out_of = self._others
        return np.kron(self.leaks(at, at.field.readings[self.rows][:, out_of], into), [1, 1j])

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        unmixed = np.empty_like(readings)
        unmixed[self.rows] = readings[self.rows] @ np.linalg.inv(self.matrix(values)).T
        return unmixed

    def log_jacobian(self, values: Real, readings: Complex) -> float:
        return -2 * len(self.rows) * float(np.linalg.slogdet(self.matrix(values))[1])

    def size(self, values: Real, root: Real) -> Size:
        return Size(self.key, float(decibels(self.matrix(values)[self._others]).max()), 0.0)


class ChannelGains(Factor):
    """The loss of each channel's cable, in nepers. Unequal cables are the commonest error."""

    key, name = "channel_gain_db", "the channels' gains"
    words = "the channels' gains (up to {value:.2f} dB)"
    of_the_probe, log_odds_against, unit = True, 4.0, DB_PER_NEPER
    _PART, _WIDTH = 1 + 0j, 0.3

    def __init__(
        self, numbers: Integer, coupling: Coupling | None = None, known: Real | None = None
    ) -> None:
        self._numbers, self._coupling = numbers, coupling
        self.widths = np.full(numbers.max() + 1, self._WIDTH)
        self.known = 0.0 if known is None else known.diagonal()

    @property
    def shapes(self) -> Complex:
        return self._PART * np.eye(len(self))[self._numbers]

    def jacobian(self, at: Point) -> Complex:
        if (coupling := self._coupling) is None:
            return super().jacobian(at)
        coupled = at.field.readings[coupling.rows] @ coupling.matrix(at.values[coupling]).T
        return self._PART * coupling.leaks(at, coupled, np.arange(len(self)))

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        return readings * np.exp(-self._PART * values)[self._numbers]

    @property
    def includes_source_prior(self) -> bool:
        """True for an arch, whose many gains vary at random, as no radiated field does."""
        return self.is_flexible

    def wrapped(self, values: Real) -> Real:
        return values - values.mean()

    def size(self, values: Real, root: Real) -> Size:
        return Size(self.key, float(self.unit * np.abs(self._against_the_first(values)).max()), 0.0)

    def _against_the_first(self, values: Real) -> Real:
        return values - values[0]


class ChannelPhases(ChannelGains):
    """The length of each channel's cable, in radians. Any is as likely as another."""

    key, name = "channel_phase_deg", "the channels' phases"
    words = "the channels' phases (up to {value:.1f}°)"
    unit = DEGREES_PER_RADIAN
    _PART, _WIDTH = 1j, np.pi / np.sqrt(3)

    def wrapped(self, values: Real) -> Real:
        turns = np.exp(1j * values)
        return super().wrapped(np.angle(turns * np.exp(-1j * np.angle(turns.sum()))))

    def step_length(self, step: Real) -> float:
        return float(np.abs(step).max() / 0.5)

    def _against_the_first(self, values: Real) -> Real:
        return np.angle(np.exp(1j * (values - values[0])))


class ElementShift(Displacement):
    """An element is out of its place, along the axes of the probe's frame."""

    key, name = "element_shift_m", "the position of element {label}"
    words = "the position of element {label} ({value:.3g} mm)"
    of_the_probe, widths = True, np.full(3, 0.05)

    def __init__(self, array: ProbeLayout, element: int) -> None:
        self._array, self._element, self.label = array, element, array.probe.channels[element]
        self.unit = wavelength_m(array.scan.frequencies_hz[0])

    def directions(self) -> Real:
        scan, probe = self._array.scan, self._array.probe
        axes = [
            moved(scan, probe, a, np.zeros(1)).positions_m - scan.positions_m for a in np.eye(3)
        ]
        return np.stack(axes, axis=-1) * (self._array.numbers == self._element)[:, None, None]

    def size(self, values: Real, root: Real) -> Size:
        return Size(self.key, float(self.unit * np.linalg.norm(values)), 0.0, self.label)


class ElementTurn(ErrorTerm):
    """An element's polarisation is turned about its pointing."""

    key, name = "element_turn_deg", "the polarisation of element {label}"
    words = "the polarisation of element {label} ({value:+.1f}°)"
    of_the_probe, widths, unit = True, np.full(1, 0.1), DEGREES_PER_RADIAN

    def __init__(self, array: ProbeLayout, element: int) -> None:
        self._own, self.label = (array.numbers == element)[:, None], array.probe.channels[element]

    def jacobian(self, at: Point) -> Complex:
        return at.field.rolled[:, None] * self._own

    def moved(self, values: Real, rows: Scan) -> Scan:
        assert rows.pointings is not None
        axes = -unit(rows.pointings) * self._own
        return replace(rows, polarisations=rotated(rows.polarisations, axes, values[0]))


class ProbeEcho(ErrorTerm):
    """A wave that runs from the probe to the antenna and back.

    By reciprocity each way is proportional to a, so the echo multiplies an acquisition by
    1 + echo·aᵀ·a. It counts at the strongest acquisition.
    """

    key, name = "probe_echo_db", "multiple reflections between probe and antenna"
    words = "multiple reflections of {value:.0f} dB between probe and antenna"
    of_the_probe, widths = True, np.full(2, 0.05)

    def __init__(self, rows: Integer, readings: Complex) -> None:
        self._rows, self._strongest = rows, np.abs(readings).argmax()

    def _trips(self, model: Complex) -> Complex:
        alone, trips = model[self._rows], np.empty_like(model)
        trips[self._rows] = np.sum(alone**2, axis=1, keepdims=True)
        turn = np.exp(-2j * np.angle(model[self._strongest]))
        return trips * turn / max(np.sum(np.abs(alone) ** 2, axis=1).max(), 1e-300)

    def jacobian(self, at: Point) -> Complex:
        return np.outer(at.field.readings * self._trips(at.field.readings), [1, 1j])

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        return readings / (1 + complex(*values) * self._trips(model))

    def size(self, values: Real, root: Real) -> Size:
        return Size(self.key, float(decibels(complex(*values))), 0.0)


def mixing_of(errors: ErrorModel) -> Complex | None:
    """diag(exp(gains + j·phases))·(I + coupling). None: nothing of the probe was corrected."""
    if not any(term.of_the_probe for term, _ in errors.applied):
        return None
    values = errors.split(errors.values)
    (gains,), (phases,) = errors.all_of(ChannelGains), errors.all_of(ChannelPhases)
    mixing = np.diag(np.exp(values[gains] + 1j * values[phases]))
    for coupling in errors.all_of(Coupling):
        mixing = mixing @ coupling.matrix(values[coupling])
    return mixing
