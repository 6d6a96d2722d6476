"""Lengths, frequencies and decibels as users write and read them."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.errors import InputError

LENGTH_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
ANGLE_UNITS = {"deg": 1.0, "rad": 180 / math.pi}
FLOOR_DB = -400.0

_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-zλ]*)\s*")


def _quantity(text: str | float, units: dict[str, float], what: str, example: str) -> float:
    match = _QUANTITY.fullmatch(str(text).lower())
    if match is None or (match[2] and match[2] not in units):
        raise InputError(f"{text!r} is not a {what}: write it like {example}")
    value = float(match[1]) * units.get(match[2], 1.0)
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large for a {what}")
    return value


def parse_length(text: str | float, frequency_hz: float | None = None) -> float:
    """Metres from ``0.16``, ``160mm`` or, given a frequency, ``2.5lambda``."""
    if frequency_hz is None:
        return _quantity(text, LENGTH_UNITS, "length", "0.16 (metres) or 160mm")
    wavelengths = dict.fromkeys(("lambda", "λ"), wavelength_m(frequency_hz))
    example = "0.16 (metres), 160mm or 2.5lambda"
    return _quantity(text, LENGTH_UNITS | wavelengths, "length", example)


def parse_lengths(text: str, separator: str, frequency_hz: float | None = None) -> list[float]:
    """Metres from a list such as ``180x120mm``. A unit on the last alone holds for all."""
    parts = text.lower().replace("×", "x").split(separator)
    units = [match[2] if (match := _QUANTITY.fullmatch(part)) else "" for part in parts]
    if not any(units[:-1]):
        parts = [part + units[-1] for part in parts[:-1]] + parts[-1:]
    return [parse_length(part, frequency_hz) for part in parts]


def parse_frequency(text: str | float) -> float:
    """Hertz from ``8e9`` or ``8GHz``."""
    value = _quantity(text, FREQUENCY_UNITS, "frequency", "8e9 (hertz) or 8GHz")
    if value <= 0:
        raise InputError(f"the frequency {text!r} must be positive")
    return value


def rounded_frequencies(frequencies_hz: Real) -> Real:
    """Ten digits, so that 2.4 GHz and 2400000000.0000005 Hz are one frequency."""
    distinct, index = np.unique(frequencies_hz, return_inverse=True)
    return np.array([float(f"{value:.9e}") for value in distinct])[index]


def format_frequency(frequency_hz: float) -> str:
    """A frequency with the prefix that suits it, such as ``2.4 GHz``."""
    for unit in ("THz", "GHz", "MHz", "kHz"):
        if frequency_hz >= (factor := FREQUENCY_UNITS[unit.lower()]):
            return f"{frequency_hz / factor:.10g} {unit}"
    return f"{frequency_hz:.10g} Hz"


def decibels(amplitude: ArrayLike) -> Real:
    """20·log10 of the magnitude. Zero gives ``FLOOR_DB``, so that the result is finite."""
    return 20 * np.log10(np.maximum(np.abs(amplitude), 10 ** (FLOOR_DB / 20)))
