"""The scans and far fields of MVG (SATIMO) ranges: the format TRXV5, and SatEnv's export of it."""

import math
import re
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Complex, Integer, Real
from nfpr.errors import InputError
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.satenv import AXES, export_header, export_table, held_frequency
from nfpr.io.parsing.text import TextFile


class Trx(NamedTuple):
    """A file's content, with all names in lower case.

    Attributes:
        axes: Each axis's value at every row.
        layers: The columns.
    """

    name: str
    keys: dict[str, str]
    axes: dict[str, Real]
    layers: dict[str, Real]
    lines: Integer

    def component(self, name: str, pattern: str) -> Complex:
        """The complex layer whose two titles begin with a pattern."""
        layers = {k: v for k, v in self.layers.items() if re.match(pattern, k, re.IGNORECASE)}
        parts = [
            [values for title, values in layers.items() if part in title]
            for part in ("real", "imag")
        ]
        if any(len(found) != 1 for found in parts):
            raise InputError(
                f"{self.name}: needs the real and the imaginary part of {name!r} once, and has "
                f"the layers {', '.join(self.layers)}"
            )
        return parts[0][0] + 1j * parts[1][0]

    def angle_deg(self, name: str) -> Real:
        """An axis that the file gives in radians."""
        if name not in self.axes or np.abs(self.axes[name]).max() > 2 * np.pi + 1e-6:
            raise InputError(f"{self.name}: needs an axis {name} in radians")
        return np.degrees(self.axes[name]).round(6)


def is_trx(file: TextFile, layer: str) -> bool:
    """Whether a file has this format, and a layer whose title begins with a pattern."""
    if _is_native(file):
        return file.find(layer, stop=200) is not None
    header = export_header(file)
    return header is not None and bool(re.search(rf"{layer}\W+real part", file.lines[header], re.I))


def _is_native(file: TextFile) -> bool:
    return file.find("TRXV5", stop=3) is not None


def read_trx(file: TextFile) -> Trx:
    """Either form."""
    if _is_native(file):
        return _native(file)
    table = export_table(file, export_header(file) or 0)
    titles = [title.lower() for title in table.titles]
    if len(set(titles)) < len(titles):
        raise InputError(f"{file.name}: two columns have the same title. Keep one.")
    axes = {title: table.numbers(n) for n, title in enumerate(titles) if title in AXES}
    layers = {title: table.numbers(n) for n, title in enumerate(titles) if "part" in title}
    if "frequency" in axes and axes["frequency"].max() < 1e7:
        raise InputError(f"{file.name}: its column Frequency must be in hertz, as SatEnv writes it")
    if len(table.lines) != (size := math.prod(len(np.unique(axis)) for axis in axes.values())):
        raise InputError(
            f"{file.name}: it has {len(table.lines)} rows, and its axes give {size}. "
            "It is cut short, or rows are repeated."
        )
    return Trx(file.name, {}, held_frequency(file, table) | axes, layers, table.lines)


def _native(file: TextFile) -> Trx:
    """Four counts, the keys, two lines for each axis and layer, then rows: last axis fastest."""
    cursor = Cursor(file)
    cursor.text("TRXV5")
    axis_count, layer_count, derived, key_count = (
        int(cursor.numbers(1, f"the number of {what}")[0])
        for what in ("axes", "layers", "derived layers", "keys")
    )
    pairs = [cursor.text("a key").split(maxsplit=1)[-1].partition("=") for _ in range(key_count)]
    axes = {cursor.text("an axis").lower(): _axis(cursor) for _ in range(axis_count)}
    layers = [cursor.text("a layer").lower() for _ in range(2 * (layer_count + derived))]
    rows, lines = [], []
    for _ in range(cursor.count(math.prod(map(len, axes.values())), "rows")):
        rows.append(cursor.numbers(layer_count, "a row of the layers"))
        lines.append(cursor.index)
    cursor.finish()
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return Trx(
        file.name,
        {key.lower(): value for key, _, value in pairs},
        {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)},
        dict(zip(layers[::2], np.transpose(rows), strict=False)),
        np.array(lines),
    )


def _axis(cursor: Cursor) -> Real:
    line = cursor.text("the values of an axis")
    numbers = split_numbers(line.removesuffix("LIN")) if line.endswith("LIN") else None
    if numbers is None or len(numbers) != 4:
        raise cursor.fail(
            "an axis needs its unit, a count, its first and its last value, "
            "and LIN for equal steps. No other kind is known"
        )
    return np.linspace(numbers[2], numbers[3], cursor.count(numbers[1], "values"))
