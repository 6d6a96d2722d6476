"""TICRA ``.cut``: cuts whose |F|² is the directivity or the gain, with no stated frequency."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TextIO

import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import points_of
from nfpr.io.patterns.common import (
    UNIT_GAIN_W,
    even_step_deg,
    frequency_in,
    parts_of,
    table_from,
    write_rows,
)
from nfpr.io.patterns.ticra import THETA_PHI, check_components, components, radial_notes

_POLAR, _CONICAL = 1, 2
_LEVEL = re.compile(r"Level = (gain|realised gain|relative)")


class _Cut(NamedTuple):
    """``where`` is the kind of cut, its constant angle, and the start of the other."""

    line: int
    title: str
    where: tuple[float, float, float]
    points: np.ndarray


def matches(file: TextFile) -> bool:
    """Whether the file's first line of numbers is the header of a cut."""
    first = next(filter(None, map(split_numbers, file.lines[:5])), [])
    is_header = len(first) == 7 and first[5] in (1, 2) and first[6] in (2, 3)
    return is_header and all(number % 1 == 0 and number for number in (first[2], first[4]))


def read(file: TextFile) -> list[PatternTable]:
    """One table for each set of cuts. A title's frequency holds until another states one."""
    cursor, frequency_hz = Cursor(file), math.nan
    by_frequency: dict[float, list[_Cut]] = defaultdict(list)
    while cursor.peek():
        cut = _read_cut(cursor)
        if not math.isnan(stated_hz := frequency_in(cut.title)):
            frequency_hz = stated_hz
        by_frequency[frequency_hz].append(cut)
    tables = []
    for frequency_hz, cuts in by_frequency.items():
        for chosen in _sets(cuts, file.name):
            theta, phi, *pair, radial = np.hstack([cut.points for cut in chosen])
            notes = radial_notes(np.array(pair), radial.real, f"{file.name}, line {chosen[0].line}")
            level = match[1] if (match := _LEVEL.search(chosen[0].title)) else "directivity"
            points = FarField(theta.real, phi.real, *pair)
            power_w = None if level == "relative" else UNIT_GAIN_W
            tables.append(table_from(file, frequency_hz, points, power_w, level, notes=notes))
    return tables


def _read_cut(cursor: Cursor) -> _Cut:
    title = "" if len(split_numbers(cursor.peek()) or []) == 7 else cursor.text("a title")
    start, step, count, constant, basis, kind, width = cursor.numbers(7, "a cut's header")
    check_components(cursor, basis, width)
    if kind not in (_POLAR, _CONICAL):
        raise cursor.fail(f"ICUT {kind:g} is neither a polar nor a conical cut")
    line, rows = cursor.index, cursor.rows(count, 2 * int(width), "a field value")
    running = start + step * np.arange(len(rows))
    theta, phi = np.broadcast_arrays(*(running, constant)[:: 1 if kind == _POLAR else -1])
    pair, radial = components(rows, basis)
    field = points_of(theta, phi, pair, is_ludwig3=basis != THETA_PHI)
    points = np.array([theta, phi, field.e_theta, field.e_phi, radial])
    return _Cut(line, title, (kind, constant, start), points)


def _sets(cuts: list[_Cut], name: str) -> list[list[_Cut]]:
    """Sort cuts into patterns, which may follow each other or take turns at each angle.

    A mere copy of a cut, beyond the number of patterns, is dropped.
    """
    counts = Counter(cut.where for cut in cuts)
    usual = min(Counter(counts.values()).items(), key=lambda pair: (-pair[1], pair[0]))[0]
    kept: list[_Cut] = []
    alike: dict[tuple, list[_Cut]] = defaultdict(list)
    for cut in cuts:
        surplus = counts[cut.where] > usual and alike[cut.where]
        if surplus and np.array_equal(alike[cut.where][-1].points, cut.points):
            counts[cut.where] -= 1
        else:
            kept.append(cut)
            alike[cut.where].append(cut)
    if len(set(counts.values())) == 1:
        return [list(one_of_each) for one_of_each in zip(*alike.values(), strict=True)]
    sets: list[list[_Cut]] = []
    for cut in kept:
        if cut.where == kept[0].where:
            sets.append([])
        if any(other.where == cut.where for other in sets[-1]):
            raise InputError(
                f"{name}, line {cut.line}: the cut at {cut.where[1]:g}° is there twice, with "
                "different values, and the other cuts are not. Remove one."
            )
        sets[-1].append(cut)
    return sets


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """Polar cuts of θ/φ components. The titles say so where |F|² is not the directivity."""
    for table in tables:
        level, power_w = table.written_level
        theta, step = table.theta_deg, even_step_deg(table.theta_deg, "θ")
        stated = f", Frequency = {table.frequency_hz:.10g} Hz" if table.frequency_hz > 0 else ""
        stated += f", Level = {level}" * (level != "directivity")
        values = table.values / isotropic_field_v(power_w or UNIT_GAIN_W)
        for column, phi in enumerate(table.phi_deg):
            out.write(f"Field data in cuts{stated}\n")
            out.write(f" {theta[0]: .10E} {step: .10E} {len(theta):4d} {phi: .10E}")
            out.write(f"    {THETA_PHI}    {_POLAR}    2\n")
            write_rows(out, parts_of(*values[:, :, column]))
