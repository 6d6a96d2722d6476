"""Far-field files. Formats are read by their content and written by their extension."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import ModuleType

from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.text import TextFile, read_text
from nfpr.io.patterns import cut, far_field_csv, ffd, ffe, ffs, msi, sph, vtk
from nfpr.io.results.result_file import is_result, read_result
from nfpr.io.staging import staged
from nfpr.units import parse_frequency

_READERS = {
    "ffs": ffs,
    "ffe": ffe,
    "csv": far_field_csv,
    "msi": msi,
    "sph": sph,
    "cut": cut,
    "ffd": ffd,
}
_WRITERS = _READERS | {"pln": msi, "vtk": vtk}
_ONE_FREQUENCY = (msi, vtk)
_NEED_FREQUENCY = (ffs, ffe, msi)


def pattern_format(file: TextFile) -> str | None:
    """The format that a file's content shows."""
    return next((name for name, module in _READERS.items() if module.matches(file)), None)


def read_patterns(
    path: str | PathLike[str], frequency_hz: float | str | None = None
) -> list[PatternTable]:
    """Read a pattern file or a result: one table for each frequency.

    ``frequency_hz`` stands in where a file with one pattern states none.
    """
    if is_result(path):
        return [PatternTable.of(solution.pattern) for solution in read_result(path).solutions]
    file = read_text(path)
    # A damaged file gets the better message from the reader that its name suggests.
    name = pattern_format(file) or Path(path).suffix.lower()[1:]
    if name not in _READERS:
        raise InputError(f"{path}: not a pattern in a known format ({', '.join(_READERS)})")
    tables = _READERS[name].read(file)
    if not tables:
        raise InputError(f"{path}: the file holds no pattern")
    if frequency_hz is not None and len(tables) == 1 and math.isnan(tables[0].frequency_hz):
        return [at_frequency(tables[0], parse_frequency(frequency_hz))]
    return tables


def at_frequency(table: PatternTable, frequency_hz: float) -> PatternTable:
    """A table that lacked its frequency, with it."""
    exact = table.exact and replace(table.exact, frequency_hz=frequency_hz)
    return replace(table, frequency_hz=frequency_hz, exact=exact)


def holds_one_frequency(path: Path) -> bool:
    """Whether the format of a file name needs a file for each frequency."""
    return _writer(path) in _ONE_FREQUENCY


def write_patterns(patterns: Sequence[Pattern | PatternTable], path: str | PathLike[str]) -> None:
    """Write .csv, .cut, .sph, .ffs, .ffe, .ffd, .msi or .vtk."""
    path, writer = Path(path), _writer(Path(path))
    tables = [PatternTable.of(item) if isinstance(item, Pattern) else item for item in patterns]
    if len(tables) != 1 and writer in _ONE_FREQUENCY:
        raise InputError(f"{path}: this format holds one pattern: choose it with --frequency")
    needed = writer in _NEED_FREQUENCY or (len(tables) > 1 and writer not in (cut, sph))
    if needed and any(math.isnan(table.frequency_hz) for table in tables):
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
