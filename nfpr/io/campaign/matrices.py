"""The key ``matrices``: an array for each polarisation, and the axes that it lies on."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign.schema import HullSection, MatricesSection, MatrixEntry, Steps
from nfpr.io.parsing.arrays import MOST_VALUES, read_array
from nfpr.io.parsing.columns import DEGREES, FREQUENCY_TITLES, spellings
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.traces import Part, parse_title
from nfpr.measurement.grid import SURFACES
from nfpr.measurement.scan import Scan
from nfpr.units import LENGTH_UNITS, parse_length

_AXES = {key: ("frequency_hz", factor) for key, (_, factor) in FREQUENCY_TITLES.items()}
_AXES |= spellings("radius_m", "radius", "r", units=LENGTH_UNITS)
for _name in "xyz":
    _AXES |= spellings(f"{_name}_m", _name, units=LENGTH_UNITS)
for _name in ("theta", "phi"):
    _AXES |= spellings(f"{_name}_deg", _name, units=DEGREES)
_COMPONENTS = {name for _, names in SURFACES.values() for name in names}
_PHASES = {Part.DEGREES: np.pi / 180, Part.RADIANS: 1.0}


def read_matrices(
    folder: Path, section: MatricesSection, hull: HullSection | None, hz: float | None
) -> Scan:
    """The scan of the arrays that a section names."""
    arguments: dict = {} if hz is None else {"frequency_hz": hz}
    parts: dict[str, dict[Part | None, np.ndarray]] = {}
    files = []
    for key, entry in (section.model_extra or {}).items():
        name, part = parse_title(key.lower())
        if (axis := _AXES.get(column_key(key))) is not None:
            arguments[axis[0]] = axis[1] * _values(folder, key, entry)
        elif name in _COMPONENTS and isinstance(entry, str):
            parts.setdefault(name, {})[part] = read_array(folder, entry).squeeze()
            files.append(entry.partition("#")[0])
        else:
            raise InputError(
                f"matrices.{key} is neither a coordinate with its unit, such as x_mm, nor the file "
                "of a component, such as ex, ey_db, ey_deg, e_theta_re or e_phi_mag"
            )
    for key, length in (("z_m", hull and hull.z), ("radius_m", hull and hull.radius)):
        if isinstance(length, float | str):
            arguments[key] = parse_length(length, hz)
    if "frequency_hz" not in arguments:
        raise InputError("give the campaign's key frequency, or matrices.frequency_ghz for a sweep")
    arguments |= {name: _component(name, found) for name, found in parts.items()}
    scan = Scan.from_grid(**arguments, axes=section.axes)
    name = " + ".join(dict.fromkeys(files))
    scan = replace(scan, name=name, lines=np.zeros(len(scan), dtype=int))
    return scan if hz is None else scan.at(hz)


def _values(folder: Path, key: str, entry: MatrixEntry) -> np.ndarray:
    if isinstance(entry, str):
        return read_array(folder, entry)
    if not isinstance(entry, Steps):
        return np.array(entry)
    steps = abs((entry.stop - entry.start) / entry.step) if entry.step else np.inf
    if not steps < MOST_VALUES or abs(steps - round(steps)) > 0.05:
        raise InputError(f"matrices.{key}: whole steps of {entry.step:g} do not lead to its stop")
    return np.linspace(entry.start, entry.stop, round(steps) + 1)


def _component(name: str, parts: dict[Part | None, np.ndarray]) -> np.ndarray:
    """Complex values or, without a phase, linear magnitudes."""
    if len(shapes := {array.shape for array in parts.values()}) > 1:
        raise InputError(f"the parts of {name} have different shapes: {sorted(shapes)}")
    if any(np.iscomplexobj(array) != (part is None) for part, array in parts.items()):
        raise InputError(
            f"the key {name} takes complex values. Real ones take {name}_db or {name}_mag, with "
            f"{name}_deg or {name}_rad; or {name}_re with {name}_im."
        )
    if set(parts) == {None}:
        return parts[None]
    if set(parts) == {Part.REAL, Part.IMAGINARY}:
        return parts[Part.REAL] + 1j * parts[Part.IMAGINARY]
    phases = [factor * parts[part] for part, factor in _PHASES.items() if part in parts]
    levels = set(parts) - set(_PHASES)
    if len(phases) > 1 or levels not in ({Part.DECIBELS}, {Part.LINEAR}):
        raise InputError(f"{name} needs a magnitude and at most one phase, or both complex parts")
    magnitudes = parts[level := levels.pop()].astype(float)
    if level == Part.DECIBELS:
        if (magnitudes > 1000).any():
            raise InputError(f"{name}_db holds values over 1000, which are no levels in dB")
        magnitudes = 10 ** (magnitudes / 20)
    if (magnitudes < 0).any():
        raise InputError(f"{name}_mag has negative values. Call decibels {name}_db.")
    with np.errstate(invalid="ignore"):
        return magnitudes * np.exp(1j * phases[0]) if phases else magnitudes
