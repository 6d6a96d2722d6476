"""Files as network analysers save them, recognised by their content."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.instruments import (
    anritsu,
    citi,
    keysight_ena,
    keysight_fieldfox,
    keysight_pna,
    siglent,
    titled_table,
    touchstone,
)
from nfpr.io.instruments.common import Block, Hints, option
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Part, Trace, assemble
from nfpr.units import format_frequency, rounded_frequencies


class _Reader(Protocol):
    NAME: str

    def matches(self, file: TextFile) -> bool: ...

    def read(self, file: TextFile, hints: Hints) -> list[Block]: ...


# Siglent's header would pass for an ENA's, and a table matches anything.
_READERS: tuple[_Reader, ...] = (
    *(citi, keysight_fieldfox, keysight_pna, siglent),
    *(keysight_ena, anritsu, touchstone, titled_table),
)


@dataclass(frozen=True, eq=False)
class InstrumentFile:
    """The traces of one sweep, in the order of the file, and what is worth knowing of them."""

    format: str
    frequencies_hz: Real
    traces: list[Trace]
    notes: list[str]
    damage: list[str]
    unread: list[str]
    unfinished: bool


def instrument_reader(file: TextFile) -> _Reader:
    """The module that reads a file."""
    return next(reader for reader in _READERS if reader.matches(file))


def parse_instrument(file: TextFile, hints: Hints) -> InstrumentFile:
    """Read any instrument's file."""
    reader = instrument_reader(file)
    blocks = reader.read(file, hints)
    if hints.block is not None:
        if not 1 <= hints.block <= len(blocks):
            raise InputError(f"{file.name}: there is no block {hints.block}, only {len(blocks)}")
        blocks = [blocks[hints.block - 1]]
    if not blocks:
        raise InputError(f"{file.name}: it looks like {reader.NAME}, but holds no data")
    frequencies_hz = blocks[0].frequencies_hz
    if not all(np.array_equal(block.frequencies_hz, frequencies_hz) for block in blocks):
        raise InputError(
            f"{file.name}: its {len(blocks)} blocks have different frequencies. "
            f"Choose one with {option('block')}."
        )
    columns = [column for block in blocks for column in block.columns]
    traces = assemble(columns, file.name, hints.impedance_ohm or 50.0)
    names = {trace.name.lower() for trace in traces}
    unused = [f"the {c.part} of {c.name}" for c in columns if c.name.lower() not in names]
    if not traces:
        raise InputError(
            f"{file.name}: it holds only {', '.join(unused) or 'frequencies'}, which gives no "
            "reading, and no option can change that. Export magnitude and phase, or real and "
            f"imaginary parts. If the titles are wrong, correct them with {option('columns')}."
        )
    notes = [note for block in blocks for note in block.notes]
    if unread := [title for block in blocks for title in block.unread]:
        notes.append(f"Not read as traces: {', '.join(unread)}. See {option('columns')}.")
    notes += [f"Left out: {', '.join(unused)}."] * bool(unused)
    if hints.impedance_ohm is None and any(column.part == Part.RESISTANCE for column in columns):
        notes.append(f"Impedances are turned into reflections at 50 Ω. See {option('impedance')}.")
    notes += [
        f"{t.name} is zero or -200 dB throughout: it was not measured."
        for t in traces
        if is_blank(t)
    ]
    damage = [fault for block in blocks for fault in block.damage]
    notes = [f"Damaged: {fault}." for fault in damage] + notes + _gap_notes(frequencies_hz)
    sweep_hz, unfinished = rounded_frequencies(frequencies_hz), blocks[-1].unfinished
    return InstrumentFile(reader.NAME, sweep_hz, traces, notes, damage, unread, unfinished)


def is_blank(trace: Trace) -> bool:
    """Whether a trace holds the filler that instruments write for what they did not measure."""
    return trace.magnitudes is not None and bool(
        np.all(trace.magnitudes <= 1.01e-10) and np.ptp(trace.magnitudes) == 0
    )


def _gap_notes(frequencies_hz: Real) -> list[str]:
    """A jump in an otherwise even sweep."""
    steps = np.diff(frequencies_hz)
    if len(steps) < 4:
        return []
    usual = np.median(steps)
    if np.mean(np.isclose(steps, usual, rtol=1e-2)) < 0.7 or steps.max() <= 1.5 * usual:
        return []
    before, after = map(format_frequency, frequencies_hz[steps.argmax() :][:2])
    return [f"Rows may be missing: the sweep jumps from {before} to {after}."]
