"""NSI2000's listing of a planar near field: a free header, then a block for each polarisation."""

import math
import re

import numpy as np

from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField
from nfpr.io.parsing.columns import Columns, spellings
from nfpr.io.parsing.header import ANNOUNCEMENT
from nfpr.io.parsing.nsi import NUMBER, beam_frequencies, listed_block, number_of
from nfpr.io.parsing.text import TextFile
from nfpr.units import FREQUENCY_UNITS, LENGTH_UNITS

NAME = "NSI planar listing"
_BLOCK = rf"[xy]\s*\(\w+\).{{0,80}}?phase\W*(?:deg\W*)?(?:pol-([12])\W*)?{ANNOUNCEMENT}"
_TITLES = spellings("x", units=LENGTH_UNITS) | spellings("y", units=LENGTH_UNITS)
_TITLES |= spellings("magnitude_db", "amp", "amp_db") | spellings("phase", "phase", "phase_deg")


def matches(file: TextFile) -> bool:
    """Whether columns of x, y, amplitude and phase are announced."""
    return file.find(_BLOCK, stop=file.head) is not None


def read(file: TextFile) -> NearField:
    """Pol-1 is Ex and Pol-2 is Ey, in dB and degrees."""
    found = {n: re.search(_BLOCK, line, re.I) for n, line in enumerate(file.lines) if "(" in line}
    probes = {n: int(match[1] or 1) for n, match in found.items() if match}
    text = file.text.lower()
    stated = re.findall(r"probe-\d:\s*([^,\n]*)", text)
    taus = [number_of(tau) for tau in re.findall(rf"tau\s*=\s*{NUMBER}", text)]
    if any(taus) or not all(kind.startswith("lin") for kind in stated):
        raise InputError(f"{file.name}: its probe is turned or circular. Export Linear, Tau = 0.")
    sweep_hz = _sweep_hz(text)
    blocks, counts = [], dict.fromkeys(probes.values(), 0)
    for start, probe in probes.items():
        columns = Columns(listed_block(file, start)[0], _TITLES)
        points = np.column_stack([columns.numbers("x"), columns.numbers("y")])
        size, frequency_hz = len(points), sweep_hz[counts[probe] % len(sweep_hz)]
        counts[probe] += 1
        blocks.append(
            (
                np.full(size, frequency_hz),
                np.column_stack([points, np.full(size, _distance_m(text))]),
                np.tile(np.eye(3)[probe - 1], (size, 1)),
                columns.values()[0],
                columns.table.lines,
            )
        )
    if set(counts.values()) != {len(sweep_hz)}:
        raise InputError(
            f"{file.name}: its header gives {len(sweep_hz)} frequencies, and it has "
            f"{max(counts.values())} blocks of a polarisation. Export one beam to each file."
        )
    sizes = [len(block[0]) for block in blocks]
    planned = [*map(int, re.findall(r"#pts\s*=\s*(\d+)", text.partition("measured data")[2])[:2])]
    notes = []
    if min(sizes) < (full := math.prod(planned) if len(planned) == 2 else max(sizes)):
        notes.append(f"A block has only {min(sizes)} of the scan's {full} points.")
    if len(counts) == 1:
        notes.append(
            f"Its one polarisation is taken as E{'xy'[min(counts) - 1]}, whatever a Pol axis reads."
        )
    hz, positions_m, along, values, lines = map(np.concatenate, zip(*blocks, strict=True))
    axes = {"x_m": positions_m[:, 0], "y_m": positions_m[:, 1]}
    return NearField(hz, positions_m, along, values, lines, coordinates=axes, notes=tuple(notes))


def _sweep_hz(text: str) -> list[float]:
    """The distinct frequencies of the table of beams, or else of lines that state one."""
    stated = re.findall(rf"frequency\s*[=:]\s*{NUMBER}\s*([kmg]?hz)", text)
    found = beam_frequencies(text) or [number_of(n) * FREQUENCY_UNITS[unit] for n, unit in stated]
    return [*dict.fromkeys(found)] or [math.nan]


def _distance_m(text: str) -> float:
    match = re.search(rf"probe-to-\w+ (?:spacing|distance)\s*[=:]\s*{NUMBER}\s*([a-z]+)", text)
    return number_of(match[1]) * LENGTH_UNITS.get(match[2], math.nan) if match else math.nan
