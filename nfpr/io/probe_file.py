"""Probe files: the layout of a probe array, its elements and its channels, in TOML."""

import cmath
import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nfpr.errors import InputError
from nfpr.io.frequency_tables import read_calibration
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.parsing.toml_file import Length, Section, at_key, parse_toml
from nfpr.io.patterns.choice import radiating_patterns
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.response import DipoleResponse, Response, WaveguideResponse, WireResponse
from nfpr.radiation.pattern_response import PatternResponse
from nfpr.units import parse_frequency, parse_length

_Offset = Annotated[list[Length], Field(min_length=2, max_length=3)]


class Factor(Section):
    """A complex number."""

    magnitude_db: float = Field(default=0.0, gt=-300, lt=300)
    phase_deg: float = 0.0

    @property
    def value(self) -> complex:
        """The number."""
        return cmath.rect(10 ** (self.magnitude_db / 20), math.radians(self.phase_deg))


class _Dipole(Factor):
    offset: _Offset = Field(default=[0.0, 0.0])
    direction: list[float] = Field(default=[1.0, 0.0, 0.0], min_length=3, max_length=3)
    magnetic: bool = False


class _Response(Section):
    waveguide: str | Annotated[list[Length], Field(min_length=2, max_length=2)] | None = None
    wire: Length | None = None
    pattern: str | None = None
    dipole: list[_Dipole] = Field(default=[])


class _Element(_Response):
    name: str | None = None
    offset: _Offset = Field(default=[0.0, 0.0])
    polarisation_deg: float = 0.0
    calibration: Factor | None = None


class _Calibrated(Section):
    frequency: float | str
    mixing: list[list[float]] | None = None
    mixing_deg: list[list[float]] | None = None
    mixing_uncertainty: list[list[float]] | None = None
    shift: list[_Offset] | None = None
    shift_uncertainty: list[_Offset] | None = None
    turn_deg: list[float] | None = None
    turn_uncertainty_deg: list[float] | None = None


class _ProbeFile(_Response):
    calibrated: list[_Calibrated] = Field(default=[])
    calibration: str | None = None
    element: list[_Element] = Field(default=[_Element()], min_length=1)


def read_probe(path: str | PathLike[str], frequency_hz: float | str | None = None) -> Probe:
    """Read a probe file.

    Args:
        path: The TOML file.
        frequency_hz: Needed for lengths in wavelengths, and for an element's pattern file that
            states no frequency.

    Returns:
        The probe, with its elements' responses and any calibration.

    Raises:
        InputError: This file, or one that it names, is missing or malformed.

    Example:
        >>> probe = nfpr.read_probe("data/horn-campaign/probe.toml")
        >>> len(probe.elements)
        3
    """
    file = read_text(path)
    content = parse_toml(file, _ProbeFile)
    frequency = None if frequency_hz is None else parse_frequency(frequency_hz)
    shared, elements = _response(file, "", content, frequency), []
    for number, entry in enumerate(content.element, start=1):
        key = f"element[{number}]."
        with at_key(file, key + "offset"):
            offset_m = _offset(entry.offset, frequency)
        element = Element(
            offset_m=offset_m,
            polarisation_deg=entry.polarisation_deg,
            response=_response(file, key, entry, frequency) or shared,
            calibration=entry.calibration.value if entry.calibration else 1.0,
            name=entry.name,
        )
        elements.append(element)
    calibrations: dict[float, ProbeCalibration] = {}
    for number, section in enumerate(content.calibrated, start=1):
        with at_key(file, f"calibrated[{number}]"):
            if (hz := parse_frequency(section.frequency)) in calibrations:
                raise InputError("an earlier calibration has this frequency")
            calibrations[hz] = _calibration(section, len(elements), hz)
    with at_key(file, "element"):
        probe = Probe(tuple(elements), calibrations)
    if content.calibration is None:
        return probe
    with at_key(file, "calibration"):
        if any(entry.calibration for entry in content.element):
            raise InputError("give the calibration in a table or in the elements, not in both")
        tables = read_calibration(Path(path).parent / content.calibration, probe.channels)
    factors = (tables.get(channel, 1.0) for channel in probe.channels)
    pairs = zip(elements, factors, strict=True)
    return Probe(tuple(replace(e, calibration=factor) for e, factor in pairs), calibrations)


def _calibration(section: _Calibrated, size: int, frequency_hz: float) -> ProbeCalibration:
    for key, rows in section:
        square = key.startswith("mixing")
        if isinstance(rows, list) and {len(rows), *(len(row) for row in rows if square)} != {size}:
            entry = f"a row of {size} numbers" if square else "one entry"
            raise InputError(f"{key} needs {entry} for each of the {size} elements")

    def in_metres(rows: list[list[Length]] | None) -> Any:
        return rows and [_offset(row, frequency_hz) for row in rows]

    turns = np.exp(1j * np.radians(section.mixing_deg or 0))
    return ProbeCalibration(
        turns * np.array(section.mixing or np.eye(size)),
        in_metres(section.shift),
        np.array(section.turn_deg or [0] * size),
        np.array(section.mixing_uncertainty or np.zeros((size, size))),
        in_metres(section.shift_uncertainty),
        np.array(section.turn_uncertainty_deg or [0] * size),
    )


def _offset(lengths: list[Length], frequency_hz: float | None) -> tuple[float, float, float]:
    x, y, z = (parse_length(length, frequency_hz) for length in [*lengths, 0][:3])
    return x, y, z


def _response(file: TextFile, key: str, entry: _Response, hz: float | None) -> Response | None:
    given = [name for name in ("waveguide", "wire", "pattern", "dipole") if getattr(entry, name)]
    if not given:
        return None
    with at_key(file, key + given[0]):
        if len(given) > 1:
            raise InputError(f"an element is a {given[0]} or a {given[1]}, not both")
        if isinstance(entry.waveguide, str):
            return WaveguideResponse.named(entry.waveguide)
        if entry.waveguide:
            return WaveguideResponse(*(parse_length(length, hz) for length in entry.waveguide))
        if entry.wire:
            return WireResponse(parse_length(entry.wire, hz))
        if entry.pattern:
            return PatternResponse(radiating_patterns(Path(file.name).parent / entry.pattern, hz))
        weights = np.array([dipole.value * np.array(dipole.direction) for dipole in entry.dipole])
        magnetic = np.array([[dipole.magnetic] for dipole in entry.dipole])
        offsets_m = np.array([_offset(dipole.offset, hz) for dipole in entry.dipole])
        return DipoleResponse(offsets_m, weights * ~magnetic, weights * magnetic)
