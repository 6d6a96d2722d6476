"""What the readers of instrument files share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table
from nfpr.io.parsing.traces import VALUE_FORMS, Column, read_column, titled_columns
from nfpr.units import FREQUENCY_UNITS

_AXIS = re.compile(r"(?:frequency|freq|stimulus|f)\d*(?:_(\w*hz))?")
_OTHER_AXES = ("time", "distance", "power", "trigger", "delay")


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What a user may say where a file is silent or wrong.

    Attributes:
        values: What unlabelled columns hold: a key of ``VALUE_FORMS``.
        frequency_unit: The true unit of the frequency column.
        sweep_hz: Start and stop of a linear sweep, for a file without frequencies.
        impedance_ohm: The reference of a Smith-chart export in ohms. None: 50, with a note.
        block: Which of several data blocks to read, from 1.
        columns: A new title for each old one.
        stacked: The file holds many sweeps, one after the other.
    """

    values: str | None = None
    frequency_unit: str | None = None
    sweep_hz: tuple[float, float] | None = None
    impedance_ohm: float | None = None
    block: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    stacked: bool = False

    def __post_init__(self) -> None:
        if self.values not in (None, *VALUE_FORMS):
            raise InputError(f"unknown values {self.values!r}: choose {', '.join(VALUE_FORMS)}")
        if self.frequency_unit and self.frequency_unit.lower() not in FREQUENCY_UNITS:
            raise InputError(f"unknown frequency unit {self.frequency_unit!r}: Hz, kHz, MHz or GHz")
        if self.impedance_ohm is not None and not 0 < self.impedance_ohm < np.inf:
            raise InputError("the reference impedance must be positive")


class Block(NamedTuple):
    """Columns over one list of frequencies, and what the reader remarks of them.

    Attributes:
        unread: The titles that were not understood.
        unfinished: The file stops within a line, so that its last number may be cut short.
    """

    frequencies_hz: Real
    columns: list[Column]
    notes: tuple[str, ...] = ()
    damage: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    unfinished: bool = False


def option(name: str) -> str:
    """How to give a hint, for messages."""
    return f"--{name} ({name.replace('-', '_')} in a campaign file)"


def is_axis(title: str) -> bool:
    """Whether a title names the swept quantity."""
    key = column_key(title)
    return bool(_AXIS.fullmatch(key)) or key.split("_")[0] in _OTHER_AXES or key == "stimulus_s"


def frequency_column(table: Table, hints: Hints) -> int | None:
    """The index of the frequency column. A sweep of anything else is refused."""
    keys = [column_key(title) for title in table.titles]
    index = next((index for index, key in enumerate(keys) if _AXIS.fullmatch(key)), None)
    if index is None and not hints.sweep_hz and is_axis(table.titles[0]):
        raise InputError(
            f"{table.name}: the axis is {table.titles[0]}, so this is a time-domain, distance or "
            "power trace. No option can turn it into a frequency sweep: switch the transform off "
            "and export again."
        )
    return index


def frequencies_of(table: Table, index: int | None, hints: Hints, unit: str | None = None) -> Real:
    """A frequency column in hertz. ``unit`` is the format's own, where titles name none."""
    if index is None:
        if hints.sweep_hz is None:
            raise InputError(
                f"{table.name}: there is no frequency column. Name it with {option('columns')}, "
                f"or give START,STOP with {option('sweep')}."
            )
        return np.linspace(*hints.sweep_hz, len(table.lines))
    match = _AXIS.fullmatch(column_key(table.titles[index]))
    return in_hertz(table.numbers(index), (match and match[1]) or unit, hints, table.name)


def in_hertz(numbers: Real, unit: str | None, hints: Hints, place: str) -> Real:
    """Frequencies in a stated unit, refused if that unit is missing or cannot be true."""
    remedy = f"Give the true unit with {option('frequency-unit')}."
    if hints.frequency_unit is None and unit is None and numbers.max() < 1e7:
        raise InputError(f"{place}: the frequency column has no unit. {remedy}")
    unit = (hints.frequency_unit or unit or "hz").lower()
    if unit not in FREQUENCY_UNITS:
        raise InputError(f"{place}: {unit!r} is no unit of frequency. {remedy}")
    with np.errstate(over="ignore"):
        frequencies_hz = numbers * FREQUENCY_UNITS[unit]
    lowest = 0 if hints.frequency_unit else 1e5
    if numbers.min() < 0 or not lowest < frequencies_hz.max() < 2e13:
        raise InputError(
            f"{place}: frequencies from {numbers.min():g} to {numbers.max():g} {unit.upper()} are "
            f"no antenna measurement. {remedy}"
        )
    return frequencies_hz


def value_columns(
    table: Table, indices: list[int], hints: Hints
) -> tuple[list[Column], tuple[str, ...]]:
    """The columns that their titles explain and the other titles, or all as the hint says."""
    columns, unknown = titled_columns(table, indices)
    if not columns:
        return unlabelled_columns(table, indices, hints), ()
    return columns, tuple(table.titles[index] for index in unknown)


def unlabelled_columns(
    table: Table, indices: list[int], hints: Hints, name: str = ""
) -> list[Column]:
    """Columns whose meaning only the user knows. A second column of zeros is padding."""
    if hints.values is None:
        raise InputError(
            f"{table.name}: the file does not say what its numbers are (dB, linear, phase, "
            f"real and imaginary). Say it with {option('values')}: {', '.join(VALUE_FORMS)}."
        )
    parts = VALUE_FORMS[hints.values]
    padded = len(indices) % 2 == 0 and not any(table.numbers(i).any() for i in indices[1::2])
    if len(parts) == 1 and padded:
        indices = indices[::2]
    elif len(indices) % len(parts) or not indices or (padded and len(table.lines) > 2):
        raise InputError(
            f"{table.name}: {hints.values} needs two columns of values for each trace, and the "
            f"file has {'only one, beside zeros' if padded else len(indices)}"
        )
    elif name and len(indices) > len(parts):
        raise InputError(
            f"{table.name}: the trace has two values, which {hints.values} does not fit"
        )
    return [
        read_column(table, index, name or f"Trace {n // len(parts) + 1}", parts[n % len(parts)])
        for n, index in enumerate(indices)
    ]


def titled_block(table: Table, hints: Hints, unit: str | None = None) -> Block:
    """A table with one frequency column and titles that say the rest."""
    table = table.renamed(hints.columns)
    axis = frequency_column(table, hints)
    others = [index for index in range(len(table.titles)) if index != axis]
    frequencies_hz = frequencies_of(table, axis, hints, unit)
    columns, unread = value_columns(table, others, hints)
    return Block(frequencies_hz, columns, unread=unread)
