"""Which files belong to which stop: by their names, or by a manifest."""

import fnmatch
import glob
import itertools
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Labels, Real
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES, non_coordinates, variables_of
from nfpr.io.campaign.file_checks import grid_gaps, listed, refuse_missing
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, parse_table
from nfpr.io.parsing.text import read_text

MOST_FILES = 500_000
_FIELD = re.compile(r"\{(\w+)\}")
_NUMBER = r"[+-]?\d+(?:[.,]\d+)?"


class Stops(NamedTuple):
    """The files and the variables of each stop."""

    paths: list[list[Path]]
    variables: dict[str, Real | Labels]
    notes: list[str]


class Exclusions:
    """The key ``exclude``. As on Windows, letter case and the kind of slash do not count."""

    def __init__(self, patterns: list[str]) -> None:
        self._patterns, self._used = patterns, set[str]()

    def __contains__(self, name: str) -> bool:
        hits = [
            pattern
            for pattern in self._patterns
            for above in ("", "*/")
            if fnmatch.fnmatchcase(_plain(name), above + _plain(pattern))
        ]
        self._used.update(hits)
        return bool(hits)

    def notes(self) -> list[str]:
        """A note on the patterns that have matched no name so far."""
        unused = [pattern for pattern in self._patterns if pattern not in self._used]
        return [f"Under exclude, no file matches {', '.join(unused)}."] * bool(unused)


def _plain(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./").lower()


def stops_by_name(folder: Path, patterns: list[str], exclude: Exclusions) -> Stops:
    """The files of each stop, and the variables that their names give."""
    patterns = [pattern.replace("\\", "/") for pattern in patterns]
    names = _FIELD.findall(patterns[0])
    if not names or any(sorted(_FIELD.findall(p)) != sorted(set(names)) for p in patterns):
        raise InputError("each pattern needs the same fields, once each, such as {theta_deg}")
    spelled: dict[tuple[str, float | str], str] = {}
    found = [_match(folder, pattern, names, exclude, spelled) for pattern in patterns]

    def name_of(pattern: str, key: tuple) -> str:
        values = dict(zip(names, key, strict=True))
        return _FIELD.sub(lambda field: spelled[field[1], values[field[1]]], pattern)

    keys = sorted(set().union(*found), key=_naturally)
    refuse_missing(
        [name_of(pattern, key) for pattern in patterns for key in keys],
        [key in files for files in found for key in keys],
    )
    # A pole is one direction, so it may have a single φ.
    polar = [n for n, name in enumerate(names) if column_key(name) == "theta_deg"]
    gaps = [key for key in grid_gaps(keys) if not any(key[n] % 180 == 0 for n in polar)]
    lacking = [name for key in gaps if (name := name_of(patterns[0], key)) not in exclude]
    note = f"The names form a grid, of which {len(lacking)} files are missing: {listed(lacking)}."
    cells = np.array([[str(value) for value in key] for key in keys], dtype=object)
    table = Table(patterns[0], names, cells, np.arange(1, len(keys) + 1), ";")
    variables = variables_of(table, non_coordinates(table), notes := exclude.notes())
    # Sorted names say nothing of the order in which the stops were taken.
    variables.setdefault("time", np.zeros(len(keys)))
    return Stops(
        [[files[key] for files in found] for key in keys],
        variables,
        [note] * bool(lacking) + notes,
    )


def _naturally(key: tuple) -> list[list[str | float]]:
    """What sorts the values of fields, so that the state 2 comes before the state 10."""
    return [
        [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", value))]
        if isinstance(value, str)
        else [value]
        for value in key
    ]


def _match(
    folder: Path, pattern: str, names: list[str], exclude: Exclusions, spelled: dict
) -> dict[tuple, Path]:
    """The files that a pattern finds, by the values of its fields. Letter case does not count.

    ``spelled`` collects how the names write each value of each field.
    """
    expression = ""
    for number, piece in enumerate(_FIELD.split(Path(pattern).as_posix())):
        if number % 2:
            value = _NUMBER if column_key(piece) in COORDINATES else "[^/]+?"
            expression += f"(?P<_{piece}>{value})"
        else:
            expression += "[^/]*".join(map(re.escape, piece.split("*")))
    # Everything in the pattern's folders is a candidate, so that no file is passed over unseen.
    shell = glob.escape(_FIELD.sub("*", pattern)).replace("[*]", "*")
    shell = re.sub(r"\*+", "*", shell)
    inner = os.path.join(os.path.dirname(shell), "*")
    candidates = list(itertools.islice(glob.iglob(inner, root_dir=folder), MOST_FILES + 1))
    if len(candidates) > MOST_FILES:
        raise InputError(f"{pattern} reaches more than the limit of {MOST_FILES} files")
    files: dict[tuple, Path] = {}
    for name in sorted(Path(candidate).as_posix() for candidate in candidates):
        if not fnmatch.fnmatchcase(name.lower(), Path(shell).as_posix().lower()) or name in exclude:
            continue
        if (match := re.fullmatch(expression, name, re.IGNORECASE)) is None:
            raise InputError(
                f"{folder / name} has no number where {pattern} expects one. Rename or exclude it."
            )
        key = tuple(
            float(match[f"_{n}"].replace(",", "."))
            if column_key(n) in COORDINATES
            else match[f"_{n}"]
            for n in names
        )
        if key in files:
            raise InputError(f"{files[key]} and {folder / name} are the same stop. Exclude one.")
        files[key] = folder / name
        spelled |= {(n, value): match[f"_{n}"] for n, value in zip(names, key, strict=True)}
    if not files:
        seen = (
            f"Nearby is {sorted(candidates)[0]}."
            if candidates
            else "Its folder is empty or missing."
        )
        raise InputError(f"no file in {folder} matches {pattern}. {seen}")
    return files


def stops_by_manifest(path: Path, hints: Hints, exclude: Exclusions) -> Stops:
    """The files and variables of each row of a manifest. Names are relative to it."""
    table = parse_table(
        read_text(path),
        lambda title: column_key(title) in COORDINATES or column_key(title).startswith("file"),
        "a column file and coordinates such as theta_deg",
        hints.columns,
    )
    file_columns = [
        n for n, title in enumerate(table.titles) if column_key(title).startswith("file")
    ]
    if not file_columns or len(table.lines) > MOST_FILES:
        raise InputError(f"{path}: a manifest needs a column file, and at most {MOST_FILES} rows")
    names = np.char.replace(np.column_stack([table.labels(n) for n in file_columns]), "\\", "/")
    repeated = np.ones(len(names), dtype=bool)
    repeated[np.unique(names[:, 0], return_index=True)[1]] = False
    table.refuse(repeated, file_columns[0], "is listed twice")
    kept = np.array([not any(name in exclude for name in row) for row in names])
    if not kept.any():
        raise InputError(f"{path}: every file is excluded")
    labels = [n for n in non_coordinates(table) if n not in file_columns]
    variables = variables_of(table, labels, notes := exclude.notes())
    files = [[path.parent / name for name in row] for row in names[kept]]
    refuse_missing(names[kept].ravel().tolist(), [os.path.exists(p) for row in files for p in row])
    return Stops(files, {name: values[kept] for name, values in variables.items()}, notes)
