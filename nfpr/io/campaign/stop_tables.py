"""Tables with a row for each stop: one, several to be joined, or a scanner's wide one."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfpr.arrays import Integer
from nfpr.errors import InputError
from nfpr.io.campaign.acquisitions import COORDINATES, Acquisitions, non_coordinates, variables_of
from nfpr.io.instruments.common import Hints, frequencies_of, frequency_column, is_axis
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, parse_table
from nfpr.io.parsing.text import TextFile, name_within, read_text
from nfpr.io.parsing.traces import assemble, merged, parse_title, titled_columns
from nfpr.io.row_conditions import CONDITIONS, optional
from nfpr.io.wide_table import parse_wide_table
from nfpr.measurement.scan import numbered
from nfpr.units import rounded_frequencies


def read_tables(
    folder: Path,
    names: list[str],
    hints: Hints,
    frequency_hz: float | None,
    used: Sequence[str] = (),
) -> Acquisitions:
    """Tables that list the same stops, in any order, matched by the columns that they share.

    If ``used`` names the traces that are needed, a fault in any other costs only a note.
    """
    tables = [stop_table(read_text(folder / name), hints) for name in names]
    parts = [_rows(table, folder, hints, frequency_hz, used) for table in tables]
    variables, traces = dict(parts[0].variables), [parts[0].traces]
    for table, part in zip(tables[1:], parts[1:], strict=True):
        part = part.select(_matching_rows(tables[0], parts[0], table, part))
        variables = part.variables | variables
        traces.append(part.traces)
    unread = [title for part in parts for title in part.unread]
    notes = [note for part in parts for note in part.notes]
    return replace(parts[0], variables=variables, traces=merged(traces), unread=unread, notes=notes)


def is_stop_title(title: str) -> bool:
    """Whether a title is that of a coordinate, a frequency or a reading."""
    key = column_key(title)
    return key in COORDINATES or key == "stop" or is_axis(title) or bool(parse_title(title)[1])


def stop_table(file: TextFile, hints: Hints) -> Table:
    """A table of coordinates and readings, with the user's titles."""
    return parse_table(
        file,
        is_stop_title,
        "coordinates such as theta_deg, and readings such as a_db. The key columns names others, "
        'by title or by number, as in columns = { 1 = "x_mm" }',
        hints.columns,
    )


def _rows(
    table: Table, folder: Path, hints: Hints, frequency_hz: float | None, used: Sequence[str]
) -> Acquisitions:
    # In an instrument's file, a column of times would be a sweep in the time domain.
    times = {title: "unused" for title in table.titles if column_key(title) in CONDITIONS}
    axis = frequency_column(table.renamed(times), hints)
    if axis is None and frequency_hz is None:
        raise InputError(
            f"{table.name}: there is no frequency column. Add one, or the campaign's key frequency."
        )
    frequencies_hz = (
        np.full(len(table.lines), frequency_hz)
        if axis is None
        else frequencies_of(table, axis, hints)
    )
    others = [n for n in non_coordinates(table) if n != axis]
    conditions = [n for n in others if column_key(table.titles[n]) in CONDITIONS]
    columns, labels, notes = [], [], list[str]()
    for index in (n for n in others if n not in conditions):
        stem = column_key(parse_title(table.titles[index])[0])
        is_needed = not used or stem == "value" or any(stem in column_key(name) for name in used)
        with nullcontext() if is_needed else optional(notes, "that column"):
            column, label = titled_columns(table, [index])
            columns += column
            labels += label
    traces = assemble(columns, table.name, hints.impedance_ohm or 50.0)
    # A stop that is listed twice is two acquisitions, so each row counts as one.
    stops = np.arange(len(table.lines))
    return Acquisitions(
        rounded_frequencies(frequencies_hz),
        stops,
        variables_of(table, labels + conditions, notes),
        traces,
        files=np.full(len(stops), name_within(folder, Path(table.name)), dtype=object),
        lines=table.lines,
        unread=[table.titles[index] for index in labels],
        notes=notes,
    )


def _matching_rows(
    first_table: Table, first: Acquisitions, table: Table, part: Acquisitions
) -> Integer:
    """For each row of the first table, the row of the other."""
    coordinates = {name for name, _ in COORDINATES.values()}
    shared = [name for name in first.variables if name in part.variables]
    shared = [name for name in shared if name in {"stop", "polarisation", "state", *coordinates}]
    if not shared:
        raise InputError(
            f"{first_table.name} and {table.name} share no column to match their rows by. "
            "Give both a column stop, or the coordinates."
        )
    keys = numbered(
        np.r_[first.frequencies_hz, part.frequencies_hz],
        *(np.concatenate([first.variables[name], part.variables[name]]) for name in shared),
    )
    own, others = keys[: len(first.stops)], keys[len(first.stops) :]
    for here, listed, there, rest in (
        (first_table, own, table, others),
        (table, others, first_table, own),
    ):
        for bad, cause in (
            (
                np.bincount(listed)[listed] > 1,
                f"another row has the same {', '.join(shared)} and frequency",
            ),
            (
                ~np.isin(listed, rest),
                f"no row of {there.name} has this {', '.join(shared)} and frequency",
            ),
        ):
            if bad.any():
                raise InputError(f"{here.name}, line {here.lines[np.argmax(bad)]}: {cause}")
    order = np.argsort(others)
    return order[np.searchsorted(others[order], own)]


def read_wide(folder: Path, name: str, hints: Hints) -> Acquisitions:
    """A scanner's wide table. Its one trace is called ``value``."""
    positions, sweep_hz, trace = parse_wide_table(read_text(folder / name), hints)
    stops, columns = np.indices((len(positions.lines), len(sweep_hz))).reshape(2, -1)
    variables = variables_of(positions, non_coordinates(positions), notes := list[str]())
    return Acquisitions(
        sweep_hz[columns],
        stops,
        {key: values[stops] for key, values in variables.items()},
        [trace.select((stops, columns))],
        files=np.full(len(stops), name_within(folder, folder / name), dtype=object),
        lines=positions.lines[stops],
        notes=notes,
    )
