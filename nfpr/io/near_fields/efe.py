"""Feko's electric near field, ``.efe``."""

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import spherical_basis, unit
from nfpr.errors import InputError
from nfpr.io.near_fields.common import NearField, of_components
from nfpr.io.parsing.feko import FekoBlock, feko_blocks, feko_type
from nfpr.io.parsing.text import TextFile

NAME = "Feko .efe"
_COMPONENTS = {
    "cartesian": ("x", "y", "z"),
    "cartesian boundary": ("x", "y", "z"),
    "cylindrical": ("rho", "phi", "z"),
    "spherical": ("r", "theta", "phi"),
}


def matches(file: TextFile) -> bool:
    """Whether the file says that it is a near field."""
    return feko_type(file).endswith("near field")


def read(file: TextFile) -> NearField:
    """Every request and frequency, in the model's global frame."""
    if not feko_type(file).startswith("electric"):
        raise InputError(f"{file.name}: this is a magnetic field. Export the electric one, .efe.")
    if not (blocks := list(feko_blocks(file))):
        raise InputError(f"{file.name}: the file holds no field")
    if len(names := {block.keys.get("configuration name", "") for block in blocks}) > 1:
        raise InputError(
            f"{file.name}: the configurations {', '.join(sorted(names))} are different fields. "
            "Export one of them."
        )
    return of_components(*map(np.concatenate, zip(*map(_points, blocks), strict=True)))


def _points(block: FekoBlock) -> tuple[np.ndarray, ...]:
    system = block.keys.get("coordinate system", "cartesian").lower()
    if system not in _COMPONENTS:
        raise InputError(
            f"{block.place}: {system} coordinates are not read, only {', '.join(_COMPONENTS)}"
        )
    titles = [f"{part}(e{name})" for name in _COMPONENTS[system] for part in ("re", "im")]
    if block.titles[3:] != titles:
        raise InputError(f"{block.place}: expected three coordinates, then {', '.join(titles)}")
    positions_m, axes = _local(system, block.rows[:, :3])
    first, second = block.numbers("u-vector", 3, "1 0 0"), block.numbers("v-vector", 3, "0 1 0")
    if not (normal := np.cross(first, second)).any():
        raise InputError(f"{block.place}: the U-Vector and the V-Vector span no plane")
    frame = unit(np.array([first, np.cross(normal, first), normal]))
    return (
        np.full(len(positions_m), block.numbers("frequency", 1)[0]),
        block.numbers("origin", 3, "0 0 0") + positions_m @ frame,
        axes @ frame,
        block.rows[:, 3::2] + 1j * block.rows[:, 4::2],
        block.lines,
    )


def _local(system: str, coordinates: Real) -> tuple[Real, Real]:
    """The points and their components' axes, in the frame of the request."""
    radii, second, third = coordinates.T
    if system == "spherical":
        basis = spherical_basis(np.radians(second), np.radians(third))
        return radii[:, None] * basis[0], np.stack(basis, axis=1)
    if system == "cylindrical":
        outward, down, around = spherical_basis(np.pi / 2, np.radians(second))
        positions_m = radii[:, None] * outward - third[:, None] * down
        return positions_m, np.stack([outward, around, -down], axis=1)
    return coordinates, np.tile(np.eye(3), (len(coordinates), 1, 1))
