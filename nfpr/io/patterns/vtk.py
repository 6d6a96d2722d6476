"""Legacy VTK, for ParaView: the 3D pattern as a structured grid."""

from collections.abc import Sequence
from typing import TextIO

import numpy as np

from nfpr.directions import spherical_basis
from nfpr.farfield.table import PatternTable
from nfpr.io.patterns.common import parts_of, write_rows
from nfpr.units import decibels

_RANGE_DB = 40.0


def write(tables: Sequence[PatternTable], out: TextIO) -> None:
    """The radius is the level over 40 dB. Each point carries its angles, field and level."""
    table, grid = tables[0], tables[0].closed()
    levels = decibels(grid.magnitude / grid.magnitude.max())
    radial = spherical_basis(np.radians(grid.theta_deg), np.radians(grid.phi_deg))[0]
    points = (np.maximum(1 + levels / _RANGE_DB, 0)[..., None] * radial).reshape(-1, 3)
    out.write("# vtk DataFile Version 3.0\nFar-field pattern\nASCII\nDATASET STRUCTURED_GRID\n")
    out.write(f"DIMENSIONS {levels.shape[1]} {levels.shape[0]} 1\nPOINTS {len(points)} double\n")
    write_rows(out, list(points.T), " %.7g")
    arrays = {"directivity_dbi": table.directivity_dbi(grid.magnitude)} if table.power_w else {}
    arrays |= {"gain_dbi": table.gain_dbi(grid.magnitude)} if table.offered_power_w else {}
    arrays |= {"level_db": levels, "theta_deg": grid.theta_deg, "phi_deg": grid.phi_deg}
    names = ("e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
    arrays |= dict(zip(names, parts_of(grid.e_theta, grid.e_phi), strict=True))
    out.write(f"POINT_DATA {len(points)}\nFIELD pattern {len(arrays)}\n")
    for name, values in arrays.items():
        out.write(f"{name} 1 {len(points)} double\n")
        write_rows(out, [values.ravel()], "%.9g")
