"""The patterns of a file that a user asks for."""

import math
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.table import PatternTable
from nfpr.io.patterns import at_frequency, read_patterns, refuse_shared_frequency
from nfpr.measurement.scan import find_frequency
from nfpr.units import parse_frequency

# A solver prints its frequency to a few digits, and a pattern hardly changes over this share of it.
SAME_FREQUENCY = 1e-4


def chosen_patterns(path: Path, frequencies: str | None) -> list[PatternTable]:
    """The patterns at a list of frequencies. A file that states none is given them, in order."""
    return at_frequencies(read_patterns(path), frequencies, str(path))


def at_frequencies(
    tables: list[PatternTable], frequencies: str | None, path: str
) -> list[PatternTable]:
    """The same among the tables of a file that has been read."""
    if frequencies is None:
        return tables
    wanted_hz = [parse_frequency(text) for text in frequencies.split(",")]
    if not math.isnan(tables[0].frequency_hz):
        refuse_shared_frequency(tables, path)
        sweep_hz = np.array([table.frequency_hz for table in tables])
        return [tables[find_frequency(sweep_hz, hz, path, SAME_FREQUENCY)] for hz in wanted_hz]
    if len(wanted_hz) != len(tables):
        raise InputError(
            f"{path} holds {len(tables)} patterns and states no frequencies: --frequency needs "
            "one for each, separated by commas"
        )
    return [at_frequency(table, hz) for table, hz in zip(tables, wanted_hz, strict=True)]


def radiating_patterns(path: Path, frequency_hz: float | None) -> tuple[Pattern, ...]:
    """A pattern for each frequency, fit to be a probe or an antenna."""
    tables = read_patterns(path, frequency_hz)
    if any(math.isnan(table.frequency_hz) for table in tables):
        count = len(tables)
        example = ",".join(f"{9 + n}GHz" for n in range(min(count, 3))) + ",..." * (count > 3)
        raise InputError(
            f"{path} states no frequency for its {count} pattern{'s' * (count > 1)}. Write a copy "
            f"that does: nfpr convert {path} probe.ffd --frequency {example}"
        )
    refuse_shared_frequency(tables, path)
    try:
        return tuple(table.radiating_pattern() for table in tables)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def paired(
    first: list[PatternTable], second: list[PatternTable], a: str, b: str
) -> list[tuple[PatternTable, PatternTable]]:
    """The patterns of two files at the frequencies that they share, or else in order."""
    sweeps_hz = [[table.frequency_hz for table in tables] for tables in (first, second)]
    if math.isnan(first[0].frequency_hz + second[0].frequency_hz) or sweeps_hz[0] == sweeps_hz[1]:
        pairs = list(zip(first, second, strict=True)) if len(first) == len(second) else []
    else:
        refuse_shared_frequency(first, a)
        refuse_shared_frequency(second, b)
        gaps = np.abs(np.divide.outer(*sweeps_hz) - 1)
        are_nearest = (gaps == gaps.min(axis=0)) & (gaps == gaps.min(axis=1, keepdims=True))
        pairs = [
            (first[m], second[n]) for m, n in np.argwhere(are_nearest & (gaps < SAME_FREQUENCY))
        ]
    if not pairs and len(first) == len(second) == 1:
        return [(first[0], second[0])]
    if not pairs:
        raise InputError(
            f"{a} and {b} share no frequency that they state. Choose with --frequency."
        )
    return pairs
