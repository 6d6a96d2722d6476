"""CITIfile, through scikit-rf."""

import io
import re

import numpy as np

from nfpr.errors import InputError
from nfpr.io.instruments.common import Block, Hints, in_hertz
from nfpr.io.parsing.numbers import Cursor
from nfpr.io.parsing.text import TextFile
from nfpr.io.parsing.traces import Column, Part

NAME = "CITIfile"


def matches(file: TextFile) -> bool:
    """Whether the file says that it is one."""
    return file.find("citifile", stop=file.head) is not None


def read(file: TextFile, hints: Hints) -> list[Block]:
    """Every array of a file with one package and one variable.

    scikit-rf makes networks of full matrices only, and leaves out other arrays such as B/A.
    Each array is therefore handed to it as a one-port of its own.
    """
    from skrf.io.citi import Citi

    cursor = Cursor(file, comments=("!", "#"))
    declared: list[list[str]] = []
    count, frequencies, columns = 0, None, []
    while cursor.peek():
        word, *rest = re.sub(r"[,;\s]+$", "", cursor.text("a keyword")).split()
        if (word := word.upper()) == "VAR":
            if (
                count
                or len(rest) != 3
                or not rest[0].upper().startswith("FREQ")
                or not rest[2].isdecimal()
            ):
                raise cursor.fail("only a single sweep over frequency can be read")
            count = cursor.count(int(rest[2]), "points")
        elif word == "DATA" and len(rest) == 2:
            declared.append(rest)
        elif word == "VAR_LIST_BEGIN":
            frequencies = cursor.rows(count, 1, "a frequency")[:, 0]
        elif word == "SEG":
            try:
                frequencies = np.linspace(float(rest[0]), float(rest[1]), count)
            except (ValueError, IndexError):
                raise cursor.fail("SEG needs a start and a stop") from None
            if rest[2:] != [str(count)] or not np.isfinite(frequencies).all():
                raise cursor.fail("only one linear segment can be read")
        elif word == "BEGIN":
            if not declared or declared[0][1].upper() not in ("RI", "MAGANGLE", "DBANGLE"):
                raise cursor.fail("no DATA line declares this array as RI, MAGANGLE or DBANGLE")
            name, form = declared.pop(0)
            pairs = cursor.rows(count, 2, "a pair of values").tolist()
            if not cursor.text("END").upper().startswith("END"):
                raise cursor.fail(f"the array {name} has more than its {count} points")
            lines = [f"VAR FREQ MAG {count}", f"DATA S[1,1] {form}", "VAR_LIST_BEGIN"]
            lines += [*map(str, range(1, count + 1)), "BEGIN", *(f"{a!r},{b!r}" for a, b in pairs)]
            stream = io.StringIO("\n".join(["NAME array", *lines]))
            stream.name = file.name
            with np.errstate(all="ignore"):
                values = Citi(stream).networks[0].s[:, 0, 0]
            columns += [
                Column(name, Part.REAL, values.real),
                Column(name, Part.IMAGINARY, values.imag),
            ]
    if declared or frequencies is None:
        missing = f"the array {declared[0][0]}" if declared else "the list of frequencies"
        raise InputError(f"{file.name}: {missing} is missing")
    return [Block(in_hertz(frequencies, "Hz", hints, file.name), columns)]
