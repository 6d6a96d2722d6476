"""The key ``stacked``: the sweeps of all stops in one file, with their positions in another."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES, Acquisitions, non_coordinates, variables_of
from nfpr.io.campaign.stop_files import joined_traces
from nfpr.io.instruments import instrument_reader, parse_instrument, touchstone
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.header import column_key, starts_with_number
from nfpr.io.parsing.table import parse_table
from nfpr.io.parsing.text import TextFile, name_within, read_text


def read_stacked(
    folder: Path, name: str, positions: str, titles: Mapping[str, str], hints: Hints
) -> Acquisitions:
    """The n-th sweep belongs to the n-th row of the positions."""
    table = parse_table(
        read_text(folder / positions),
        lambda title: column_key(title) in COORDINATES,
        'coordinates such as x_mm, or their numbers, as in position_columns = { 1 = "x_mm" }',
        titles,
    )
    pieces = _pieces(file := read_text(folder / name))
    parsed = [parse_instrument(piece, replace(hints, stacked=True)) for piece in pieces]
    if damage := [fault for part in parsed for fault in part.damage]:
        raise InputError(f"{file.name}: {damage[0]}")
    frequencies_hz = np.concatenate([part.frequencies_hz for part in parsed])
    starts = np.flatnonzero(frequencies_hz == frequencies_hz[0])
    sweeps = np.split(frequencies_hz, starts[1:])
    for number, sweep_hz in enumerate(sweeps, start=1):
        if not np.array_equal(sweep_hz, sweeps[0]):
            raise InputError(
                f"{file.name}: sweep {number} has {len(sweep_hz)} frequencies, which are not the "
                f"{len(sweeps[0])} of the first sweep"
            )
    if len(sweeps) != len(table.lines):
        raise InputError(
            f"{file.name} holds {len(sweeps)} sweeps, and {table.name} lists {len(table.lines)} "
            "positions. Each sweep needs one row there, in the same order."
        )
    stops, notes = np.repeat(np.arange(len(sweeps)), len(sweeps[0])), list[str]()
    variables = variables_of(table, non_coordinates(table), notes)
    return Acquisitions(
        frequencies_hz,
        stops,
        {key: values[stops] for key, values in variables.items()},
        joined_traces([piece.name for piece in pieces], parsed),
        files=np.full(len(stops), name_within(folder, folder / positions), dtype=object),
        lines=table.lines[stops],
        unread=parsed[0].unread,
        notes=notes,
    )


def _pieces(file: TextFile) -> list[TextFile]:
    """The files that were appended to each other, each of which begins with the same line."""
    first = next(line for line in file.lines if line.strip())
    if instrument_reader(file) is touchstone or starts_with_number(first):
        return [file]
    starts, has_rows = [0], False
    for index, line in enumerate(file.lines):
        if has_rows and line == first:
            starts, has_rows = [*starts, index], False
        has_rows = has_rows or starts_with_number(line)
    return [
        replace(
            file,
            name=file.name + f", in the part below line {start}" * bool(start),
            text="\n".join(file.lines[start:stop]) + "\n",
        )
        for start, stop in itertools.pairwise([*starts, len(file.lines)])
    ]
