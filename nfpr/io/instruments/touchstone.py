"""Touchstone, through scikit-rf."""

import io
import itertools
import math
import re
import warnings

import numpy as np

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, in_hertz
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Column, Part
from nfpr.units import FREQUENCY_UNITS

NAME = "Touchstone"
_OPTION_LINE = r"#(?:\s*(?:[kmg]?hz|[syzgh]|db|ma|ri|r\s+[\d.,e+]+)(?![\w.]))+\s*(?:!.*)?$"
_EXTENSION = re.compile(r"\.s(\d{1,2})p$", re.IGNORECASE)
_NOISE_WIDTH = 5


def matches(file: TextFile) -> bool:
    """Whether there is an option line or, without one, the name is that of a Touchstone file."""
    return file.find(_OPTION_LINE, stop=200) is not None or bool(_EXTENSION.search(file.name))


def read(file: TextFile, hints: Hints) -> list[Block]:
    """The S parameters, in the order of the file."""
    from skrf.io.touchstone import Touchstone

    unit, options = _options(file)
    if file.find(r"\[version\]", stop=200) is None:
        ports, lines, notes = _version_1(file)
        stream = io.StringIO("\n".join([options, *lines]))
    else:
        ports, notes = 2, ()
        stream = io.StringIO("\n".join(options if is_options(x) else x.strip() for x in file.lines))
    stream.name = f"file.s{ports}p"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = Touchstone(stream)
            frequencies_hz, matrices = parsed.get_sparameter_arrays()
        announced = getattr(parsed, "frequency_nb", None) or len(frequencies_hz)
        if not 0 < announced == len(frequencies_hz) or not np.isfinite(frequencies_hz).all():
            raise ValueError(f"it holds {len(frequencies_hz)} of {announced} frequencies")
    except (ValueError, IndexError, TypeError, KeyError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{file.name}: not valid Touchstone: {error}") from None
    pairs = list(itertools.product(range(matrices.shape[1]), repeat=2))
    if len(pairs) == 4 and not re.search(r"order\]\s*12_21", file.text, re.IGNORECASE):
        pairs = [(row, column) for column, row in pairs]
    columns = [
        Column(
            f"S{row + 1}{',' * (len(pairs) > 81)}{column + 1}", part, take(matrices[:, row, column])
        )
        for row, column in pairs
        for part, take in ((Part.REAL, np.real), (Part.IMAGINARY, np.imag))
    ]
    numbers = frequencies_hz / FREQUENCY_UNITS[unit]
    return [Block(in_hertz(numbers, unit, hints, file.name), columns, notes)]


def is_options(line: str) -> bool:
    """Whether a line is an option line."""
    return bool(re.match(_OPTION_LINE, line.strip(), re.IGNORECASE))


def _options(file: TextFile) -> tuple[str, str]:
    """The unit, and the option line in the full form and order that scikit-rf needs."""
    if (index := file.find(_OPTION_LINE, stop=200)) is None:
        raise InputError(
            f"{file.name}: there is no valid option line, such as '# Hz S DB R 50', so the unit "
            "and the form of the numbers are unknown. Add one."
        )
    words = file.lines[index].lower().partition("!")[0].replace("#", " ").split()

    def chosen(default: str, *others: str) -> str:
        return next((word for word in words if word in others), default)

    unit = chosen("ghz", "hz", "khz", "mhz")
    resistance = words[words.index("r") + 1].replace(",", ".") if "r" in words else "50"
    return unit, f"# {unit} {chosen('s', *'yzgh')} {chosen('ma', 'db', 'ri')} r {resistance}"


def _version_1(file: TextFile) -> tuple[int, list[str], tuple[str, ...]]:
    """The number of ports and one checked line for each frequency.

    scikit-rf takes numbers as a stream, so one too many or too few would shift all others.
    """
    records: list[tuple[int, list[float]]] = []
    wrapped = False
    for index in range((file.find(_OPTION_LINE) or 0) + 1, len(file.lines)):
        text = file.lines[index].partition("!")[0].strip()
        if (numbers := [] if text.startswith("#") else split_numbers(text)) is None:
            raise InputError(
                f"{file.name}, line {index + 1}: {text[:60]!r} is not a row of numbers"
            )
        # A frequency's first line has an odd count: the frequency and some pairs.
        if numbers and (len(numbers) % 2 or not records):
            records.append((index + 1, numbers))
        elif numbers:
            wrapped = True
            records[-1][1].extend(numbers)
    if not records:
        raise InputError(f"{file.name}: there are no numbers below the option line")
    width = len(records[0][1])
    named = _EXTENSION.search(file.name)
    ports = int(named[1]) if named else max(math.isqrt((width - 1) // 2), 1)
    needed, lines, last = 1 + 2 * ports**2, [], -math.inf
    extra = ports == 1 and width == 5 and not wrapped
    for line, numbers in records:
        if ports == 2 and len(numbers) == _NOISE_WIDTH and numbers[0] <= last:
            break
        if len(numbers) != (width if extra else needed) or not numbers[0] >= last:
            cause = f"{len(numbers)} numbers, where {ports} ports need {needed}"
            cause = "the frequency falls" if len(numbers) == needed else cause
            raise InputError(f"{file.name}, line {line}: {cause}")
        last = numbers[0]
        lines.append(" ".join(map(repr, numbers[:needed])))
    note = "Each row has a second pair of numbers that the file does not explain. It is left out."
    return ports, lines, (note,) * extra
