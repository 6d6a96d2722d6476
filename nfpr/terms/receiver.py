"""The errors of the source, the cables and the receiver."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.terms.base import (
    DB_PER_NEPER,
    DEGREES_PER_RADIAN,
    ErrorTerm,
    Factor,
    Point,
    Size,
    root_mean_square,
)
from nfpr.units import decibels

# The half waves of a drift that may wander. They follow three whole swings.
# Their prior falls beyond 1.5 of them, a judgement that leaves room for a thermostat's swings.
_BENDS = np.arange(1, 11)


def _drifts(times: Real) -> Real:
    """A line and half waves. The last two take in all higher ones, as they fall off for any curve
    that still bends at its ends (Lanczos's acceleration of a sine series)."""
    shapes = np.c_[times, np.sin(np.pi * np.outer(times, _BENDS))]
    for last in _BENDS[-2:]:
        higher = np.arange(last + 2, 4 * last, 2)
        shapes[:, last] += np.sin(np.pi * np.outer(times, higher)) @ (last / higher) ** 3
    return shapes


class Leakage(ErrorTerm):
    """A constant that reaches each channel past the probe, against the strongest reading."""

    key, name = "leakage_db", "leakage past the probe"
    words = "leakage past the probe, at {value:.1f} ± {margin:.1f} dB of the peak"
    cure = "Tighten the connectors, and shield the source and the receiver."
    is_non_radiating = True

    def __init__(self, channels: Integer) -> None:
        self._columns = np.kron(np.eye(channels.max() + 1), [1, 1j])[channels]
        self.widths = np.full(self._columns.shape[1], 0.02)

    def jacobian(self, at: Point) -> Complex:
        return self._columns

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        return readings - self._columns @ values

    def size(self, values: Real, root: Real) -> Size:
        _, value, margin, _ = root_mean_square(self, values, root)
        return Size(self.key, float(decibels(value * 2**0.5)), float(decibels(1 + margin / value)))


class Compression(ErrorTerm):
    """Gain compression, as a cubic in the power. The first parameter is the loss at the peak."""

    key, name = "compression_db", "compression in the receiver"
    words = "a compression of the receiver by {value:.2f} ± {margin:.2f} dB at the peak"
    cure = "Lower the source level, or add an attenuator before the receiver."
    widths, unit, model_error = np.array([0.2, 0.14, 0.14]), DB_PER_NEPER, 0.02

    @staticmethod
    def _losses(powers: Real) -> Real:
        bend = powers * (1 - powers)
        return np.column_stack([powers, bend, bend * (2 * powers - 1)])

    def jacobian(self, at: Point) -> Complex:
        model = at.field.readings
        powers = np.abs(model / np.abs(model).max()) ** 2
        losses = self._losses(powers)
        # Where the receiver's curve is flat, a little more of it stands for much more signal.
        slopes = 1 - 2e6 * powers * ((self._losses(powers + 1e-6) - losses) @ at.values[self])
        return (self._losses(np.ones(1)) - losses) * (model / np.maximum(slopes, 0.15))[:, None]

    def corrected(self, values: Real, readings: Complex, model: Complex) -> Complex:
        amplitudes = np.linspace(0, 1, 2001)
        losses = self._losses(amplitudes**2) @ values
        curve = np.maximum.accumulate(amplitudes * np.exp(-losses))
        sizes = np.abs(readings)
        return readings * np.exp(np.interp(sizes / sizes.max(), curve / curve[-1], losses))

    def log_jacobian(self, values: Real, readings: Complex) -> float:
        """The Jacobian is the gain across a reading's phasor, and the curve's slope along it."""
        sizes = np.linspace(1e-6, 1, 201)
        true = self.corrected(values, sizes, sizes)
        logs = np.log(true / sizes * np.maximum(np.gradient(true, sizes), 1e-3))
        return float(np.interp(np.abs(readings) / np.abs(readings).max(), sizes, logs).sum())

    def is_plausible(self, values: Real) -> bool:
        """A real receiver compresses at the peak, and does not expand."""
        return values[0] > 0 and super().is_plausible(values)


class LevelDrift(Factor):
    """A drift of the level: linear in time, plus sine terms with a Matérn spectrum as prior."""

    key, name = "level_drift_db", "a drift of the level"
    words = "a drift of the level by {value:+.2f} ± {margin:.2f} dB from the start to the end"
    cure, cause = "Let the instruments warm up.", "temperature"
    widths = 0.1 * np.r_[1, 0.5 / (1 + (_BENDS / 1.5) ** 2)]
    unit, model_error = DB_PER_NEPER, 0.02
    _PART = 1 + 0j

    def __init__(self, relative_times: Real) -> None:
        self._relative_times = relative_times

    @cached_property
    def shapes(self) -> Complex:
        shapes = _drifts(self._relative_times)
        return self._PART * (shapes - shapes.mean(axis=0))

    def size(self, values: Real, root: Real) -> Size:
        """From the first row to the last or, if that may be nothing, its clearest swing."""
        whole = super().size(values, root)
        if abs(whole.value) > whole.margin:
            return whole
        shapes = _drifts(np.linspace(0, 1, 21))
        changes = (shapes[:, None] - shapes).reshape(-1, len(self))
        best = changes[np.argmax(changes @ values - 2 * np.linalg.norm(changes @ root, axis=1))]
        swing = super().size(np.array([best @ values]), (best @ root)[None])
        return swing._replace(key=self.key.replace("drift", "swing"))

    def is_plausible(self, values: Real) -> bool:
        """A thermostat's cycle may put all of a drift into one sine term."""
        return bool(np.abs(values).max() < 6 * self.widths.max())


class PhaseDrift(LevelDrift):
    """A drift of the phase, modelled as that of the level is."""

    key, name = "phase_drift_deg", "a drift of the phase"
    words = "a drift of the phase by {value:+.1f} ± {margin:.1f}° from the start to the end"
    cure = "Keep the cables still and the temperature steady."
    widths, unit = 3 * LevelDrift.widths, DEGREES_PER_RADIAN
    _PART = 1j


class LevelSwing(LevelDrift):
    """The name of a drift that may end where it began."""

    key, name = "level_swing_db", "a drift of the level"
    words = "a drift of the level that swings by {value:.2f} ± {margin:.2f} dB during the scan"


class PhaseSwing(PhaseDrift):
    """A drift of the phase that may end where it began."""

    key, name = "phase_swing_deg", "a drift of the phase"
    words = "a drift of the phase that swings by {value:.1f} ± {margin:.1f}° during the scan"


class LevelStep(Factor):
    """The level jumps once. Page's cumulative sum of the residual peaks at that time."""

    key, name = "level_step_db", "a step in level"
    words = "a step in level by {value:+.2f} ± {margin:.2f} dB after {label} of the scan's time"
    cure = "Look for a loose connector, or a setting that changed."
    widths, unit, has_a_time = np.full(1, 0.3), DB_PER_NEPER, True
    _PART = 1 + 0j

    def __init__(self, relative_times: Real) -> None:
        self._times, self._turns = np.unique(relative_times, return_inverse=True)
        self._last = -1
        self.log_odds_against = ErrorTerm.log_odds_against + np.log(
            len(self._times)
        )  # Any time is as likely.

    @property
    def shapes(self) -> Complex:
        return self._PART * (self._turns > self._last)[:, None]

    def at_likeliest_time(self, scores: Complex) -> Self:
        sums = np.cumsum(np.bincount(self._turns, np.real(scores / self._PART)))
        if (last := int(np.abs(sums - sums[-1] * self._times)[:-1].argmax())) == self._last:
            return self
        other = copy.copy(self)
        other._last, other.label = last, f"{100 * self._times[last]:.1f} %"
        return other


class PhaseStep(LevelStep):
    """The phase jumps once."""

    key, name = "phase_step_deg", "a step in phase"
    words = "a step in phase by {value:+.1f} ± {margin:.1f}° after {label} of the scan's time"
    cure = "Look for a connector that slips, or a source that lost its lock."
    widths, unit = np.full(1, 0.6), DEGREES_PER_RADIAN
    _PART = 1j


class PortLevel(Factor):
    """The two ports of a dual-polarised probe, or the two passes of a rolled one, differ."""

    key, name = "port_level_db", "unequal levels of the two polarisations"
    words = "the level of the second polarisation's port or pass, by {value:+.2f} ± {margin:.2f} dB"
    cure = "Calibrate the probe's two ports, or let the instruments settle between the passes."
    widths, unit, cause = np.full(1, 0.1), DB_PER_NEPER, "ports"
    _PART = 1 + 0j

    def __init__(self, crossed: Real, are_passes: bool = False) -> None:
        self._crossed = crossed
        # A level that differs between two passes of one port has more often drifted than jumped.
        # These odds are a judgement, and stay below what a found phase of the ports gives back.
        self.log_odds_against = ErrorTerm.log_odds_against + 2 * are_passes

    @property
    def shapes(self) -> Complex:
        return self._PART * self._crossed[:, None]


class PortPhase(PortLevel):
    """The two ports of a probe, or its two passes, differ in phase."""

    key, name = "port_phase_deg", "unequal phases of the two polarisations"
    words = "the phase of the second polarisation's port or pass, by {value:+.1f} ± {margin:.1f}°"
    widths, unit = np.full(1, 0.3), DEGREES_PER_RADIAN
    _PART = 1j


class CableFlex(Factor):
    """Each channel's phase follows the roll or another axis, whose travel runs from 0 to 1."""

    key, name = "cable_flex_deg", "a cable that flexes with {label}"
    words = "a cable that flexes with {label}, by {value:.1f} ± {margin:.1f}°"
    cure = "Support the cables, or use a rotary joint."
    unit = DEGREES_PER_RADIAN

    def __init__(self, channels: Integer, travel: Real, axis: str) -> None:
        self._channels, self._travel, self.label = channels, travel, axis
        self.widths = np.full(channels.max() + 1, 0.1)

    @property
    def shapes(self) -> Complex:
        return 1j * np.eye(len(self))[self._channels] * self._travel[:, None]

    def size(self, values: Real, root: Real) -> Size:
        ends = [values.argmax(), values.argmin()]
        return super().size(np.ptp(values, keepdims=True), np.diff(root[ends], axis=0))


class SurfaceLevel(Factor):
    """Each further surface was read at another level than the nearest."""

    key, name = "surface_level_db", "a level offset of the second surface"
    words = "the level of the second surface, by {value:+.2f} ± {margin:.2f} dB"
    cure = "Do not change the source level, cables or receiver settings between the surfaces."
    log_odds_against, unit = (
        3.0,
        DB_PER_NEPER,
    )  # Surfaces are scanned hours apart, and often refitted.
    _PART, _WIDTH = 1 + 0j, 0.3

    def __init__(self, surfaces: Integer) -> None:
        self._surfaces, self.widths = surfaces, np.full(surfaces.max(), self._WIDTH)

    @property
    def shapes(self) -> Complex:
        return self._PART * np.eye(len(self) + 1)[self._surfaces, 1:]


class SurfacePhase(SurfaceLevel):
    """Each further surface was read with another phase offset than the nearest."""

    key, name = "surface_phase_deg", "a phase offset of the second surface"
    words = "the phase of the second surface, by {value:+.1f} ± {margin:.1f}°"
    unit = DEGREES_PER_RADIAN
    _PART, _WIDTH = 1j, np.pi / np.sqrt(3)

    def step_length(self, step: Real) -> float:
        return float(np.abs(step).max())
