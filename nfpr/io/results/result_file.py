"""``result.h5``: everything needed to evaluate a result's fields later."""

import json
import platform
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import h5py

from nfpr.errors import InputError
from nfpr.io.results.records import load, write_record
from nfpr.transformation.result import Result
from nfpr.version import __version__

RESULT_FILE = "result.h5"


def store_result(result: Result, path: Path) -> None:
    """Write the file."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    versions = {"nfpr": __version__, "python": platform.python_version(), **libraries}
    write_record(result, path, "result", versions=json.dumps(versions))


def is_result(path: str | PathLike[str]) -> bool:
    """Whether a path is meant as a result: a folder, or an HDF5 file."""
    whole = _with_state(path)[0]
    return whole.is_dir() or whole.suffix.lower() == ".h5"


def _with_state(path: str | PathLike[str]) -> tuple[Path, str | None]:
    """A path, and the state that follows its ``#``."""
    whole, mark, state = str(path).rpartition("#")
    is_split = mark and whole and not Path(path).exists() and Path(whole).exists()
    return (Path(whole), state) if is_split else (Path(path), None)


def read_result(path: str | PathLike[str]) -> Result:
    """Read what ``nfpr transform`` or ``write_result`` wrote.

    Args:
        path: The folder or its ``result.h5``. ``results#left`` is the state ``left`` of
            ``results``.

    Returns:
        The result, with its scan and all its solutions.

    Raises:
        InputError: There is no result there, or it is damaged or from a newer version of nfpr.

    Example:
        >>> solution = nfpr.read_result("results").at("10GHz")
        >>> print(solution.verdict, solution.figures.polarisation)
        reliable linear
    """
    whole, state = _with_state(path)
    location = whole / RESULT_FILE if whole.is_dir() else whole
    if not location.exists():
        raise InputError(f"{location}: no such result. Give the -o folder of nfpr transform.")
    try:
        with h5py.File(location, "r") as file:
            result: Result = load(file, "result")
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{location}: cannot be read as a result of nfpr: {error}") from None
    return result if state is None else result.of_state(state)
