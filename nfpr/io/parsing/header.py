"""Where a table begins, what separates its cells, and what its columns are called."""

import csv
import re
from collections.abc import Callable, Sequence

from nfpr.io.parsing.text import TextFile
from nfpr.units import ANGLE_UNITS, FREQUENCY_UNITS, LENGTH_UNITS

_DELIMITERS = ",;\t|"
_NUMBER_AHEAD = r'[-+\u2212]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?"?(?:\s*[,;\t|]|\s+[-+\u2212\d]|\s*$)'
_STARTS_WITH_NUMBER = re.compile(rf'\s*+"?\s*+{_NUMBER_AHEAD}')
_FEWEST_LINES_SEARCHED = 200
_LONGEST_TITLE, _TITLES_SEARCHED = 200, 200
_UNITS = {*LENGTH_UNITS, *FREQUENCY_UNITS, *ANGLE_UNITS, "degree", "degrees", "db", "dbm", "dbi"}
_UNITS |= {"w", "mw"}
_NO_UNITS = {"", "a_u", "au", "u", "v", "v_m", "lin", "linear", "none", "n_a"}
# Where spaces delimit, those in and before brackets do not: ``x [mm]``, ``Abs(Phi  )[V   ]``.
_SPACED_TITLE = re.compile(r'"[^"]*"|(?:\s*+(?:\[[^\[\]]*\]|\([^()]*\))|[^\s"])+')
# NSI2000 ends its line of titles with this remark, after the name of any polarisation.
ANNOUNCEMENT = "data starts on next line"
_REMARK = re.compile(rf"(?:\b(?:pol-\d|[px]-pol)\W*)?{ANNOUNCEMENT}.*", re.IGNORECASE)
_PLURALS = {"meters": "m", "metres": "m", "millimeters": "mm", "millimetres": "mm", "inches": "in"}


def column_key(title: str) -> str:
    """A title without case, spacing or brackets: ``X (mm)`` gives ``x_mm``."""
    spelled = title.lower().replace("°", " deg").replace("µ", "u").replace("μ", "u")
    for letter, name in (("θ", "theta"), ("φ", "phi"), ("χ", "chi")):
        spelled = spelled.replace(letter, name)
    return "_".join(_PLURALS.get(word, word) for word in re.findall(r"[^\W_]+", spelled))


def find_header(file: TextFile, is_known: Callable[[str], bool]) -> tuple[int, str] | None:
    """The index and the delimiter of the line with the most known titles, at least two."""
    best, most = None, 1
    for index, line in enumerate(file.lines[: max(file.head, _FEWEST_LINES_SEARCHED)]):
        if starts_with_number(line):
            continue
        if ANNOUNCEMENT in line.lower():
            return index, delimiter_of(line, of_titles=True)
        # Spaces delimit only where nothing else does.
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or [" "]:
            titles = titles_at(file, index, delimiter)[0][:_TITLES_SEARCHED]
            if (known := sum(len(t) < _LONGEST_TITLE and is_known(t) for t in titles)) > most:
                best, most = (index, delimiter), known
    return best


def titles_at(file: TextFile, index: int, delimiter: str) -> tuple[list[str], int]:
    """A line's titles, with the units of a row of units below, and the header's last index."""
    titles = _titles(file.lines[index], delimiter)
    below = index + 1
    while below < min(len(file.lines), index + 3) and not file.lines[below].strip(" ,;\t"):
        below += 1
    if below == len(file.lines) or starts_with_number(file.lines[below]):
        return titles, index
    is_spaced = delimiter == " "
    line = file.lines[below].lstrip("#! ")
    units = line.split() if is_spaced else split_cells(line, delimiter)
    if len(units) > _TITLES_SEARCHED:
        return titles, index
    keys = [column_key(unit) for unit in units]
    strange = [key for key in keys if key not in _UNITS | _NO_UNITS]
    # Where spaces delimit, a missing unit would shift the others.
    fits = len(units) == len(titles) or (len(units) < len(titles) and not is_spaced)
    if not fits or sum(key in _UNITS for key in keys) <= len(strange):
        return titles, index
    for column, (unit, key) in enumerate(zip(units, keys, strict=True)):
        if key not in _NO_UNITS and not column_key(titles[column]).endswith(f"_{key}"):
            titles[column] += f" ({unit.strip('[]() ')})"
    return titles, below


def _titles(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#!% ")
    if ANNOUNCEMENT in line.lower():
        line = _REMARK.sub("", line)
    if delimiter != " ":
        return split_cells(line, delimiter)
    return [title.strip('" ') for title in _SPACED_TITLE.findall(line)]


def starts_with_number(line: str) -> bool:
    """Whether a line's first cell is a number."""
    return bool(_STARTS_WITH_NUMBER.match(line))


def is_rule(line: str) -> bool:
    """Whether a line only underlines the one above."""
    return not line.strip("-= \t")


def first_row(file: TextFile, start: int = 0) -> int | None:
    """The index of the first line that begins with a number."""
    return file.find(_NUMBER_AHEAD, start)


def delimiter_of(row: str, of_titles: bool = False) -> str:
    """What separates a row's cells. Between the digits of numbers, commas may be decimal ones."""
    for mark in ";\t|":
        if mark in row.strip():
            return mark
    spaced = not of_titles and re.search(r"[\d\"] +[-+\d\"]", row)
    return "," if "," in row and ('","' in row or not spaced) else " "


def split_cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without empty ones at its end."""
    try:
        cells: list[str] = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return trimmed([cell.strip() for cell in cells])


def trimmed(row: Sequence[str]) -> list[str]:
    """The row without empty cells at its end."""
    cells = list(row)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells
