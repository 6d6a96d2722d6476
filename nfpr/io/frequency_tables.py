"""Small tables by frequency: channel calibration, gains, losses, powers and reflections."""

import re
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.instruments import parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing.columns import FREQUENCY_TITLES, VALUE_TITLES, Columns, Vocabulary, spellings
from nfpr.io.parsing.header import first_row
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.satenv import export_header, export_table
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import read_text
from nfpr.units import decibels

_GAINS = ("gain", "realised_gain", "realized_gain", "antenna_gain")
_LEVELS = {
    "gain": spellings("gain", *_GAINS, units={"dbi": 1, "db": 1})
    | spellings("factor", "af", "antenna_factor", units={"db_m": 1, "db_1_m": 1}),
    "efficiency": spellings("efficiency", "efficiency", "total_efficiency", units={"db": 1})
    | spellings("percent", "efficiency_percent", "efficiency_pct")
    | spellings("percent", "efficiency", units={"linear": 100}),
    "loss": spellings("loss", "loss", "cable_loss", units={"db": 1}),
    "power": spellings("power", units={"dbm": 1}),
    "uncertainty": spellings("uncertainty", units={"db": 1}),
}
_NO_REFLECTION = r"gain|factor|efficiency|power|insertion|cable|^loss|dbi|dbm|directivity"
# G = (f / 1 MHz)² / AF² less this many dB, for a load of 50 Ω.
_FACTOR_TO_GAIN_DB = 29.774


def read_calibration(path: Path, channels: list[str]) -> dict[str, dict[float, complex]]:
    """The factor of each channel at each frequency."""
    titles = FREQUENCY_TITLES | VALUE_TITLES | spellings("channel")
    expected = "the columns frequency_hz, channel, magnitude_db, phase_deg"
    columns = Columns.read(read_text(path), titles, expected)
    labels, (values, _) = columns.labels("channel"), columns.values()
    columns.refuse(
        ~np.isin(labels, channels), "channel", f"is not one of the probe's: {', '.join(channels)}"
    )
    factors: dict[str, dict[float, complex]] = {}
    for row, (label, frequency_hz) in enumerate(zip(labels, columns.frequencies_hz(), strict=True)):
        if frequency_hz in factors.setdefault(str(label), {}):
            columns.refuse(
                np.arange(len(labels)) == row, "channel", "is repeated at this frequency"
            )
        factors[label][float(frequency_hz)] = complex(values[row])
    return factors


def read_certificate(path: Path) -> dict[str, dict[float, float]]:
    """Those of ``gain``, ``efficiency`` and ``uncertainty`` that a standard's table has."""
    vocabulary = _LEVELS["gain"] | _LEVELS["efficiency"] | _LEVELS["uncertainty"]
    columns = _columns(path, vocabulary, "gain_dbi or efficiency_db")
    kinds = {"gain": "factor", "efficiency": "percent", "uncertainty": ""}
    return {
        q: _levels(columns, q) for q, other in kinds.items() if q in columns or other in columns
    }


def read_levels(path: Path, quantity: str) -> dict[float, float]:
    """One of the ``_LEVELS`` at each frequency, in dB. Antenna factors become gains."""
    return _levels(_columns(path, _LEVELS[quantity], next(iter(_LEVELS[quantity]))), quantity)


def _columns(path: Path, titles: Vocabulary, usual: str) -> Columns:
    """The table of a CSV file, or of MVG's ``.ref``, whose columns are named one to a line."""
    file = read_text(path)
    # SatEnv's export begins with its number of axes, and its titles have no units.
    if file.lines[0].strip(' \t,;"') == "1" and (header := export_header(file)):
        units = {"frequency": "frequency_hz", "efficiency": "efficiency_linear"}
        return Columns(export_table(file, header).renamed(units), FREQUENCY_TITLES | titles)
    named = re.findall(
        r'^"?(\d)\w\w column *= *(?:reference )?([^"\t;,\n]+)', file.text, re.I | re.M
    )
    if not named or (first := first_row(file)) is None:
        return Columns.read(file, FREQUENCY_TITLES | titles, f"the columns frequency_hz, {usual}")
    if [int(number) for number, _ in named] != [*range(1, len(named) + 1)]:
        raise InputError(f"{path}: its lines such as 1st column=frequency are not in order")
    # The file ends with a line that holds one number.
    rows = [n for n, line in enumerate(file.lines) if len(split_numbers(line) or ()) > 1]
    table = table_below(
        file, first - 1, rows[-1] + 1 if rows else None, titles=[title for _, title in named]
    )
    return Columns(table, FREQUENCY_TITLES | titles)


def _levels(columns: Columns, quantity: str) -> dict[float, float]:
    sweep_hz = columns.frequencies_hz()
    columns.refuse(sweep_hz <= 0, "frequency", "is not positive")
    if quantity == "efficiency" and "percent" in columns and quantity not in columns:
        columns.refuse(columns.numbers("percent") <= 0, "percent", "is not positive")
        levels = decibels(columns.numbers("percent") / 100) / 2
    elif quantity == "gain" and "factor" in columns and quantity not in columns:
        levels = decibels(sweep_hz / 1e6) - columns.numbers("factor") - _FACTOR_TO_GAIN_DB
    else:
        levels = columns.numbers(quantity)
    by_frequency = dict(zip(sweep_hz.tolist(), levels.tolist(), strict=True))
    is_other = levels != [by_frequency[hz] for hz in sweep_hz.tolist()]
    columns.refuse(is_other, "frequency", "comes again, with another value")
    return by_frequency


def read_reflection(path: Path) -> dict[float, float]:
    """|S11| in dB at each frequency, from an instrument's file."""
    file = parse_instrument(read_text(path), Hints())
    traces = [trace for trace in file.traces if trace.magnitudes is not None]
    named = [trace for trace in traces if "s11" in trace.name.lower()]
    unlike = rf"s(\d)(?!\1)\d|{_NO_REFLECTION}"
    others = [trace for trace in traces if not re.search(unlike, trace.name.lower())]
    if len(chosen := named[:1] or others) != 1:
        names = ", ".join(trace.name for trace in traces) or "no magnitudes"
        raise InputError(f"{path}: there is no trace S11. The file holds {names}")
    levels_db = decibels(chosen[0].values)
    return dict(zip(file.frequencies_hz.tolist(), levels_db.tolist(), strict=True))
