"""Far-field files. Formats are read by their content and written by their extension."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import ModuleType

from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable, Tables
from nfpr.io.near_fields import near_field_reader
from nfpr.io.parsing.asysol import exports_in, files_of
from nfpr.io.parsing.text import TextFile, read_text, split_part
from nfpr.io.patterns import (
    asysol,
    cst_text,
    cut,
    far_field_csv,
    ffd,
    ffe,
    ffs,
    grd,
    hfss_report,
    msi,
    nec,
    nsi,
    sph,
    trx,
    vtk,
)
from nfpr.io.results.pattern_tables import table_of
from nfpr.io.results.result_file import RESULT_FILE, is_result, read_result
from nfpr.runtime.staging import staged
from nfpr.units import format_frequency, parse_frequency

_READERS = {
    "ffs": ffs,
    "ffe": ffe,
    "MVG .trx": trx,
    "csv": far_field_csv,
    "ASYSOL": asysol,
    "NSI2000": nsi,
    "CST text": cst_text,
    "HFSS report": hfss_report,
    "NEC-2": nec,
    "grd": grd,
    "msi": msi,
    "sph": sph,
    "cut": cut,
    "ffd": ffd,
}
_WRITERS = {name: module for name, module in _READERS.items() if hasattr(module, "write")}
_WRITERS |= {"pln": msi, "vtk": vtk}
_ONE_FREQUENCY = (msi, vtk)
_NEED_FREQUENCY = (ffs, ffe, msi)


def pattern_format(file: TextFile) -> str | None:
    """The format that a file's content shows."""
    return next((name for name, module in _READERS.items() if module.matches(file)), None)


def read_patterns(
    path: str | PathLike[str], frequency_hz: float | str | None = None
) -> list[PatternTable]:
    """Read far-field patterns from a file or from a result.

    Args:
        path: A pattern file or a result's folder. A folder of ASYSOL far fields, or a name with
            ``*``, stands for several files. ``file.ffe#2`` is a file's second pattern, and
            ``file.ffe#PortY`` its patterns of that name.
        frequency_hz: The frequency of a file that holds one pattern and states none.

    Returns:
        One table for each pattern, which is usually one for each frequency.

    Raises:
        InputError: The file is missing or malformed, or its format is unknown.

    Example:
        >>> (table,) = nfpr.read_patterns("horn.sph")
        >>> print(round(table.pattern().figures.directivity_dbi))
        9
    """
    if is_stored_result(Path(path)):
        return [table_of(solution) for solution in read_result(path).solutions]
    tables = [table for file in files_of(Path(path), far_fields=True) for table in _read_file(file)]
    if frequency_hz is not None and len(tables) == 1 and math.isnan(tables[0].frequency_hz):
        return [at_frequency(tables[0], parse_frequency(frequency_hz))]
    return tables


def is_stored_result(path: Path) -> bool:
    """Whether a path is meant as a result, and not as a folder of a range's files."""
    return is_result(path) and not holds_exports(path)


def holds_exports(path: Path) -> bool:
    """Whether a path is a folder of a range's files, not of a result."""
    return path.is_dir() and not (path / RESULT_FILE).exists() and bool(exports_in(path))


def file_holding(path: Path) -> str:
    """A name without the number or name of a pattern. A workbook's sheet stays."""
    whole = split_part(path)[0]
    return str(path) if Path(whole).suffix.lower() in (".xlsx", ".xls", ".ods") else whole


def _read_file(path: Path) -> list[PatternTable]:
    whole = file_holding(path)
    part = str(path)[len(whole) + 1 :] or None
    file = read_text(whole)
    if (name := pattern_format(file)) is None and near_field_reader(file):
        raise InputError(
            f"{path}: this is a near field, which nfpr transform turns into a pattern. "
            "An ASYSOL far field has FF_ in its name and no distance after it, and one of CST "
            "has no radial component."
        )
    # A damaged file gets the better message from the reader that its name suggests.
    name = name or Path(whole).suffix.lower()[1:]
    if name not in _READERS:
        raise InputError(f"{path}: unknown format. Patterns are read as: {', '.join(_READERS)}.")
    if not (tables := _READERS[name].read(file)):
        raise InputError(f"{path}: the file holds no pattern")
    chosen = [t for n, t in enumerate(tables, start=1) if part in (None, str(n), *t.name.split())]
    if not chosen:
        raise InputError(f"{whole}: none of its {len(tables)} patterns is called {part!r}")
    return chosen


def refuse_shared_frequency(tables: Sequence[PatternTable], owner: str | PathLike[str]) -> None:
    """Stop where the frequency has to tell patterns apart, and cannot."""
    for frequency_hz, count in Counter(table.frequency_hz for table in tables).items():
        if count > 1 and not math.isnan(frequency_hz):
            alike = [(n, t) for n, t in enumerate(tables, 1) if t.frequency_hz == frequency_hz]
            names = ", ".join(f"#{n} {table.name}".strip() for n, table in alike)
            raise InputError(
                f"{owner}: {count} patterns are at {format_frequency(frequency_hz)}: {names}. "
                f"Choose one by its number or name, as in FILE#{alike[-1][0]}, or choose among "
                "files with * in their name."
            )


def at_frequency(table: PatternTable, frequency_hz: float) -> PatternTable:
    """A table that lacked its frequency, with it."""
    exact = table.exact and replace(table.exact, frequency_hz=frequency_hz)
    return replace(table, frequency_hz=frequency_hz, exact=exact)


def holds_one_frequency(path: Path) -> bool:
    """Whether the format of a file name needs a file for each frequency."""
    return _writer(path) in _ONE_FREQUENCY


def write_patterns(patterns: Sequence[Pattern | PatternTable], path: str | PathLike[str]) -> None:
    """Write far-field patterns in the format that the file's extension names.

    Args:
        patterns: One for each frequency.
        path: A name that ends in .csv, .cut, .sph, .ffs, .ffe, .ffd, .msi or .vtk.

    Raises:
        InputError: The extension is unknown, or its format cannot hold these patterns.

    Example:
        >>> result = nfpr.read_result("results")
        >>> nfpr.write_patterns([solution.pattern for solution in result.solutions], "horn.sph")
    """
    path, writer = Path(path), _writer(Path(path))
    tables = patterns if isinstance(patterns, Tables) else Tables([*patterns])
    frequencies_hz = [item.frequency_hz for item in tables.patterns]
    if len(tables) != 1 and writer in _ONE_FREQUENCY:
        raise InputError(f"{path}: this format holds one pattern: choose it with --frequency")
    if writer is far_field_csv and len(set(frequencies_hz)) < len(tables):
        refuse_shared_frequency(tables, f"{path.name} cannot hold them all")
    needed = writer in _NEED_FREQUENCY or (len(tables) > 1 and writer not in (cut, sph))
    if needed and any(map(math.isnan, frequencies_hz)):
        raise InputError(
            f"{path}: this format needs the frequency, which the input does not state. Give "
            f"--frequency with {len(tables)} value{'s, separated by commas' * (len(tables) > 1)}."
        )
    with staged(path.parent) as folder, (folder / path.name).open("w", encoding="ascii") as out:
        try:
            writer.write(tables, out)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _writer(path: Path) -> ModuleType:
    if (suffix := path.suffix.lower()[1:]) not in _WRITERS:
        raise InputError(f"{path.name}: unknown pattern format. Choose {', '.join(_WRITERS)}.")
    return _WRITERS[suffix]
