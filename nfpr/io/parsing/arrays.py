"""Arrays in MATLAB, NumPy, HDF5 and text files. Nothing in a file is ever unpickled."""

import io
import math
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.parsing.header import split_cells
from nfpr.io.parsing.numbers import complex_number
from nfpr.io.parsing.text import TextFile, read_bytes, read_text

MOST_VALUES = 50_000_000
_REFERENCE = re.compile(r"(.+?)(?:#([^#/\\]+?|/[^#]+?))?(\[[-\d:,\s]+\]|\([\d:,\s]+\))?")


def read_array(folder: Path, reference: str) -> np.ndarray:
    """The array that ``amp.csv``, ``scan.mat#data.Ex`` or ``scan.npz#e[:, :, 0]`` names."""
    if (match := _REFERENCE.fullmatch(reference.strip())) is None:
        raise InputError("name a file")
    path, variable, index = folder / match[1].replace("\\", "/"), match[2], match[3]
    content = read_bytes(path)[0]
    loaders: dict[bytes, Callable[[bytes, str | None], np.ndarray] | None] = {
        b"\x93NUMPY": _npy,
        b"MATLAB 7.3": partial(_hdf5, path),
        b"\x89HDF": partial(_hdf5, path),
        b"MATLAB": _matlab,
        b"PK": _npz if path.suffix.lower() == ".npz" else None,
    }
    load = next((load for mark, load in loaders.items() if content.startswith(mark)), None)
    if load is None:
        array = _text_array(path, variable)
    else:
        try:
            array = np.asarray(load(content, variable))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except Exception as error:  # Each library fails on damage in ways of its own.
            raise InputError(f"{path}: the file is damaged or cut short: {error}") from None
    if array.dtype.kind not in "iufc" or array.size == 0:
        raise InputError(f"{path}: {variable or 'its content'} is no array of numbers")
    return array if index is None else _part(array, index, reference)


def _part(array: np.ndarray, index: str, reference: str) -> np.ndarray:
    """Square brackets count as NumPy does, and round ones as MATLAB does."""
    first, steps = int(index[0] == "("), list[int | slice]()
    try:
        for text in index[1:-1].split(","):
            start, *rest = (int(word) if word.strip() else None for word in text.split(":"))
            if len(rest) > 1 or (first and start == 0) or (start is None and not rest):
                raise IndexError
            start = (start or first) - first
            steps.append(slice(start, rest[0]) if rest else start)
        if len(steps) != array.ndim:
            raise IndexError
        return array[tuple(steps)]
    except (IndexError, ValueError):
        raise InputError(
            f"{reference}: {index} does not fit the shape {array.shape}. Give a number or a range "
            "for each axis: in [ ] they count from 0, and in ( ) from 1."
        ) from None


def _chosen(variable: str | None, names: list[str]) -> str:
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        fault = f"there is no variable {variable}" if variable else "name a variable after a #"
        raise InputError(f"{fault}. It holds: {', '.join(names[:50]) or 'nothing'}")
    return str(variable)


def _require_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MOST_VALUES:
        raise InputError(
            f"an array of the shape {shape} is over the limit of {MOST_VALUES} values. "
            "Split it by frequency."
        )


def _npy(content: bytes, variable: str | None) -> np.ndarray:
    if variable is not None:
        raise InputError(f"a .npy file holds one array, which has no name: remove #{variable}")
    return _from_stream(io.BytesIO(content))


def _npz(content: bytes, variable: str | None) -> np.ndarray:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
    with archive.open(f"{_chosen(variable, names)}.npy") as stream:
        return _from_stream(stream)  # type: ignore[arg-type]


def _from_stream(stream: io.BytesIO) -> np.ndarray:
    layout = np.lib.format
    is_first = layout.read_magic(stream) == (1, 0)
    read_header = layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "iufc":
        raise InputError(
            "it holds text, records or pickled objects, which are not loaded. "
            "Save plain arrays of numbers with numpy.savez."
        )
    _require_size(shape)
    stream.seek(0)
    return layout.read_array(stream, allow_pickle=False)


def _matlab(content: bytes, variable: str | None) -> np.ndarray:
    """Versions 5 to 7. A dot leads into a structure."""
    from scipy.io import matlab

    first, *fields = (variable or "").split(".")
    shapes = {name: shape for name, shape, _ in matlab.whosmat(io.BytesIO(content))}
    _require_size(shapes[name := _chosen(first or None, [*shapes])])
    value = matlab.loadmat(io.BytesIO(content), variable_names=[name])[name]
    while value.dtype.names and value.size == 1:
        inner = [f"{name}.{field}" for field in value.dtype.names]
        name = _chosen(f"{name}.{fields.pop(0)}" if fields else name, inner)
        value = value[name.rpartition(".")[2]].item()
    _chosen(variable, [name])
    return value


def _hdf5(source: Path, content: bytes, variable: str | None) -> np.ndarray:
    """HDF5, in which MATLAB 7.3 stores each array with its axes reversed."""
    import h5py

    with h5py.File(source, locking=False) as file:
        paths: list[str] = []
        file.visit(paths.append)
        found = {
            path.replace("/", "."): file[path]
            for path in paths
            if isinstance(file[path], h5py.Dataset) and not path.startswith("#")
        }
        name = _chosen(variable and variable.strip("/").replace("/", "."), [*found])
        if (stored := found[name]).external or stored.is_virtual:
            raise InputError(f"the values of {name} are kept in another file")
        if stored.attrs.get("MATLAB_class") == b"char" or stored.attrs.get("MATLAB_empty"):
            raise InputError(f"{name} is no array of numbers")
        _require_size(stored.shape)
        array = np.asarray(stored[()])
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    return array.T if content.startswith(b"MATLAB") else array


def _text_array(path: Path, part: str | None) -> np.ndarray:
    """A matrix, or the ``rows`` or ``columns`` that label it. Any other part names a sheet."""
    is_border = part in ("rows", "columns")
    file = read_text(path if part is None or is_border else f"{path}#{part}")
    matrix, has_border = _matrix(file)
    if is_border and not has_border:
        raise InputError(
            f"{path}: its first cell is a number, so its {part} have no labels. "
            "If they have, name them as in [1:, 0] or [0, 1:]."
        )
    if has_border:
        borders = {"rows": matrix[1:, 0], "columns": matrix[0, 1:]}
        matrix = borders.get(str(part), matrix[1:, 1:])
    return matrix if matrix.imag.any() else matrix.real


def _matrix(file: TextFile) -> tuple[np.ndarray, bool]:
    """The numbers below any lines of text, and whether the first cell is a corner without one."""
    lines = {
        number: line
        for number, line in enumerate(file.lines, start=1)
        if line.strip(' \t,;"') and not re.match(r'\s*"?(?:[!%]|#(?![A-Z#]))', line)
    }
    delimiter = _delimiter([*lines.values(), ""][len(lines) // 2])
    rows: list[list[complex | None]] = []
    has_border = False
    for number, line in lines.items():
        cells = split_cells(line, delimiter)
        row = [complex_number(cell) for cell in cells]
        if not rows:
            # Above the matrix, a line of mostly text is a title.
            if 2 * row.count(None) >= len(row) and re.search(r"[^\W\deEij]", line):
                continue
            if has_border := row[0] is None and not re.search(r"\d", cells[0]):
                row[0] = math.nan
        if None in row:
            column = row.index(None)
            raise InputError(
                f"{file.name}, line {number}, column {column + 1}: {cells[column][:40]!r} is not "
                "a number. Write NaN for a point that was not measured."
            )
        if rows and len(row) != len(rows[0]):
            raise InputError(
                f"{file.name}, line {number}: {len(row)} values, and the first row has "
                f"{len(rows[0])}"
            )
        rows.append(row)
    if not rows:
        raise InputError(f"{file.name}: there is no matrix of numbers")
    matrix = np.array(rows, dtype=complex)
    for labels in (matrix[0, 1:], matrix[1:, 0]) * has_border:
        if labels.imag.any() or len(set(np.sign(np.diff(labels.real)))) > 1:
            raise InputError(
                f"{file.name}: its first cell is no number, but its first row and column are no "
                "axes. Write NaN for a point that was not measured."
            )
    return matrix, has_border


def _delimiter(row: str) -> str:
    """Commas separate, unless something else does and they are decimal commas."""
    if mark := next((mark for mark in ";\t|" if mark in row.strip()), None):
        return mark
    return "," if "," in row and not re.search(r"[\dij)] +[-+]?[\d(]", row) else " "
