"""``result.h5``: everything needed to evaluate a result's fields later."""

import json
import platform
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import h5py

from nfpr.errors import InputError
from nfpr.io.results.records import load, store
from nfpr.transformation.result import Result
from nfpr.version import __version__

RESULT_FILE = "result.h5"


def write_result(result: Result, path: Path) -> None:
    """Write the file."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    versions = {"nfpr": __version__, "python": platform.python_version(), **libraries}
    with h5py.File(path, "w") as file:
        file.attrs["versions"] = json.dumps(versions)
        store(result, file, "result")


def is_result(path: str | PathLike[str]) -> bool:
    """Whether a path is meant as a result: a folder, or an HDF5 file."""
    return Path(path).is_dir() or Path(path).suffix.lower() == ".h5"


def read_result(path: str | PathLike[str]) -> Result:
    """Read what ``nfpr transform`` wrote, given its folder or its ``result.h5``.

    Example:
        >>> solution = nfpr.read_result("results").at("10GHz")
        >>> print(solution.verdict, solution.figures.polarisation)
        reliable linear
    """
    location = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    if not location.exists():
        raise InputError(f"{location}: no such result. Give the -o folder of nfpr transform.")
    try:
        with h5py.File(location, "r") as file:
            return load(file, "result")
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{location}: cannot be read as a result of nfpr: {error}") from None
