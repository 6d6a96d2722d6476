"""Probe files: the layout of a probe array, its elements and its channels, in TOML."""

import cmath
import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from nfpr.errors import InputError
from nfpr.io.frequency_tables import read_calibration
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.parsing.toml_file import Length, Section, at_key, parse_toml
from nfpr.io.patterns.choice import radiating_patterns
from nfpr.measurement.probe import Element, Probe
from nfpr.measurement.response import DipoleResponse, Response, WaveguideResponse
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
    pattern: str | None = None
    dipole: list[_Dipole] = Field(default=[])


class _Element(_Response):
    name: str | None = None
    offset: _Offset = Field(default=[0.0, 0.0])
    polarisation_deg: float = 0.0
    calibration: Factor | None = None


class _ProbeFile(_Response):
    calibration: str | None = None
    element: list[_Element] = Field(default=[_Element()], min_length=1)


def read_probe(path: str | PathLike[str], frequency_hz: float | str | None = None) -> Probe:
    """Read a probe file.

    Lengths in wavelengths need ``frequency_hz``, as does a pattern file that states none.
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
    with at_key(file, "element"):
        probe = Probe(tuple(elements))
    if content.calibration is None:
        return probe
    with at_key(file, "calibration"):
        if any(entry.calibration for entry in content.element):
            raise InputError("give the calibration in a table or in the elements, not in both")
        tables = read_calibration(Path(path).parent / content.calibration, probe.channels)
    calibrations = (tables.get(channel, 1.0) for channel in probe.channels)
    return Probe(
        tuple(replace(e, calibration=c) for e, c in zip(elements, calibrations, strict=True))
    )


def _offset(lengths: list[Length], frequency_hz: float | None) -> tuple[float, float, float]:
    x, y, z = (parse_length(length, frequency_hz) for length in [*lengths, 0][:3])
    return x, y, z


def _response(file: TextFile, key: str, entry: _Response, hz: float | None) -> Response | None:
    given = [name for name in ("waveguide", "pattern", "dipole") if getattr(entry, name)]
    if not given:
        return None
    with at_key(file, key + given[0]):
        if len(given) > 1:
            raise InputError(f"an element is a {given[0]} or a {given[1]}, not both")
        if isinstance(entry.waveguide, str):
            return WaveguideResponse.named(entry.waveguide)
        if entry.waveguide:
            return WaveguideResponse(*(parse_length(length, hz) for length in entry.waveguide))
        if entry.pattern:
            return PatternResponse(radiating_patterns(Path(file.name).parent / entry.pattern, hz))
        weights = np.array([dipole.value * np.array(dipole.direction) for dipole in entry.dipole])
        magnetic = np.array([[dipole.magnetic] for dipole in entry.dipole])
        offsets_m = np.array([_offset(dipole.offset, hz) for dipole in entry.dipole])
        return DipoleResponse(offsets_m, weights * ~magnetic, weights * magnetic)
