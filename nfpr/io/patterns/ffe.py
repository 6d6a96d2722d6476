"""Feko far field, ``.ffe``."""

import re
from typing import TextIO

import numpy as np

from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.numbers import Cursor, split_numbers
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import parts_of, points_from, power_for, table_from, write_rows

_TITLES = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
_LEVELS = ["Directivity(Theta)", "Directivity(Phi)", "Directivity(Total)"]


def matches(file: TextFile) -> bool:
    """Whether the file says that it is one."""
    return bool(re.search(r"##\s*file type:\s*far field", file.text[:2000].lower()))


def read(file: TextFile) -> list[PatternTable]:
    """One table for each block, in the frame of its request."""
    cursor, tables = Cursor(file, comments=("**", "##")), []
    while cursor.peek():
        keys: dict[str, str] = {}
        titles: list[str] = []
        while cursor.peek().startswith("#"):
            line = cursor.text("a key")[1:].lower()
            if re.match(r'\s*"', line):
                titles = titles or re.findall(r'"([^"]+)"', line)
            else:
                key, _, value = line.partition(":")
                keys[key.strip()] = value.strip()
        if titles[:6] != [title.lower() for title in _TITLES]:
            raise cursor.fail(f"expected a spherical grid with the columns {', '.join(_TITLES)}")
        wanted = ("frequency", "no. of theta samples", "no. of phi samples")
        numbers = split_numbers(" ".join(keys.get(key, "?") for key in wanted)) or []
        if len(numbers) != 3 or not np.isfinite(numbers).all():
            raise cursor.fail(f"the block needs a number for each of: {', '.join(wanted)}")
        rows = cursor.rows(numbers[1] * numbers[2], len(titles), "a direction and its field")
        points, power_w = points_from(rows[:, 0], rows[:, 1], rows[:, 2:]), None
        if re.fullmatch(r"(directivity|gain)\(total\)", titles[-1]):
            power_w = power_for(points, rows[:, -1])
        tables.append(table_from(file, numbers[0], points, power_w))
    return tables


def write(tables: list[PatternTable], out: TextIO) -> None:
    """One block for each frequency. Unknown levels are left out."""
    out.write("##File Type: Far field\n##File Format: 6\n##Source: nfpr\n")
    for table in tables:
        grid = table.closed()
        fields = [grid.e_theta.T, grid.e_phi.T, grid.magnitude.T] if table.power_w else []
        out.write(f"\n#Request Name: FarField1\n#Frequency: {table.frequency_hz:.10E}\n")
        out.write(f"#Coordinate System: Spherical\n#No. of Theta Samples: {len(grid.phi_deg)}\n")
        out.write(f"#No. of Phi Samples: {grid.phi_deg.shape[1]}\n#Result Type: Directivity\n")
        titles = " ".join(f'"{title}"'.rjust(17) for title in _TITLES + _LEVELS[: len(fields)])
        out.write(f"#No. of Header Lines: 1\n#{titles}\n")
        angles = [grid.theta_deg.T.ravel(), grid.phi_deg.T.ravel()]
        levels = [table.directivity_dbi(field).ravel() for field in fields]
        write_rows(out, angles + parts_of(grid.e_theta.T, grid.e_phi.T) + levels)
