"""Source surfaces from STL and OBJ files."""

from os import PathLike
from pathlib import Path

import numpy as np

from nfpr.errors import InputError
from nfpr.io.parsing.text import read_bytes
from nfpr.radiation.mesh import MeshSources
from nfpr.units import LENGTH_UNITS


def read_mesh(path: str | PathLike[str], unit: str = "m") -> MeshSources:
    """Read a closed surface around the antenna.

    Args:
        path: An STL or OBJ file.
        unit: The unit of its lengths, such as ``mm``. Neither format states one.

    Returns:
        The surface, to pass to ``transform`` as ``sources``.

    Raises:
        InputError: The file cannot be read, the unit is unknown, or the surface is not closed.
    """
    import pyvista

    if unit not in LENGTH_UNITS:
        raise InputError(f"{path}: unknown unit {unit!r}: choose {', '.join(LENGTH_UNITS)}")
    if (suffix := Path(path).suffix.lower()) not in (".stl", ".obj"):
        raise InputError(f"{path}: a mesh must be an .stl or .obj file")
    read_bytes(path)
    with pyvista.vtk_verbosity("off"):
        try:
            surface = pyvista.read(Path(path), force_ext=suffix)
        except (OSError, RuntimeError, ValueError):
            surface = pyvista.PolyData()
        if surface.n_cells == 0 or not np.isfinite(surface.points).all():
            raise InputError(f"{path}: no triangles could be read from this file")
        # Files repeat the vertices of each face, and may list its corners either way round.
        surface = surface.triangulate().clean(polys_to_lines=False, tolerance=1e-7, absolute=False)
        surface = surface.compute_normals(auto_orient_normals=True, split_vertices=False)
    try:
        vertices_m = LENGTH_UNITS[unit] * np.array(surface.points, dtype=float)
        return MeshSources(vertices_m, np.array(surface.regular_faces))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def surface_from(spec: str, folder: Path) -> str | MeshSources:
    """The mesh of ``mesh:FILE`` or ``mesh:FILE:UNIT``. Any other spec stays."""
    shape, _, rest = spec.partition(":")
    if shape.strip().lower() != "mesh":
        return spec
    name, _, unit = rest.rpartition(":")
    if not unit.isalpha() or not name:
        name, unit = rest, "m"
    return read_mesh(folder / name, unit)
