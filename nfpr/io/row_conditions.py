"""The columns that say under what conditions a row was read: the antenna's state, and the time."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import numpy as np

from nfpr.arrays import Labels, Mask, Real
from nfpr.errors import InputError
from nfpr.io.parsing.columns import DEGREES, Columns, Vocabulary, spellings
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.table import Table

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
ROW_CONDITIONS = ("time", "state", "commanded_theta", "commanded_phi")
CONDITIONS = (
    spellings("state", "state", "beam")
    | spellings("time", "time", "elapsed", units=_SECONDS)
    | spellings("date")
    | spellings("clock", "time")
    | spellings("stamp", "timestamp", "time_stamp", "datetime", "date_time")
    | spellings("order", "order", "sequence")
)
_COMMANDED: Vocabulary = {}
for _angle in ("theta", "phi"):
    _stems = (f"{word}_{_angle}" for word in ("commanded", "steer", "beam"))
    _COMMANDED |= spellings(f"commanded_{_angle}", *_stems, units=DEGREES)
CONDITIONS |= _COMMANDED

_DAYS = ["%Y-%m-%d ", "%Y/%m/%d ", "%d.%m.%Y ", "%d/%m/%Y ", "%m/%d/%Y ", "%d %b %Y ", "%d-%b-%Y "]
_DAYS += [day.replace("%Y", "%y") for day in _DAYS[2:]]
_CLOCKS = ("%H:%M:%S", "%H:%M:%S.%f", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_DAY_S = 86400.0
# Each way to write a time, and the period after which it starts again.
_FORMS: dict[str | None, float] = dict.fromkeys([None, *(d + c for d in _DAYS for c in _CLOCKS)], 0)
_FORMS |= dict.fromkeys(_CLOCKS, _DAY_S)
_FORMS["%M:%S.%f"] = 3600
# Up to this share of the rows may take their time from their neighbours.
_MOST_GAPS = 0.1


@contextmanager
def optional(notes: list[str], what: str) -> Iterator[None]:
    """Turn a fault in an optional column into a note."""
    try:
        yield
    except InputError as error:
        notes.append(f"{str(error).rstrip('.')}. The scan is read without {what}.")


def conditions_of(table: Table, notes: list[str]) -> dict[str, Real | Labels]:
    """Those of the ``ROW_CONDITIONS`` that a table has.

    What cannot be read is left out, and gets a line in ``notes``.
    """
    places: dict[str, list[int]] = {}
    for column, title in enumerate(table.titles):
        if entry := CONDITIONS.get(column_key(title)):
            places.setdefault(entry[0], []).append(column)
    found: dict[str, Real | Labels] = {}
    angles = [name for name in ("commanded_theta", "commanded_phi") if name in places]
    if angles:
        with optional(notes, "commanded directions"):
            columns = Columns(table, _COMMANDED)
            found |= {name: columns.numbers(name) for name in ("commanded_theta", *angles)}
    # Directions that are no numbers still tell the states apart.
    naming = places.get("state") or [places[name][0] for name in angles if not found]
    if naming and (states := _states(table, naming, notes)) is not None:
        found["state"] = states
    for column in (n for kind in ("time", "stamp", "clock", "order") for n in places.get(kind, ())):
        with optional(notes, "that column"):
            return found | {"time": _times_s(table, column, places.get("date", []), notes)}
    return found


def _texts(table: Table, columns: list[int], separator: str) -> Labels:
    cells = zip(*(table.cells[:, column] for column in columns), strict=True)
    return np.array(
        [separator.join(filter(None, (c.strip().removeprefix("'") for c in row))) for row in cells]
    )


def _states(table: Table, columns: list[int], notes: list[str]) -> Labels | None:
    """Rows without a name stay apart from all others, since they may belong to any."""
    states = _texts(table, columns, "_")
    if (blank := states == "").all():
        return None
    if blank.any():
        notes.append(
            f"{_place(table, columns[0], blank)} name no state, and form the state 'unnamed'."
        )
    return np.where(blank, "unnamed", states)


def _place(table: Table, column: int, rows: Mask) -> str:
    return (
        f"{table.name}, column {table.titles[column]}: {rows.sum()} of the rows, from "
        f"{table.row_word} {table.lines[rows.argmax()]} on,"
    )


def state_fields(
    conditions: dict[str, Real | Labels], owner: str, notes: list[str]
) -> dict[str, Any]:
    """A scan's ``states`` and ``commanded_deg``. Commanded angles alone name their states."""
    states, theta = conditions.get("state"), conditions.get("commanded_theta")
    if theta is None:
        return {"states": states}
    pairs = np.column_stack([theta, conditions.get("commanded_phi", 0 * theta)]) + 0.0  # No −0.
    angles, index = np.unique(pairs, axis=0, return_inverse=True)
    index = index.ravel()  # NumPy 2.0.0 gives it a second axis.
    names = np.array([f"t{theta:g}_p{phi:g}" for theta, phi in angles])[index]
    if states is None:
        states = names
    elif len(set(zip(states, names, strict=True))) > len(set(states)):
        notes.append(
            f"{owner}: a state has two commanded directions, so each is a state of its own."
        )
        states = np.char.add(np.char.add(states, "_"), names)
    numbers = dict(zip(states.tolist(), index.tolist(), strict=True))
    commanded = {state: tuple(angles[number].tolist()) for state, number in numbers.items()}
    return {"states": states, "commanded_deg": commanded}


def _times_s(table: Table, column: int, dates: list[int], notes: list[str]) -> Real:
    """Numbers, dates and times, or times of day, as seconds."""
    kind, factor = CONDITIONS[column_key(table.titles[column])]
    try:
        seconds = factor * table.numbers(column, may_be_infinite=True)
    except InputError:
        texts = _texts(table, [column], "")
        if any(":" in text for text in texts):
            seconds = _stamps_s(
                _texts(table, [*dates[:1], column], " ") if kind == "clock" else texts
            )
        else:
            numbers = (split_numbers(text.replace(",", ".")) or [] for text in texts)
            seconds = factor * np.array([n[0] if len(n) == 1 else np.nan for n in numbers])
    else:
        known = seconds[np.isfinite(seconds)]
        # A spreadsheet holds a date as the days since 1900, and no scan takes under 30 seconds.
        if (
            kind in ("stamp", "clock")
            and known.size
            and 3e4 < known[0] < 8e4
            and np.ptp(known) < 30
        ):
            seconds = seconds * _DAY_S
    if (gaps := ~np.isfinite(seconds)).mean() > _MOST_GAPS:
        example = "running number" if kind == "order" else "time such as 2026-03-14 09:30:00"
        table.refuse(gaps, column, f"is no {example}")
    if gaps.any():
        notes.append(f"{_place(table, column, gaps)} have no time, and take their neighbours'.")
        seconds[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), seconds[~gaps])
    return seconds


def _stamps_s(texts: Labels) -> Real:
    """The times in the form that reads the most of them. The others are NaN."""
    distinct, index = np.unique(texts, return_inverse=True)
    readings = [np.full(len(texts), np.nan)]
    for form, period_s in _FORMS.items():
        if all(np.isnan(_seconds(text, form)) for text in distinct[:: 1 + len(distinct) // 5]):
            continue
        seconds = np.array([_seconds(text, form) for text in distinct])[index]
        if period_s:
            known = ~np.isnan(seconds)
            seconds[known] = np.unwrap(seconds[known], period=period_s)
        readings.append(seconds)
    # Where day and month could be exchanged, a scan takes the shorter time.
    return min(readings, key=lambda s: (np.isnan(s).sum(), np.fmax.reduce(s) - np.fmin.reduce(s)))


def _seconds(text: str, form: str | None) -> float:
    try:
        moment = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    offset = moment.utcoffset()
    since = moment.replace(tzinfo=None) - datetime(2000, 1, 1)
    return since.total_seconds() - (offset.total_seconds() if offset else 0)
