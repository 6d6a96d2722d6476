"""A probe's calibration as a table."""

import numpy as np
import pandas as pd

from nfpr.measurement.probe import Probe
from nfpr.units import decibels, format_frequency


def calibration_table(probe: Probe) -> pd.DataFrame:
    """One row for each frequency and channel, with standard deviations."""
    rows = []
    for frequency_hz, found in probe.calibrations.items():
        factors = found.mixing.diagonal()
        spreads = found.mixing_uncertainty.diagonal() / np.abs(factors) / np.sqrt(2)
        leaks = np.abs(found.mixing - np.diag(factors)).max(axis=1) / np.abs(factors)
        shifts_mm = 1e3 * np.linalg.norm([found.shifts_m, found.shift_uncertainty_m], axis=2)
        rows += [
            {
                "Frequency": format_frequency(frequency_hz),
                "Channel": channel,
                "Gain": f"{decibels(factors[n]):+.2f} ± {decibels(1 + spreads[n]):.2f} dB",
                "Phase": f"{np.angle(factors[n], deg=True):+.2f} ± {np.degrees(spreads[n]):.2f}°",
                "Coupling": f"{decibels(leaks[n]):.1f} dB" if leaks[n] else "none",
                "Shift": _fitted(shifts_mm[0, n], shifts_mm[1, n], ".2f", " mm"),
                "Turn": _fitted(found.turns_deg[n], found.turn_uncertainty_deg[n], "+.2f", "°"),
            }
            for n, channel in enumerate(probe.channels)
        ]
    return pd.DataFrame(rows)


def _fitted(value: float, spread: float, form: str, unit: str) -> str:
    """A place or a turn stays exactly zero unless the scan asks for another."""
    return f"{value:{form}} ± {spread:.2f}{unit}" if value else "not determined"
