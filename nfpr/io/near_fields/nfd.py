"""HFSS ``.nfd``: E and H at points in metres, with a block for each frequency."""

import re
from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.near_fields.frames import into_frame_of_points
from nfpr.io.parsing.header import column_key
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from nfpr.units import parse_frequency

NAME = "HFSS .nfd"
_HEADER = r"#\s*index\W.{0,60}\(real\W{1,5}imag"
_TITLES = ["Index", *"XYZ", *(f"{p}({f}{a})" for f in "EH" for a in "xyz" for p in ("Re", "Im"))]
_KEYS = ["index_x_y_z", *(f"{field}{axis}_real_imag" for field in "eh" for axis in "xyz")]
_WIDTHS = {"_".join(_KEYS): 16, "_".join(_KEYS[:4]): 10}


def matches(file: TextFile) -> bool:
    """Whether the header announces an index and complex components."""
    return file.find(_HEADER, stop=file.head) is not None


def read(file: TextFile) -> NearField:
    """Ex, Ey and Ez. H only shows whether they are in the frame of the points."""
    header = file.find(_HEADER) or 0
    if (width := _WIDTHS.get(column_key(file.lines[header]))) is None:
        raise InputError(
            f"{file.name}, line {header + 1}: expected Index, X, Y, Z, then Ex, Ey and Ez. "
            "Export the near field in Cartesian coordinates."
        )
    starts = [n for n, line in enumerate(file.lines) if re.match(r'[\s"]*frequency\b', line, re.I)]
    announced = re.search(r"frequencies\W+(\d+)", "\n".join(file.lines[: file.head]), re.I)
    if not starts or (announced and int(announced[1]) != len(starts)):
        raise InputError(
            f"{file.name}: it announces {announced[1] if announced else 'no'} frequencies, and "
            f"{len(starts)} lines begin with Frequency"
        )
    stops = [*starts[1:], None]
    tables = [
        table_below(file, *span, titles=_TITLES[:width]) for span in zip(starts, stops, strict=True)
    ]
    for start, table in zip(starts, tables, strict=True):
        if len(table.lines) != len(tables[0].lines):
            raise InputError(
                f"{file.name}, line {start + 1}: this frequency has {len(table.lines)} points, and "
                f"the first has {len(tables[0].lines)}"
            )
    blocks: list[Real] = [
        np.column_stack([table.numbers(n, may_be_infinite=n > 3) for n in range(1, width)])
        for table in tables
    ]
    count, rows = len(blocks[0]), np.vstack(blocks)
    sweep_hz = [_frequency_hz(file, start) for start in starts]
    fields = np.ascontiguousarray(rows[:, 3:]).view(complex)
    axes, notes = into_frame_of_points(file.name, sweep_hz[0], rows[:count, :3], fields[:count])
    lines = np.concatenate([table.lines for table in tables])
    field = of_components(np.repeat(sweep_hz, count), rows[:, :3], axes, fields[:, :3], lines)
    return replace(field, notes=notes)


def _frequency_hz(file: TextFile, index: int) -> float:
    text = file.lines[index].strip(' \t",;')[len("frequency") :].strip(' \t",;')
    try:
        return parse_frequency(text.replace(",", "."))
    except InputError as error:
        raise InputError(f"{file.name}, line {index + 1}: {error}") from None
