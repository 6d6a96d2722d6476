"""An HFSS report of fields, exported as CSV.

A variable has a column of its own, or stands in the titles: ``re(rEPhi) [V] - Phi='90deg'``.
"""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.errors import InputError
from nfpr.io.parsing.columns import DEGREES, FREQUENCY_TITLES, Columns, spellings
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import Table, parse_table
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import assemble, titled_columns
from nfpr.units import LENGTH_UNITS

_TITLES = FREQUENCY_TITLES | spellings("theta", units=DEGREES) | spellings("phi", units=DEGREES)
for _axis in "xyz":
    _TITLES |= spellings(_axis, units=LENGTH_UNITS | {"meter": 1.0})
_SETTING = re.compile(r"([\w$]+)='([^']*)'")
_QUANTITY = re.compile(r"([-+]?[\d.]*\d(?:e[-+]?\d+)?)\s*([a-z]*)", re.IGNORECASE)


class Report(NamedTuple):
    """One row for each point and frequency.

    Attributes:
        variables: Those of frequency, theta, phi, x, y and z that it has, in base units.
        components: By their names in lower case, without the prefix.
    """

    name: str
    variables: dict[str, Real]
    components: dict[str, Complex]
    lines: Integer

    def numbers(self, *names: str) -> Real:
        """Some variables, which it must have."""
        if missing := [name for name in names if name not in self.variables]:
            raise InputError(
                f"{self.name}: the report does not state {missing[0].title()} with its unit. "
                "Export it with a separate column for each variable."
            )
        return np.array([self.variables[name] for name in names])


def read_report(file: TextFile, prefix: str, components: str) -> Report:
    """The fields whose names are ``prefix`` and one of ``components``, a regular expression."""

    def is_component(title: str) -> bool:
        return bool(re.search(rf"\({prefix}(?:{components})\)", title, re.IGNORECASE))

    table = parse_table(
        file,
        lambda t: is_component(t) or column_key(t) in _TITLES,
        f"coordinates and {prefix} columns",
    )
    variations: dict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    for index, title in enumerate(table.titles):
        if is_component(title):
            variations[tuple(_SETTING.findall(title))].append(index)
    fields = [_complex(table, indices, prefix) for indices in variations.values()]
    if not fields or not all(field and field.keys() == fields[0].keys() for field in fields):
        raise InputError(
            f"{file.name}: each component, such as {prefix}Theta and {prefix}Phi, needs re() and "
            f"im(), or mag() or dB() with ang_deg(). The header has: {', '.join(table.titles[:12])}"
        )
    _refuse_other_sweeps(table, [dict(settings) for settings in variations])
    columns, rows = Columns(table, _TITLES), len(table.lines)
    quantities = {quantity for quantity, _ in _TITLES.values()}
    own = {name: columns.numbers(name) for name in quantities if name in columns}
    parts = [_stated(dict(settings), rows) | own for settings in variations]
    return Report(
        file.name,
        {k: np.concatenate([p[k] for p in parts]) for k in parts[0] if all(k in p for p in parts)},
        {name: np.concatenate([field[name] for field in fields]) for name in fields[0]},
        np.tile(table.lines, len(parts)),
    )


def _complex(table: Table, indices: list[int], prefix: str) -> dict[str, Complex]:
    """The components in some columns. None at all if one of them is not complex."""
    parts, unread = titled_columns(table, indices)
    traces = assemble(parts, table.name)
    if unread or any(trace.kind != "complex" or "'" in trace.name for trace in traces):
        return {}
    return {trace.name[len(prefix) :].lower(): trace.values for trace in traces}


def _stated(settings: dict[str, str], rows: int) -> dict[str, Real]:
    """The known variables among those of a title."""
    found = {}
    for name, text in settings.items():
        match = _QUANTITY.fullmatch(text)
        if (
            match
            and match[1].count(".") < 2
            and (key := column_key(f"{name} {match[2]}")) in _TITLES
        ):
            quantity, factor = _TITLES[key]
            found[quantity] = np.full(rows, float(match[1]) * factor)
    return found


def _refuse_other_sweeps(table: Table, variations: list[dict[str, str]]) -> None:
    """A parameter of the design that changes makes several antennas of one report."""
    swept = [
        name
        for name, text in variations[0].items()
        if not _stated({name: text}, 1) and any(other.get(name) != text for other in variations)
    ]
    for index, title in enumerate(table.titles):
        is_variable = "(" not in title and column_key(title) not in _TITLES and title[:1] != "_"
        if (
            is_variable
            and "=" not in title
            and 1 < len(set(table.cells[:, index])) <= len(table.lines) // 2
        ):
            swept.append(title)
    if swept:
        raise InputError(f"{table.name}: {swept[0]} is swept. Export one of its values.")
