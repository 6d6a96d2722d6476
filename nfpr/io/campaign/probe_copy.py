"""The probe file of a virtual campaign."""

import math
import os
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from nfpr.errors import InputError
from nfpr.io.parsing.text import read_text
from nfpr.io.parsing.toml_file import write_toml
from nfpr.io.patterns import read_patterns, write_patterns
from nfpr.io.probe_file import read_probe
from nfpr.units import format_frequency, parse_length

_COPY = "simulated_probe.toml"


def name_probe_file(original: Path, frequency_hz: float, folder: Path, scratch: Path) -> str:
    """What a campaign in ``folder`` calls the probe that was read at a frequency.

    A campaign has no one frequency to offer. A probe file that needs one, for lengths in
    wavelengths or a pattern that states none, gets a copy in ``scratch`` that does not.
    """
    if not _needs_frequency(original):
        return _path_from(folder, original)

    def fit_readings(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: fit_readings(name, item) for name, item in value.items()}
        if isinstance(value, list) and key in ("offset", "waveguide"):
            return [parse_length(length, frequency_hz) for length in value]
        if key == "wire":
            return parse_length(value, frequency_hz)
        if isinstance(value, list):
            return [fit_readings(key, item) for item in value]
        if key == "pattern" and math.isnan(read_patterns(original.parent / value)[0].frequency_hz):
            name = f"simulated_element_{len(list(scratch.glob('simulated_element_*'))) + 1}.csv"
            write_patterns(read_patterns(original.parent / value, frequency_hz), scratch / name)
            return name
        if key in ("pattern", "calibration"):
            return _path_from(folder, original.parent / value)
        return value

    content = fit_readings("", tomllib.loads(read_text(original).text))
    write_toml(content, scratch / _COPY, f"The probe as read at {format_frequency(frequency_hz)}")
    return _COPY


def _needs_frequency(file: Path) -> bool:
    try:
        read_probe(file)
    except InputError:
        return True
    return False


def _path_from(folder: Path, file: Path) -> str:
    file = file.parent.resolve() / file.name
    with suppress(ValueError):  # On Windows, no relative path leads to another drive.
        file = Path(os.path.relpath(file, folder.resolve()))
    return file.as_posix()
