"""Small CSV tables by frequency: channel calibration, and a reference antenna's gain."""

from pathlib import Path

import numpy as np

from nfpr.io.parsing.columns import FREQUENCY_TITLES, VALUE_TITLES, Columns, spellings
from nfpr.io.parsing.text import read_text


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


def read_gain(path: Path) -> dict[float, float]:
    """The gain in dBi at each frequency."""
    titles = FREQUENCY_TITLES | spellings("gain", units={"dbi": 1, "db": 1})
    columns = Columns.read(read_text(path), titles, "the columns frequency_hz, gain_dbi")
    return dict(
        zip(columns.frequencies_hz().tolist(), columns.numbers("gain").tolist(), strict=True)
    )
