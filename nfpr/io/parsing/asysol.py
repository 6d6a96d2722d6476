"""The layout that an ASYSOL range gives its near fields and its far fields alike.

Only a file's name tells the two apart, and only the name holds the frequency.
"""

import glob
import math
import re
from pathlib import Path
from typing import NamedTuple

from nfpr.arrays import Complex, Integer, Real
from nfpr.errors import InputError
from nfpr.io.parsing.columns import DEGREES, VALUE_TITLES, Columns, spellings
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.text import TextFile

_AXES = ("pol", "step", "scan")
_HEADER = "".join(rf"(?=.{{0,200}}\b{axis}\W+deg)" for axis in _AXES)
_TITLES = VALUE_TITLES | {k: v for a in _AXES for k, v in spellings(a, units=DEGREES).items()}
_MEGAHERTZ = re.compile(r"_(\d{6}(?:\.\d+)?)\.(?:csv|txt|xlsx)$", re.IGNORECASE)
_FAR_FIELD = re.compile(r"(?:^|[^a-z]|cbc)ff_", re.IGNORECASE)
# The range can also transform to a finite distance, which then stands before the frequency.
_AT_A_DISTANCE = re.compile(r"ff_(?:dir_)?\d+(?:[.,]\d+)?(?:[cm]?m)?_\d{6}", re.IGNORECASE)


class Export(NamedTuple):
    """The rows of a file. The probe's roll is 0° along θ̂ and 90° along φ̂."""

    frequency_hz: float
    roll_deg: Real
    theta_deg: Real
    phi_deg: Real
    values: Complex
    lines: Integer


def is_export(file: TextFile) -> bool:
    """Whether the columns are the range's three axes."""
    return file.find(_HEADER, stop=file.head) is not None


def is_far_field(name: str | Path) -> bool:
    """Whether a name is one that the range gives to a far field, such as ``a_FF_dir_010000``."""
    return bool(_FAR_FIELD.search(Path(name).name) and not _AT_A_DISTANCE.search(Path(name).name))


def read_export(file: TextFile) -> Export:
    """Read a file. Its frequency is NaN if it has been renamed."""
    columns = Columns.read(file, _TITLES, "Pol. deg, Step deg, Scan deg, Real, Imaginary")
    values, has_phase = columns.values()
    if not has_phase:
        raise InputError(f"{file.name}: it has no phases. Export real and imaginary parts.")
    if len(values) < (announced := math.prod(_stops(file, axis) for axis in _AXES)):
        raise InputError(
            f"{file.name}: its axes announce {announced} rows, and it has only {len(values)}"
        )
    stated = _MEGAHERTZ.search(file.name)
    roll, theta, phi = map(columns.numbers, _AXES)
    frequency_hz = 1e6 * float(stated[1]) if stated else math.nan
    return Export(frequency_hz, roll, theta, phi, values, columns.table.lines)


def _stops(file: TextFile, axis: str) -> int:
    """How many stops the preamble's start, end and step give an axis. One if it is silent."""
    index = file.find(rf"{axis}\W+axis", stop=file.head)
    numbers = [] if index is None else split_numbers(file.lines[index].lower().partition("axis")[2])
    if not numbers or len(numbers) < 3 or not numbers[2]:
        return 1
    steps = abs((numbers[1] - numbers[0]) / numbers[2])
    return int(steps + 1e-6) + 1 if math.isfinite(steps) else 1


def exports_in(folder: Path) -> list[Path]:
    """The files of a folder whose names end in a frequency, as the range writes it."""
    return sorted(file for file in folder.iterdir() if _MEGAHERTZ.search(file.name))


def files_of(path: Path, far_fields: bool) -> list[Path]:
    """A file, the files that a name with ``*`` matches, or a folder's ASYSOL files.

    Of several ASYSOL files, only the far fields or only the near fields count. A field that the
    range computed for another distance gives way to a measured one.
    """
    if path.is_dir():
        found = exports_in(path)
    elif "*" in path.name and not path.exists():
        shell = glob.escape(path.name).replace("[*]", "*")
        either_case = re.sub(r"[a-zA-Z]", lambda m: f"[{m[0].lower()}{m[0].upper()}]", shell)
        found = [path.parent / name for name in glob.glob(either_case, root_dir=path.parent)]
    else:
        return [path]
    kept = [
        file
        for file in sorted(found)
        if not _MEGAHERTZ.search(file.name) or is_far_field(file) == far_fields
    ]
    kept = [file for file in kept if not _AT_A_DISTANCE.search(file.name)] or kept
    if not kept:
        cause = f"holds no file with a name like horn{'_FF_dir' * far_fields}_010000.CSV"
        raise InputError(f"{path} {cause if path.is_dir() else 'matches no file'}")
    return kept
