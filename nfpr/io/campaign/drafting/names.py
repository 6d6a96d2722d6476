"""The pattern in the names of a folder's files."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nfpr.io.campaign.drafting.axes import Field, title_for, titles_by_range
from nfpr.io.campaign.stop_lists import MOST_FILES
from nfpr.io.results.result_file import RESULT_FILE

# What differs between the names of one scan: numbers, and the words for a polarisation.
_VARIABLE = re.compile(
    r"([-+]*\d+(?:\.\d+)?|(?:(?<![a-z])|(?<=pol))(?:[hv]|hor|ver|co|cx|cross)(?=pol|[^a-z]|$))",
    re.IGNORECASE,
)
_WORD = r"[^\W\d_]*"
_DEEPEST = 3
_NO_READINGS = (".toml", ".png", ".jpg", ".jpeg", ".pdf", ".html", ".md", ".py", ".m", ".json")


def families_in(folder: Path) -> list[list[str]]:
    """The names below a folder, in sets that differ only in their fields. The largest is first."""
    families = defaultdict(list)
    for name in sorted(itertools.islice(_names_in(folder), MOST_FILES)):
        stem, suffix = os.path.splitext(name.lower())
        pieces = _VARIABLE.split(stem)
        families[suffix, *pieces[::2], *(p.isalpha() for p in pieces[1::2])].append(name)
    return sorted(families.values(), key=len, reverse=True)


def _names_in(folder: Path) -> Iterator[str]:
    for root, folders, files in os.walk(folder):
        place = Path(root).relative_to(folder)
        is_last = RESULT_FILE in files or len(place.parts) == _DEEPEST
        folders[:] = [name for name in folders if name[0] != "." and not is_last]
        for name in files * (RESULT_FILE not in files):
            if name[0] != "." and not name.lower().endswith(_NO_READINGS):
                yield (place / name).as_posix()


def pattern_of(names: list[str], highest_hz: float | None) -> tuple[str, bool]:
    """The key ``files`` for a family, and whether all its fields are understood.

    Those that are not stand as {1}, {2} and so on.
    """
    columns = list(zip(*(_VARIABLE.split(os.path.splitext(n)[0]) for n in names), strict=True))
    pieces = [column[0] for column in columns]
    fields: dict[int, Field] = {}
    titles: dict[int, str] = {}
    for place in range(1, len(columns), 2):
        texts = columns[place]
        if texts[0].isalpha():
            titles |= {place: "polarisation"} if len(set(texts)) > 1 else {}
            continue
        # A dash that every name has parts the fields, and is no minus sign.
        dash = "-" * min(len(text) - len(text.lstrip("-")) for text in texts)
        values = np.array([_number(text.removeprefix(dash)) for text in texts])
        before, after = columns[place - 1][0], columns[place + 1][0]
        label = re.findall(rf"({_WORD})[_= ]?$", before)[0]
        field = Field(label, re.findall(f"^{_WORD}", after)[0], values)
        title = title_for(field, highest_hz)
        if np.ptp(values) or (title and len(label) > 1):
            fields[place], pieces[place] = field, dash
            titles |= {place: title} if title and title not in titles.values() else {}
    rest = [place for place in fields if place not in titles]
    counters = [p for p in rest if len(np.unique(fields[p].values)) == len(names)]
    if counters and len(fields) > 2:
        titles[counters[0]] = "order"
        rest.remove(counters[0])
    if guessed := titles_by_range([fields[p] for p in rest], highest_hz):
        titles |= {} if set(guessed) & {*titles.values()} else dict(zip(rest, guessed, strict=True))
    placed = [columns[place] for place, title in titles.items() if title != "order"]
    are_enough = len(set(zip(*placed, strict=True))) == len(names)
    unknown = [place for place in fields if place not in titles]
    for place in {*fields, *titles}:
        name = titles.get(place) or unknown.index(place) + 1
        start = pieces[place] if place in fields else ""
        pieces[place] = start + ("*" if place in unknown and are_enough else f"{{{name}}}")
    return "".join(pieces) + os.path.splitext(names[0])[1], are_enough


def _number(text: str) -> float:
    return float(text.lstrip("+-")) * (-1 if "-" in text else 1)
