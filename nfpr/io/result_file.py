"""``result.h5``: everything needed to evaluate a result's fields later.

Each record is an HDF5 group. Its arrays are datasets, its other values are JSON in the
attribute ``values``, and its records are subgroups. The names are those of the classes' fields,
so renaming a field changes the format; ``tests/io/format-1`` guards against that.
"""

import json
import platform
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.dipoles import Dipoles
from nfpr.radiation.sources import PlaneSources, SphereSources
from nfpr.retrieval.verdict import Verdict
from nfpr.transformation.result import Result, Solution
from nfpr.transformation.settings import Settings
from nfpr.version import __version__

FORMAT_VERSION = 1
RESULT_FILE = "result.h5"

_RECORDS: dict[str, type] = {
    record.__name__: record
    for record in (
        *(Antenna, Dipoles, Pattern, Region, Scan, Settings, Solution),
        *(PlaneSources, SphereSources),
    )
}


def write_result(result: Result, path: Path) -> None:
    """Write the file."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    versions = {"nfpr": __version__, "python": platform.python_version(), **libraries}
    with h5py.File(path, "w") as file:
        file.attrs["format"] = "nfpr result"
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["versions"] = json.dumps(versions)
        file.attrs["failures"] = json.dumps(list(result.failures.items()))
        _store(result.scan, file.create_group("scan"))
        _store(result.settings, file.create_group("settings"))
        for number, solution in enumerate(result.solutions):
            _store(solution, file.create_group(f"solutions/{number}"))


def read_result(path: str | PathLike[str]) -> Result:
    """Read what ``nfpr transform`` wrote, given its folder or its ``result.h5``."""
    location = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    if not location.exists():
        raise InputError(f"{location}: no such result. Give the -o folder of nfpr transform.")
    try:
        with h5py.File(location, "r") as file:
            if (found := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"its format version {found} needs a newer nfpr")
            count = len(file["solutions"])
            return Result(
                _load(file["scan"]),
                _load(file["settings"]),
                tuple(_load(file[f"solutions/{number}"]) for number in range(count)),
                dict(json.loads(file.attrs["failures"])),
            )
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{location}: cannot be read as a result of nfpr: {error}") from None


def _store(record: Any, group: h5py.Group) -> None:
    values = {}
    for name in (field.name for field in fields(record)):
        value = getattr(record, name)
        if is_dataclass(value):
            _store(value, group.create_group(name))
        elif isinstance(value, np.ndarray):
            is_text = value.dtype.kind in "UO"
            group[name] = value.astype(str).astype(h5py.string_dtype()) if is_text else value
        else:
            values[name] = value
    group.attrs["type"] = type(record).__name__
    group.attrs["values"] = json.dumps(values, default=lambda number: number.item())


def _load(group: h5py.Group) -> Any:
    values: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in json.loads(group.attrs["values"]).items()
    }
    for name, member in group.items():
        if isinstance(member, h5py.Group):
            values[name] = _load(member)
        elif h5py.check_string_dtype(member.dtype):
            values[name] = member.asstr()[()].astype(str)
        else:
            values[name] = member[()]
    if "verdict" in values:
        values["verdict"] = Verdict(values["verdict"])
    return _RECORDS[group.attrs["type"]](**values)
