"""The columns that say under what conditions a row was read: the antenna's state, and the time."""

from datetime import datetime
from typing import Any

import numpy as np

from nfpr.arrays import Labels, Real
from nfpr.errors import InputError
from nfpr.io.parsing.columns import DEGREES, Columns, spellings
from nfpr.io.parsing.table import Table

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
CONDITIONS = (
    spellings("state", "state", "beam")
    | spellings("time", "time", "elapsed", units=_SECONDS)
    | spellings("date")
    | spellings("clock", "time")
    | spellings("stamp", "timestamp", "time_stamp", "datetime", "date_time")
    | spellings("order", "order", "sequence")
)
for _angle in ("theta", "phi"):
    _stems = (f"{word}_{_angle}" for word in ("commanded", "steer", "beam"))
    CONDITIONS |= spellings(f"commanded_{_angle}", *_stems, units=DEGREES)

_DAYS = ("%Y-%m-%d ", "%Y/%m/%d ", "%d.%m.%Y ", "%d/%m/%Y ", "%m/%d/%Y ", "%d %b %Y ", "")
_CLOCKS = ("%H:%M:%S", "%H:%M:%S.%f", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_DAY_S = 86400.0


def conditions_of(table: Table) -> dict[str, Real | Labels]:
    """Those of ``state``, ``time``, ``commanded_theta`` and ``commanded_phi`` that a table has."""
    columns = Columns(table, CONDITIONS)
    angles = [name for name in ("commanded_theta", "commanded_phi") if name in columns]
    found: dict[str, Real | Labels] = {name: columns.numbers(name) for name in angles}
    if "state" in columns:
        found["state"] = columns.labels("state")
    if "time" in columns:
        found["time"] = columns.numbers("time")
    elif "stamp" in columns or "clock" in columns:
        found["time"] = _stamps_s(columns, "stamp" if "stamp" in columns else "clock")
    elif "order" in columns:
        found["time"] = columns.numbers("order")
    return found


def state_fields(conditions: dict[str, Real | Labels], owner: str) -> dict[str, Any]:
    """A scan's ``states`` and ``commanded_deg``. Commanded angles alone name their states."""
    states, theta = conditions.get("state"), conditions.get("commanded_theta")
    if theta is None:
        if "commanded_phi" in conditions:
            raise InputError(f"{owner}: commanded_phi_deg needs commanded_theta_deg beside it")
        return {"states": states}
    pairs = np.column_stack([theta, conditions.get("commanded_phi", 0 * theta)]) + 0.0  # No −0.
    angles, index = np.unique(pairs, axis=0, return_inverse=True)
    if states is None:
        states = np.array([f"t{theta:g}_p{phi:g}" for theta, phi in angles])[index]
    commanded: dict[str, tuple[float, float]] = {}
    for state, number in dict.fromkeys(zip(states.tolist(), index.tolist(), strict=True)):
        if state in commanded:
            raise InputError(f"{owner}: the state {state!r} has two commanded directions")
        commanded[state] = tuple(angles[number].tolist())
    return {"states": states, "commanded_deg": commanded}


def _stamps_s(columns: Columns, quantity: str) -> Real:
    """Dates and times, or times of day, as seconds."""
    texts = columns.labels(quantity)
    if not any(":" in text for text in texts):
        numbers = columns.numbers(quantity)
        # A spreadsheet holds a date as the days since 1900, and no scan takes under 30 seconds.
        return numbers * (_DAY_S if 3e4 < numbers[0] < 8e4 and np.ptp(numbers) < 30 else 1)
    if quantity == "clock" and "date" in columns:
        texts = np.char.add(np.char.add(columns.labels("date"), " "), texts)
    distinct, index = np.unique(texts, return_inverse=True)
    readings, unread = [], np.ones(len(distinct), dtype=bool)
    for form in (None, *(day + clock for day in _DAYS for clock in _CLOCKS)):
        if np.isnan(_seconds(distinct[index[0]], form)):
            continue
        seconds = np.array([_seconds(text, form) for text in distinct])
        if not (unread := np.isnan(seconds)).any():
            # A clock without a date starts again at midnight.
            has_date = form is None or "%Y" in form
            readings.append(
                seconds[index] if has_date else np.unwrap(seconds[index], period=_DAY_S)
            )
    if not readings:
        columns.refuse(unread[index], quantity, "is no time such as 2026-03-14 09:30:00")
    # Where day and month could be exchanged, a scan takes the shorter time.
    return min(readings, key=np.ptp)


def _seconds(text: str, form: str | None) -> float:
    try:
        moment = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    offset = moment.utcoffset()
    since = moment.replace(tzinfo=None) - datetime(2000, 1, 1)
    return since.total_seconds() - (offset.total_seconds() if offset else 0)
