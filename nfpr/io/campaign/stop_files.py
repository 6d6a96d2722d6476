"""One instrument file, or a few, for each stop of the positioner."""

import fnmatch
import glob
import itertools
import os
import re
from collections import Counter
from pathlib import Path

import numpy as np

from nfpr.arrays import Labels, Real
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES, Acquisitions, non_coordinates, variables_of
from nfpr.io.instruments import InstrumentFile, is_blank, parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, parse_table
from nfpr.io.parsing.text import read_text
from nfpr.io.parsing.traces import Trace, merged
from nfpr.measurement.scan import describe_frequencies
from nfpr.runtime.memory import require_memory
from nfpr.runtime.progress import stage

MOST_FILES = 500_000
_FIELD = re.compile(r"\{(\w+)\}")
_NUMBER = r"[+-]?\d+(?:[.,]\d+)?"
_BYTES_PER_VALUE = 400

Stops = tuple[list[list[Path]], dict[str, Real | Labels]]


def stops_by_name(folder: Path, patterns: list[str], exclude: list[str]) -> Stops:
    """The files of each stop, and the variables that their names give."""
    names = _FIELD.findall(patterns[0])
    if not names or any(sorted(_FIELD.findall(p)) != sorted(set(names)) for p in patterns):
        raise InputError("each pattern needs the same fields, once each, such as {theta_deg}")
    found = [_match(folder, pattern, names, exclude) for pattern in patterns]
    for pattern, files in zip(patterns, found, strict=True):
        for key, path in itertools.chain.from_iterable(others.items() for others in found):
            if key not in files:
                raise InputError(f"{path} has no partner that matches {pattern}")
    keys = sorted(found[0])
    cells = np.array([[str(value) for value in key] for key in keys], dtype=object)
    table = Table(patterns[0], names, cells, np.arange(1, len(keys) + 1), ";")
    return [[files[key] for files in found] for key in keys], variables_of(
        table, non_coordinates(table)
    )


def _match(folder: Path, pattern: str, names: list[str], exclude: list[str]) -> dict[tuple, Path]:
    """The files that a pattern finds, by the values of its fields. Letter case does not count."""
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
        if _is_excluded(name, exclude) or not fnmatch.fnmatchcase(
            name.lower(), Path(shell).as_posix().lower()
        ):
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
    if not files:
        seen = (
            f"Nearby is {sorted(candidates)[0]}."
            if candidates
            else "Its folder is empty or missing."
        )
        raise InputError(f"no file in {folder} matches {pattern}. {seen}")
    return files


def stops_by_manifest(path: Path, hints: Hints, exclude: list[str]) -> Stops:
    """The files and variables of each row of a manifest. Names are relative to it."""
    known = {*COORDINATES, *map(column_key, hints.columns)}
    table = parse_table(
        read_text(path),
        lambda title: column_key(title) in known or column_key(title).startswith("file"),
        "a column file and coordinates such as theta_deg",
    ).renamed(hints.columns)
    file_columns = [
        n for n, title in enumerate(table.titles) if column_key(title).startswith("file")
    ]
    if not file_columns or len(table.lines) > MOST_FILES:
        raise InputError(f"{path}: a manifest needs a column file, and at most {MOST_FILES} rows")
    names = np.char.replace(np.column_stack([table.labels(n) for n in file_columns]), "\\", "/")
    repeated = np.ones(len(names), dtype=bool)
    repeated[np.unique(names[:, 0], return_index=True)[1]] = False
    table.refuse(repeated, file_columns[0], "is listed twice")
    kept = np.array([not any(_is_excluded(name, exclude) for name in row) for row in names])
    if not kept.any():
        raise InputError(f"{path}: every file is excluded")
    variables = variables_of(table, [n for n in non_coordinates(table) if n not in file_columns])
    files = [[path.parent / name for name in row] for row in names[kept]]
    return files, {name: values[kept] for name, values in variables.items()}


def _is_excluded(name: str, exclude: list[str]) -> bool:
    return any(
        fnmatch.fnmatchcase(name, f"{above}{shell}") for shell in exclude for above in ("", "*/")
    )


def read_stops(stops: Stops, hints: list[Hints]) -> Acquisitions:
    """Read every file. ``hints`` has one entry for all files of a stop, or one for each."""
    paths, variables = stops
    if len(hints) not in (1, len(paths[0])):
        raise InputError(
            f"values needs one entry, or one for each of the {len(paths[0])} files of a stop"
        )
    read: list[list[InstrumentFile]] = []
    with stage("Reading files", len(paths)) as advance:
        for row in paths:
            read.append(
                [parse_instrument(read_text(p), hints[n % len(hints)]) for n, p in enumerate(row)]
            )
            if len(read) == 1:
                values = len(paths) * sum(len(f.frequencies_hz) * len(f.traces) for f in read[0])
                require_memory(
                    values * _BYTES_PER_VALUE, f"Reading {len(paths)} stops", "Split the campaign."
                )
            advance()
    sweep_hz = _common_sweep([*itertools.chain(*paths)], [*itertools.chain(*read)])
    parts = [
        _stacked([row[n] for row in paths], [row[n] for row in read]) for n in range(len(paths[0]))
    ]
    numbers = np.repeat(np.arange(len(paths)), len(sweep_hz))
    return Acquisitions(
        np.tile(sweep_hz, len(paths)),
        numbers,
        {name: values[numbers] for name, values in variables.items()},
        merged(parts),
    )


def _common_sweep(paths: list[Path], files: list[InstrumentFile]) -> Real:
    for path, file in zip(paths, files, strict=True):
        if file.damage:
            raise InputError(f"{path}: {file.damage[0]}. Measure again, or list it under exclude.")
    sweeps = [file.frequencies_hz.tobytes() for file in files]
    counts = Counter(sweeps)
    usual = np.frombuffer(max(counts, key=lambda sweep: (counts[sweep], len(sweep))))
    odd = [n for n, sweep in enumerate(sweeps) if sweep != usual.tobytes()]
    if odd:
        own = files[odd[0]].frequencies_hz
        fault = "has rows missing" if np.isin(own, usual).all() else "has another frequency list"
        listed = ", ".join(str(paths[n]) for n in odd[1:4]) + ", ..." * (len(odd) > 4)
        others = f" {len(odd) - 1} more differ: {listed}." if listed else ""
        raise InputError(
            f"{paths[odd[0]]} {fault}: {describe_frequencies(own)}, where most stops have "
            f"{describe_frequencies(usual)}.{others} Measure again, or list it under exclude."
        )
    if len(np.unique(usual)) < len(usual):
        raise InputError(f"{paths[0]}: a frequency repeats within the sweep")
    return usual


def _stacked(paths: list[Path], files: list[InstrumentFile]) -> list[Trace]:
    """The measured traces of like files, one after the other."""
    contents = [{trace.name: trace for trace in file.traces} for file in files]
    layouts = [tuple(sorted(f"{t.name} ({t.kind})" for t in file.traces)) for file in files]
    usual = Counter(layouts).most_common(1)[0][0]
    for path, layout in zip(paths, layouts, strict=True):
        if layout != usual:
            raise InputError(
                f"{path} holds {', '.join(layout)}, where most stops hold {', '.join(usual)}"
            )
    traces = [Trace.joined([content[name] for content in contents]) for name in contents[0]]
    return [trace for trace in traces if not is_blank(trace)]
