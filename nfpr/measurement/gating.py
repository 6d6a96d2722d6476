"""A time gate: in a coherent sweep, an echo arrives later than the direct wave."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from nfpr.arrays import Complex, Integer, Real
from nfpr.constants import SPEED_OF_LIGHT_M_S
from nfpr.errors import InputError
from nfpr.measurement.scan import Scan
from nfpr.units import decibels, format_frequency

# A Hann window's main lobe takes four cells of delay, and as many must be left for the echoes.
_FEWEST_FREQUENCIES = 8
_DELAYS_PER_CELL = 8
# Frequencies that were rounded when they were saved leave steps that differ by less than this.
_UNEVEN = 0.1


@dataclass(frozen=True, eq=False)
class Gate:
    """What a gate did. Delays count from each row's direct path.

    Attributes:
        before, after: The power of all rows at each delay, against the direct path's.
        removed_db: The share of the readings' power that was taken out.
    """

    start_s: float
    stop_s: float
    delays_s: Real
    before: Real
    after: Real
    removed_db: float


def gated(scan: Scan, placing: str) -> tuple[Scan, Gate, dict[float, float]]:
    """The Wiener estimate of what arrives within the gate, given the power at each delay.

    Unlike a window, it keeps the ends of the band. ``placing`` is ``auto``, or ``START,STOP``.

    Returns:
        The scan, the gate, and at each frequency the RD in dB that it cuts from the direct path.
    """
    rows, sweep_hz = _by_frequency(scan), scan.sweep_hz - scan.sweep_hz.mean()
    period_s, count = 1 / np.median(np.diff(sweep_hz)), _DELAYS_PER_CELL * len(sweep_hz)
    delays_s = (np.arange(count) - count // 2) * period_s / count
    waves = np.exp(-2j * np.pi * np.outer(sweep_hz, delays_s))
    windowed = waves.conj() * np.hanning(len(sweep_hz) + 2)[1:-1, None]

    def powers(readings: Complex) -> Real:
        return np.vecdot(windowed.T, (readings.conj().T @ readings @ windowed).T).real.clip(0)

    readings = scan.readings[rows]
    parts = np.array_split(readings, readings.size // 100_000 + 1)
    peaks_s = delays_s[np.concatenate([np.abs(part @ windowed).argmax(axis=1) for part in parts])]
    direct_s = _direct(peaks_s, scan.positions_m[rows[:, 0]], readings, period_s)
    turns = np.exp(2j * np.pi * np.outer(direct_s, sweep_hz))
    before = powers(readings := readings * turns)
    lobe_s = delays_s[_main_lobe(before)]
    start_s, stop_s = lobe_s if placing == "auto" else _ends(placing, period_s)
    density = before / before.max() + 1e-12  # The floor keeps the system regular without noise.

    def within(first_s: float, last_s: float) -> Complex:
        inside = (first_s <= delays_s) & (delays_s <= last_s)
        wanted, whole = ((waves * each) @ waves.conj().T for each in (density * inside, density))
        return readings @ np.linalg.solve(whole.T, wanted.T)

    kept, direct = within(start_s, stop_s), within(min(start_s, lobe_s[0]), max(stop_s, lobe_s[1]))
    cuts_db = decibels(np.linalg.norm(direct - kept, axis=0) / np.linalg.norm(direct, axis=0))
    removed_db = 20 * np.log10(np.linalg.norm(readings - kept) / np.linalg.norm(readings))
    values = np.empty(len(scan), dtype=complex)
    values[rows] = kept / turns
    before, after = before / before.max(), powers(kept) / before.max()
    gate = Gate(float(start_s), float(stop_s), delays_s, before, after, float(removed_db))
    return (
        replace(scan, readings=values),
        gate,
        dict(zip(scan.sweep_hz.tolist(), cuts_db.tolist(), strict=True)),
    )


def _by_frequency(scan: Scan) -> Integer:
    """The rows, with a line for each place and a column for each frequency."""
    if not scan.has_phase or len(np.unique(scan.group_numbers)) > max(len(scan.state_names), 1):
        raise InputError(f"{scan.name}: a time gate needs a fully coherent sweep")
    if (count := len(scan.sweep_hz)) < _FEWEST_FREQUENCIES:
        raise InputError(
            f"{scan.name}: a time gate needs {_FEWEST_FREQUENCIES} frequencies or more, not {count}"
        )
    steps_hz = np.diff(scan.sweep_hz)
    if np.ptp(steps_hz) > _UNEVEN * steps_hz.min():
        raise InputError(
            f"{scan.name}: a time gate needs equal steps of frequency, and these run from "
            f"{format_frequency(steps_hz.min())} to {format_frequency(steps_hz.max())}. "
            "Gate each evenly swept band on its own, or leave the gate out."
        )
    places = np.c_[scan.positions_m, scan.polarisations, scan.group_numbers].round(7)
    columns = [np.flatnonzero(scan.frequencies_hz == hz) for hz in scan.sweep_hz]
    columns = [rows[np.lexsort(places[rows].T)] for rows in columns]
    if not all(np.array_equal(places[rows], places[columns[0]]) for rows in columns):
        raise InputError(f"{scan.name}: a time gate needs the same stops at every frequency")
    return np.column_stack(columns)


def _direct(peaks_s: Real, positions_m: Real, readings: Complex, period_s: float) -> Real:
    """The delays of one point source that fit the rows' peaks. A weak row may peak at an echo."""
    weights = np.linalg.norm(readings, axis=1)
    strongest, cell = weights.argmax(), 1 / readings.shape[1]
    points, peaks = positions_m / SPEED_OF_LIGHT_M_S / period_s, peaks_s / period_s

    def delays(values: Real) -> Real:
        paths = np.linalg.norm(points - values[1:], axis=1)
        return values[0] + paths - paths[strongest]

    def misses(values: Real) -> Real:
        return ((delays(values) - peaks + 0.5) % 1 - 0.5) * weights / weights.max() / cell

    start = np.r_[peaks[strongest], 0, 0, 0]
    return period_s * delays(least_squares(misses, start, loss="cauchy").x)


def _main_lobe(powers: Real) -> list[int]:
    """The first minimum on either side of the peak."""
    peak = int(powers.argmax())
    left, right = (np.diff(side, append=np.inf) > 0 for side in (powers[peak::-1], powers[peak:]))
    return [peak - int(left.argmax()), peak + int(right.argmax())]


def _ends(placing: str, period_s: float) -> Real:
    number = r"\s*([-+]?\d*\.?\d+)\s*"
    if not (match := re.fullmatch(rf"{number}(?:ns)?,{number}ns", placing)):
        raise InputError(
            f"the time gate {placing!r} must be auto, or a start and a stop time relative to the "
            "direct path, as in -0.4ns,0.6ns"
        )
    ends_s = 1e-9 * np.array(match.groups(), dtype=float)
    if not -period_s / 2 < ends_s[0] < 0 < ends_s[1] < period_s / 2:
        raise InputError(
            f"the time gate {placing} must include the direct path at 0 ns, and lie within the "
            f"±{5e8 * period_s:.3g} ns that the sweep's step resolves"
        )
    return ends_s
