"""Touchstone 1 and 2.

scikit-rf is not used: it misreads triangular matrices and normalised admittances, and it takes
numbers as a stream, so that one too many or too few would shift all others.
"""

import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, in_hertz
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Column, Part

NAME = "Touchstone"
_WORD = r"[\s,;]*+(?:[kmgt]?hz|[syzgh]|db|ma|ri)(?![\w.])"
_OHMS = r"[\s,;]*+(?:r\s*=?\s*)?\(?\d[\d.,e+]*+(?:[+-]?[\d.]*j\)?)?(?:\s*ohms?)?"
_OPTION_LINE = rf"#(?=\s*[a-z])(?:{_WORD}|{_OHMS})++[\s,;]*(?:!.*)?$"
_BARE_OPTION_LINE = r"#\s*(?:!.*)?$"
_EXTENSION = re.compile(r"\.[syzgh](\d{1,3})p$", re.IGNORECASE)
_NOISE_WIDTH = 5

# The line of each frequency, and its numbers.
_Records = list[tuple[int, list[float]]]


class _Options(NamedTuple):
    line: int
    unit: str
    parameter: str
    form: str
    references_ohm: list[float]


class _Network(NamedTuple):
    """The data, the row and column of each pair of numbers, and the ports as ``2`` or ``d1``."""

    records: _Records
    entries: list[tuple[int, int]]
    ports: list[str]
    references_ohm: Real
    notes: tuple[str, ...] = ()


def matches(file: TextFile) -> bool:
    """Whether there is an option line, a version, or the name of a Touchstone file."""
    found = file.find(rf"{_OPTION_LINE}|\[version\]\s*2", stop=file.head)
    return found is not None or bool(_EXTENSION.search(file.name))


def read(file: TextFile, hints: Hints) -> list[Block]:
    """The S parameters, in the order of the file."""
    options = _options(file)
    is_first_version = file.find(r"\[version\]", stop=file.head) is None
    network = (_version_1 if is_first_version else _version_2)(file, options)
    for (_, before), (line, after) in itertools.pairwise(network.records):
        if after[0] < before[0] and not hints.stacked:
            hint = ". If the file holds a sweep for each stop, give it a campaign's key stacked."
            is_anew = after[0] == network.records[0][1][0]
            raise InputError(f"{file.name}, line {line}: the frequency falls{hint * is_anew}")
    numbers = np.array([record for _, record in network.records])
    if not np.isfinite(numbers[:, 0]).all():
        raise InputError(f"{file.name}: a frequency is not a finite number")
    size, (rows, columns) = len(network.ports), np.transpose(network.entries)
    matrices = np.zeros((len(numbers), size, size), dtype=complex)
    with np.errstate(all="ignore"):
        values = _complex(numbers[:, 1::2], numbers[:, 2::2], options.form)
        # A triangle stands for a symmetric matrix. A full one overwrites the mirror image.
        matrices[:, columns, rows] = values
        matrices[:, rows, columns] = values
        matrices = _scattering(file, matrices, options.parameter, network.references_ohm)
    entries = network.entries if len(network.entries) == size**2 else _by_rows(size)
    traces = [
        Column(_name(network.ports, row, column), part, take(matrices[:, row, column]))
        for row, column in entries
        for part, take in ((Part.REAL, np.real), (Part.IMAGINARY, np.imag))
    ]
    converted = f"The file's {options.parameter.upper()} parameters are turned into S parameters."
    notes = network.notes + (converted,) * (options.parameter != "s")
    return [Block(in_hertz(numbers[:, 0], options.unit, hints, file.name), traces, notes)]


def _options(file: TextFile) -> _Options:
    """The first option line, with the specification's defaults for what it leaves out."""
    index = file.find(_OPTION_LINE, stop=file.head)
    if index is None and (index := file.find(_BARE_OPTION_LINE, stop=file.head)) is None:
        raise InputError(
            f"{file.name}: there is no valid option line, such as '# Hz S DB R 50', so the unit "
            "and the form of the numbers are unknown. Add one."
        )
    text = file.lines[index].lower().partition("!")[0]
    words = re.findall(r"[a-z]+", text)

    def chosen(default: str, *others: str) -> str:
        return next((word for word in words if word in others), default)

    ohms = re.findall(r"(?<![\d.,e+-])\d+(?:[.,]\d*)?(?:e\+?\d+)?", text)
    return _Options(
        index,
        chosen("ghz", "hz", "khz", "mhz", "thz"),
        chosen("s", *"yzgh"),
        chosen("ma", "db", "ri"),
        [float(number.replace(",", ".")) for number in ohms] or [50.0],
    )


def _numbers(file: TextFile, index: int) -> list[float]:
    text = file.lines[index].partition("!")[0].strip()
    if (numbers := [] if text.startswith("#") else split_numbers(text)) is None:
        raise InputError(f"{file.name}, line {index + 1}: {text[:60]!r} is not a row of numbers")
    return numbers


def _version_1(file: TextFile, options: _Options) -> _Network:
    """Without keywords. Y, Z, G and H parameters are normalised already."""
    records: _Records = []
    wrapped = False
    for index in range(options.line + 1, len(file.lines)):
        # A frequency's first line has an odd count: the frequency and some pairs.
        if (numbers := _numbers(file, index)) and (len(numbers) % 2 or not records):
            records.append((index + 1, numbers))
        elif numbers:
            wrapped = True
            records[-1][1].extend(numbers)
    if not records:
        raise InputError(f"{file.name}: there are no numbers below the option line")
    width = len(records[0][1])
    named = _EXTENSION.search(file.name)
    size = max(int(named[1]) if named else math.isqrt((width - 1) // 2), 1)
    notes: tuple[str, ...] = ()
    if size == 1 and not wrapped and all(len(numbers) == 5 for _, numbers in records):
        records = [(line, numbers[:3]) for line, numbers in records]
        notes = ("Each row has a second pair of numbers that the file does not explain.",)
    for count, ((_, before), (_, numbers)) in enumerate(itertools.pairwise(records), start=1):
        if size == 2 and len(numbers) == _NOISE_WIDTH and numbers[0] <= before[0]:
            records = records[:count]
            break
    _check(file, records, size, size**2)
    entries = [entry[::-1] if size == 2 else entry for entry in _by_rows(size)]
    return _Network(records, entries, [str(n + 1) for n in range(size)], np.ones(size), notes)


def _version_2(file: TextFile, options: _Options) -> _Network:
    """With keywords. A frequency's numbers may be spread over lines in any way."""
    keywords, data = _keywords(file)

    def count(keyword: str) -> int:
        if not re.fullmatch(r"0*[1-9]\d{0,8}", text := keywords.get(keyword.lower(), "").strip()):
            raise InputError(f"{file.name}: [{keyword}] is missing, or is no positive number")
        return int(text)

    size, shape = count("Number of Ports"), keywords.get("matrix format", "full").strip()
    if shape not in ("full", "lower", "upper"):
        raise InputError(f"{file.name}: [Matrix Format] must be Full, Lower or Upper")
    pairs = size**2 if shape == "full" else size * (size + 1) // 2
    records: _Records = []
    for index in data:
        if not records or len(records[-1][1]) > 2 * pairs:
            records.append((index + 1, []))
        records[-1][1].extend(_numbers(file, index))
    _check(file, records, size, pairs)
    if not records or (
        "number of frequencies" in keywords and len(records) != count("Number of Frequencies")
    ):
        announced = keywords.get("number of frequencies", "some").strip()
        raise InputError(f"{file.name}: it holds {len(records)} of {announced} frequencies")
    entries = [
        (row, column)
        for row, column in _by_rows(size)
        if shape == "full" or (row >= column if shape == "lower" else row <= column)
    ]
    if pairs == 4 and "12_21" not in keywords.get("two-port data order", ""):
        entries = [(column, row) for row, column in entries]
    ohms = split_numbers(keywords.get("reference", "")) or options.references_ohm
    if len(ohms) not in (1, size) or not min(ohms) > 0:
        raise InputError(f"{file.name}: each of the {size} ports needs a positive reference")
    return _Network(records, entries, *_ports(file, keywords, np.resize(ohms, size)))


def _keywords(file: TextFile) -> tuple[dict[str, str], list[int]]:
    """The text after each keyword, and the indices of the lines of network data."""
    keywords: dict[str, str] = {}
    data, current = [], ""
    for index, line in enumerate(file.lines):
        text = line.partition("!")[0].strip(" \t,;").lower()
        match = re.match(r"\[([^\]]*)\](.*)", text)
        keyword = match and " ".join(match[1].replace("_", " ").split())
        if current == "begin information" and keyword != "end information":
            continue
        if match:
            current = str(keyword)
            keywords[current] = match[2]
        elif current == "network data" and text and not text.startswith("#"):
            data.append(index)
        elif current in ("reference", "mixed-mode order") and not text.startswith("#"):
            keywords[current] += f" {text}"
    if "network data" not in keywords:
        raise InputError(f"{file.name}: the keyword [Network Data] is missing")
    return keywords, data


def _ports(file: TextFile, keywords: dict[str, str], ohms: Real) -> tuple[list[str], Real]:
    """The name and the reference of each row. Mixed modes number their pairs of ports in order."""
    if "mixed-mode order" not in keywords:
        return [str(number + 1) for number in range(len(ohms))], ohms
    found = re.findall(r"([sdc])(\d+)(?:,(\d+))?", keywords["mixed-mode order"])
    modes = [
        (mode, int(first), min(int(first), int(other or first))) for mode, first, other in found
    ]
    if len(modes) != len(ohms) or not all(1 <= port <= len(ohms) for _, port, _ in modes):
        raise InputError(f"{file.name}: [Mixed-Mode Order] needs an entry for each port")
    pairs = sorted({lowest for _, _, lowest in modes})
    factors = {"s": 1.0, "d": 2.0, "c": 0.5}
    return (
        [f"{mode}{pairs.index(lowest) + 1}" for mode, _, lowest in modes],
        np.array([factors[mode] * ohms[port - 1] for mode, port, _ in modes]),
    )


def _check(file: TextFile, records: _Records, size: int, pairs: int) -> None:
    for line, numbers in records:
        if len(numbers) != (needed := 1 + 2 * pairs):
            cause = f"{len(numbers)} numbers, where {size} ports need {needed}"
            raise InputError(f"{file.name}, line {line}: {cause}")


def _by_rows(size: int) -> list[tuple[int, int]]:
    return list(itertools.product(range(size), range(size)))


def _name(ports: list[str], row: int, column: int) -> str:
    """``S21``, ``S10,2`` or, with mixed modes, ``Sdc21``."""
    modes = "".join(ports[index].rstrip("0123456789") for index in (row, column))
    numbers = (ports[index].lstrip("sdc") for index in (row, column))
    return f"S{modes}{(',' * (len(ports) > 9)).join(numbers)}"


def _complex(first: Real, second: Real, form: str) -> Complex:
    if form == "ri":
        return first + 1j * second
    return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def _scattering(file: TextFile, matrices: Complex, parameter: str, ohms: Real) -> Complex:
    """S = D·(M + I)⁻¹(M − I) of the normalised M.

    D is +1 for a port whose voltage M gives, and −1 for one whose current it gives.
    """
    if parameter == "s":
        return matrices
    if parameter in "gh" and len(ohms) != 2:
        raise InputError(f"{file.name}: {parameter.upper()} parameters need two ports")
    signs = np.resize({"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}[parameter], len(ohms))
    scales, identity = ohms ** (-signs / 2), np.eye(len(ohms))
    normalised = matrices * np.outer(scales, scales)
    try:
        return signs[:, None] * np.linalg.solve(normalised + identity, normalised - identity)
    except np.linalg.LinAlgError:
        raise InputError(f"{file.name}: this network has no S parameters") from None
