"""Write a probe file, with the tables and patterns that it names beside it."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nfpr.errors import InputError
from nfpr.io.parsing.toml_file import write_toml
from nfpr.io.patterns import write_patterns
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.measurement.probe import Probe
from nfpr.measurement.response import DipoleResponse, Response, WaveguideResponse, WireResponse
from nfpr.radiation.pattern_response import PatternResponse
from nfpr.runtime.staging import staged
from nfpr.units import decibels


def write_probe(probe: Probe, path: str | PathLike[str]) -> None:
    """Write a probe file. Patterns and a table of channel factors go into files beside it.

    Args:
        probe: The probe, such as ``calibrate`` returns.
        path: The TOML file.

    Raises:
        InputError: An element has a response that a probe file cannot describe.

    Example:
        >>> nfpr.write_probe(nfpr.Probe.l_shaped(0.03), "l-probe.toml")
    """
    path = Path(path)
    with staged(path.parent) as folder:
        content: dict[str, Any] = {}
        if in_table := any(isinstance(element.calibration, Mapping) for element in probe.elements):
            content["calibration"] = f"{path.stem}_channels.csv"
            _channel_table(probe).to_csv(folder / content["calibration"], index=False)
        responses: dict[int, dict[str, Any]] = {}
        content["element"] = []
        for number, element in enumerate(probe.elements, start=1):
            entry: dict[str, Any] = {"name": element.name} if element.name else {}
            entry["offset"] = _lengths(element.offset_m[: 3 if element.offset_m[2] else 2])
            entry["polarisation_deg"] = float(element.polarisation_deg)
            if not in_table and element.calibration != 1:
                entry["calibration"] = _factor(element.factor(1.0))
            if (key := id(element.response)) not in responses:
                pattern_file = folder / f"{path.stem}_element_{number}.csv"
                responses[key] = _response(element.response, pattern_file)
            content["element"].append(entry | responses[key])
        if probe.calibrations:
            content["calibrated"] = [_calibrated(*pair) for pair in probe.calibrations.items()]
        write_toml(content, folder / path.name, "A probe array")


def _lengths(lengths_m: Any, digits: int = 10) -> Any:
    if np.ndim(lengths_m):
        return [_lengths(length, digits) for length in lengths_m]
    return f"{1e3 * lengths_m + 0.0:.{digits}g}mm"


def _numbers(values: Any, digits: int) -> Any:
    if np.ndim(values):
        return [_numbers(value, digits) for value in values]
    return float(f"{values:.{digits}g}") + 0.0


def _factor(value: complex) -> dict[str, float]:
    return {"magnitude_db": float(decibels(value)), "phase_deg": float(np.angle(value, deg=True))}


def _channel_table(probe: Probe) -> pd.DataFrame:
    tables = [e.calibration for e in probe.elements if isinstance(e.calibration, Mapping)]
    return pd.DataFrame(
        {"frequency_hz": hz, "channel": channel, **_factor(element.factor(hz))}
        for channel, element in zip(probe.channels, probe.elements, strict=True)
        for hz in (element.calibration if isinstance(element.calibration, Mapping) else tables[0])
    )


def _response(response: Response | None, pattern_file: Path) -> dict[str, Any]:
    match response:
        case None:
            return {}
        case WaveguideResponse():
            return {"waveguide": _lengths([response.width_m, response.height_m])}
        case WireResponse():
            return {"wire": _lengths(response.length_m)}
        case PatternResponse():
            write_patterns(response.patterns, pattern_file)
            return {"pattern": pattern_file.name}
        case DipoleResponse():
            dipoles = [
                {"offset": _lengths(offset), "direction": part.tolist(), "phase_deg": phase_deg}
                | {"magnetic": magnetic}
                for weights, magnetic in ((response.electric, False), (response.magnetic, True))
                for parts, phase_deg in ((weights.real, 0.0), (weights.imag, 90.0))
                for offset, part in zip(response.offsets_m, parts, strict=True)
                if part.any()
            ]
            return {"dipole": dipoles}
    raise InputError(f"a probe file cannot hold an element of the kind {type(response).__name__}")


def _calibrated(frequency_hz: float, found: ProbeCalibration) -> dict[str, Any]:
    section = {
        "frequency": float(frequency_hz),
        "mixing": _numbers(np.abs(found.mixing), 7),
        "mixing_deg": _numbers(np.angle(found.mixing, deg=True).round(5), 8),
    }
    optional = {
        "mixing_uncertainty": (_numbers, found.mixing_uncertainty, 2),
        "shift": (_lengths, found.shifts_m, 7),
        "shift_uncertainty": (_lengths, found.shift_uncertainty_m, 2),
        "turn_deg": (_numbers, found.turns_deg, 7),
        "turn_uncertainty_deg": (_numbers, found.turn_uncertainty_deg, 2),
    }
    return section | {
        key: form(v, digits) for key, (form, v, digits) in optional.items() if v.any()
    }
