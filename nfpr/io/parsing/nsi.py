"""What NSI2000's listings of far fields and near fields share."""

import re

from nfpr.errors import InputError
from nfpr.io.parsing.header import delimiter_of, starts_with_number, titles_at
from nfpr.io.parsing.numbers import split_numbers
from nfpr.io.parsing.table import Table, table_below
from nfpr.io.parsing.text import TextFile
from nfpr.units import FREQUENCY_UNITS

NUMBER = r"([+-]?\d+(?:[.,]\d+)?)"


def number_of(text: str) -> float:
    """A number of the header, which has the decimal mark of the range's computer."""
    return float(text.replace(",", "."))


def beam_frequencies(text: str) -> list[float]:
    """The frequency of each row in the table of beams, given the text in lower case."""
    beams = re.findall(rf'^[ "]*\d+[ \t]+(?:\S+[ \t]+)*?{NUMBER}[ \t]*([kmg]hz)\b', text, re.M)
    return [number_of(number) * FREQUENCY_UNITS[unit] for number, unit in beams]


def listed_block(file: TextFile, header: int, titles: list[str] | None = None) -> tuple[Table, int]:
    """The rows below a line of titles, and the index of the line after them."""
    end = last = header + 1
    while end < len(file.lines) and not re.search("next line", line := file.lines[end], re.I):
        end += 1
        # The next beam's header may have lines that begin with a number too.
        if len(split_numbers(line) or ()) >= 4 or (end == last + 1 and starts_with_number(line)):
            last = end
    if last == header + 1:
        raise InputError(f"{file.name}: there are no rows below line {header + 1}")
    titles = titles or titles_at(file, header, delimiter_of(file.lines[header], of_titles=True))[0]
    return table_below(file, header, last, titles=titles), last
