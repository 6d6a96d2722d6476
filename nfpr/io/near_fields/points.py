"""A plain table of points with complex components, such as ``X  Y  Z  ExReal  ExImg …``."""

import math
import re
from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.parsing.columns import FREQUENCY_TITLES, Columns, spellings
from nfpr.io.parsing.header import column_key, find_header, titles_at
from nfpr.io.parsing.numbers import complex_number
from nfpr.io.parsing.table import Table, table_below
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import assemble, parse_title, read_column
from nfpr.units import LENGTH_UNITS

NAME = "table of points"
_TITLES = dict(FREQUENCY_TITLES)
for _axis in "xyz":
    _TITLES |= spellings(_axis, units=LENGTH_UNITS) | spellings(f"bare {_axis}", _axis)
_SYNONYMS = {"img": "im", "amp": "mag", "amplitude": "mag"}
_WORD = (
    "real|re|imaginary|imag|img|im|magnitude|mag|abs|amplitude|amp|db|phase|angle|ang|arg|deg|rad"
)
_COMPONENT = re.compile(rf"((?:{_WORD}){{0,3}})e([xyz])((?:{_WORD}){{0,3}})(?:vm)?")


def _component(title: str) -> re.Match[str] | None:
    return _COMPONENT.fullmatch(column_key(title).replace("_", ""))


def _header(file: TextFile) -> tuple[int, str] | None:
    return find_header(file, lambda title: column_key(title) in _TITLES or bool(_component(title)))


def matches(file: TextFile) -> bool:
    """Whether a header has x, y and a component of E, and is not that of a scan table."""
    if file.find(r".{0,400}?e[_ ]?[xyz]", stop=file.head) is None or not (header := _header(file)):
        return False
    titles = titles_at(file, *header)[0]
    stems = {column_key(title).partition("_")[0] for title in titles}
    return {"x", "y"} <= stems and "px" not in stems and any(map(_component, titles))


def read(file: TextFile) -> NearField:
    """The components that the table has. Without a column z, the points lie on a plane."""
    index, delimiter = _header(file) or (0, ",")
    columns = Columns(table := table_below(file, index, delimiter=delimiter), _TITLES)
    columns.refuse_near_miss("frequency", "^(freq|f$)", "frequency_hz or frequency_ghz")
    lacks_unit = "x" not in columns
    names = [f"bare {axis}" if lacks_unit else axis for axis in "xyz"]
    for axis, name in zip("xyz", names, strict=True):
        if name not in columns and any(column_key(t).split("_")[0] == axis for t in table.titles):
            raise InputError(
                f"{file.name}: give x, y and z each a unit, as in {axis}_mm, or none of them. "
                f"The header has: {', '.join(table.titles)}"
            )
    unknown = np.full(len(table.lines), np.nan)
    positions = np.column_stack([columns.numbers(n) if n in columns else unknown for n in names])
    components = _components(table)
    field = of_components(
        columns.frequencies_hz() if "frequency" in columns else math.nan,
        positions,
        np.eye(3)[["xyz".index(axis) for axis in components]],
        np.column_stack([*components.values()]),
        table.lines,
    )
    unread = [t for t in table.titles if column_key(t) not in _TITLES and not _component(t)]
    notes = (f"These columns are not read: {', '.join(unread)}.",) * bool(unread)
    shown = {
        axis + "_m" * (not lacks_unit): values
        for axis, values in zip("xyz", field.positions_m.T, strict=True)
        if not np.isnan(values[0])
    }
    return replace(field, lacks_unit=lacks_unit, coordinates=shown, notes=notes)


def _components(table: Table) -> dict[str, Complex]:
    values, parts = {}, []
    for index, match in enumerate(map(_component, table.titles)):
        if match is None:
            continue
        words = [_SYNONYMS.get(word, word) for word in re.findall(_WORD, match[1] + match[3])]
        if part := parse_title(" ".join(["field", *words]))[1]:
            parts.append(read_column(table, index, match[2], part))
        elif words:
            raise InputError(f"{table.name}: {table.titles[index]} needs its unit, deg or rad")
        else:
            cells = [complex_number(cell) for cell in table.cells[:, index]]
            table.refuse(np.array([cell is None for cell in cells]), index, "is no complex number")
            values[match[2]] = np.array(cells, dtype=complex)
    if len({(part.name, part.part) for part in parts}) < len(parts):
        raise InputError(f"{table.name}: two columns hold the same part of a component. Keep one.")
    is_real = not parts and not any(column.imag.any() for column in values.values())
    values |= {t.name: t.values for t in assemble(parts, table.name) if t.kind == "complex"}
    if lacking := [*values] if is_real else [p.name for p in parts if p.name not in values]:
        raise InputError(
            f"{table.name}: E{lacking[0]} needs its real and imaginary parts, or its magnitude and "
            "phase. For magnitudes alone, use a campaign with the key table."
        )
    return values
