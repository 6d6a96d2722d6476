"""Feko far field, ``.ffe``."""

import re
from collections.abc import Sequence
from typing import TextIO

from nfpr.errors import InputError
from nfpr.farfield.pattern import isotropic_field_v
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.feko import feko_blocks, feko_type
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.common import parts_of, points_from, power_for, table_from, write_rows
from nfpr.units import decibels

_TITLES = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
_LEVEL = re.compile(r"(directivity|gain|reali[sz]ed ?gain)\(total\)")


def matches(file: TextFile) -> bool:
    """Whether the file says that it is one."""
    return feko_type(file) == "far field"


def read(file: TextFile) -> list[PatternTable]:
    """One table for each block, in the frame of its request."""
    tables = []
    for block in feko_blocks(file):
        if block.titles[:6] != [title.lower() for title in _TITLES]:
            raise InputError(
                f"{block.place}: expected a spherical grid with the columns {', '.join(_TITLES)}"
            )
        points = points_from(block.rows[:, 0], block.rows[:, 1], block.rows[:, 2:])
        power_w, level = None, "relative"
        if stated := _LEVEL.fullmatch(block.titles[-1]):
            power_w = power_for(points, block.rows[:, -1])
            level = "realised gain" if stated[1].startswith("r") else stated[1]
        name = " ".join(block.keys.get(f"{key} name", "") for key in ("configuration", "request"))
        frequency_hz = block.numbers("frequency", 1)[0]
        tables.append(table_from(file, frequency_hz, points, power_w, level, name=name.strip()))
    return tables


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """One block for each frequency. Unknown levels are left out."""
    out.write("##File Type: Far field\n##File Format: 6\n##Source: nfpr\n")
    for table in tables:
        grid, (level, power_w) = table.closed(), table.written_level
        fields = [grid.e_theta.T, grid.e_phi.T, grid.magnitude.T] if power_w else []
        kind = level.title() if power_w else "Directivity"
        stated = [f"{kind}({part})" for part in ("Theta", "Phi", "Total") if power_w]
        out.write(f"\n#Request Name: FarField1\n#Frequency: {table.frequency_hz:.10E}\n")
        out.write(f"#Coordinate System: Spherical\n#No. of Theta Samples: {len(grid.phi_deg)}\n")
        out.write(f"#No. of Phi Samples: {grid.phi_deg.shape[1]}\n#Result Type: {kind}\n")
        titles = " ".join(f'"{title}"'.rjust(17) for title in _TITLES + stated)
        out.write(f"#No. of Header Lines: 1\n#{titles}\n")
        angles = [grid.theta_deg.T.ravel(), grid.phi_deg.T.ravel()]
        levels = [decibels(field / isotropic_field_v(power_w or 1)).ravel() for field in fields]
        write_rows(out, angles + parts_of(grid.e_theta.T, grid.e_phi.T) + levels)
