"""The rows of a scan, from the axes and the arrays of a plane, a cylinder or a sphere."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_basis
from nfpr.errors import InputError
from nfpr.runtime.memory import require_memory

# The coordinates of each surface, in the order of an array's axes, and its components.
SURFACES = {
    "plane": (("x_m", "y_m", "z_m"), ("ex", "ey", "ez")),
    "cylinder": (("phi_deg", "z_m", "radius_m"), ("e_phi", "ez")),
    "sphere": (("theta_deg", "phi_deg", "radius_m"), ("e_theta", "e_phi")),
}
_FREQUENCY = "frequency_hz"
_BYTES_PER_ROW = 300


class GridRows(NamedTuple):
    """One entry for each reading. ``coordinates`` holds the frequency too."""

    coordinates: dict[str, Real]
    positions_m: Real
    polarisations: Real
    readings: Complex
    has_phase: bool
    notes: tuple[str, ...]


def grid_rows(
    coordinates: Mapping[str, ArrayLike],
    components: Mapping[str, ArrayLike],
    axes: str | Sequence[str] | None,
) -> GridRows:
    """The rows of the arguments of ``Scan.from_grid`` that were given."""
    surface = _surface(set(coordinates) - {_FREQUENCY}, set(components))
    names = (_FREQUENCY, *SURFACES[surface][0])
    values = {name: _coordinate(name, coordinates.get(name)) for name in names}
    fields = {name: _numbers(name, array, "iufc") for name, array in components.items()}
    size = sum(field.size for field in fields.values())
    require_memory(_BYTES_PER_ROW * size, f"A scan of {size} readings", "Split it by frequency.")
    spread, notes = _spread(values, fields, axes)
    positions_m, directions = _frames(surface, spread)
    along = [np.broadcast_to(directions[name], positions_m.shape) for name in fields]
    readings = np.concatenate([field.ravel() for field in fields.values()])
    if not (kept := ~np.isnan(readings)).any():
        raise InputError("every reading is NaN")
    notes += [f"{np.sum(~kept)} readings are NaN, and are left out."] * (not kept.all())
    return GridRows(
        {name: np.tile(column, len(fields))[kept] for name, column in spread.items()},
        np.tile(positions_m, (len(fields), 1))[kept],
        np.vstack(along)[kept],
        readings[kept],
        _has_phase(fields),
        tuple(notes),
    )


def _surface(coordinates: set[str], components: set[str]) -> str:
    for surface, (needed, known) in SURFACES.items():
        if coordinates != set(needed):
            continue
        if not components or components - set(known):
            given = ", ".join(sorted(components)) or "none"
            raise InputError(f"a {surface} takes one or more of {', '.join(known)}. Given: {given}")
        return surface
    forms = "; ".join(f"{', '.join(needed)} for a {name}" for name, (needed, _) in SURFACES.items())
    raise InputError(f"a grid needs {forms}. Given: {', '.join(sorted(coordinates)) or 'none'}")


def _numbers(name: str, given: ArrayLike | None, kinds: str) -> np.ndarray:
    """An array without axes of length one. What a masked array hides is NaN."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} is no array: its rows differ in length") from None
    if array.dtype.kind not in kinds or array.size == 0:
        raise InputError(f"{name} must hold {'real ' * ('c' not in kinds)}numbers")
    if np.ma.is_masked(given):
        array = np.where(np.ma.getmaskarray(given), np.nan, array)  # type: ignore[arg-type]
    if np.isinf(array).any():
        raise InputError(f"{name} holds values that are infinite")
    return array.squeeze()


def _coordinate(name: str, given: ArrayLike | None) -> Real:
    values = _numbers(name, given, "iuf").astype(float)
    if np.isnan(values).any():
        raise InputError(f"{name} holds NaN")
    if name in (_FREQUENCY, "radius_m") and values.min() <= 0:
        raise InputError(f"{name} must be positive")
    if name == _FREQUENCY and (values.ndim > 1 or values.max() < 1e5):
        raise InputError(f"{name} must be one frequency or a list of them, in hertz, as in 10e9")
    if values.ndim == 1 and len(np.unique(values)) < len(values):
        raise InputError(f"{name} repeats a value. An axis lists each of its values once.")
    return values


def _spread(
    values: dict[str, Real], fields: dict[str, np.ndarray], axes: str | Sequence[str] | None
) -> tuple[dict[str, Real], list[str]]:
    """Each coordinate at every entry of a component's array, and what was assumed for that."""
    meshes = [array for array in values.values() if array.ndim > 1]
    order = _order(values, axes)
    sizes = {name: len(values[name]) for name in order if values[name].ndim == 1}
    if meshes and (set(sizes) - {_FREQUENCY} or len({mesh.shape for mesh in meshes}) > 1):
        raise InputError("give each coordinate as a list of values, or all as grids of one shape")
    shape = list(meshes[0].shape) if meshes else []
    places = {name: place for place, name in enumerate(order) if name in sizes}
    for name, place in places.items():
        shape.insert(place, sizes[name])
    layout = ", ".join(_stem(name) for name in order)
    for name, field in fields.items():
        if field.shape != tuple(shape):
            advice = (
                'Name the order of its axes, as in axes = ["y", "x"] for a row at each y.'
                if sorted(field.shape) == sorted(shape)
                else "It needs one value for each point of the grid and each frequency."
            )
            raise InputError(
                f"{name} has the shape {field.shape}, and its axes ({layout}) give "
                f"{tuple(shape)}. {advice}"
            )
    spread = {}
    for name, array in values.items():
        if array.ndim == 1:
            array = array.reshape([-1 if n == places[name] else 1 for n in range(len(shape))])
        elif array.ndim > 1:
            array = np.expand_dims(array, tuple(places.values()))
        spread[name] = np.broadcast_to(array, shape).ravel()
    is_open = axes is None and len(set(sizes.values())) < len(sizes)
    note = (
        f"The arrays' axes are taken as ({layout}), which their shape cannot confirm. "
        "If they are in another order, name it with axes."
    )
    return spread, [note] * is_open


def _order(values: dict[str, Real], axes: str | Sequence[str] | None) -> list[str]:
    """The coordinates that vary, in the order of the arrays' axes."""
    varying = [name for name, array in values.items() if array.ndim]
    if axes is None:
        return varying
    words = axes.replace(",", " ").split() if isinstance(axes, str) else axes
    by_stem = {_stem(name): name for name in values}
    named = [by_stem.get(_stem(str(word)), "") for word in np.ravel(words)]
    if "" in named or sorted(order := [n for n in named if n in varying]) != sorted(varying):
        raise InputError(
            f"axes must name each of {', '.join(map(_stem, varying))} once, in the order of the "
            f"arrays' axes. Given: {axes}"
        )
    return order


def _stem(name: str) -> str:
    return name.partition("_")[0]


def _frames(surface: str, at: dict[str, Real]) -> tuple[Real, dict[str, Real]]:
    """The points, and the direction of each component there."""
    x_hat, y_hat, z_hat = np.eye(3)
    if surface == "plane":
        positions_m = np.column_stack([at["x_m"], at["y_m"], at["z_m"]])
        return positions_m, {"ex": x_hat, "ey": y_hat, "ez": z_hat}
    theta = np.radians(at["theta_deg"]) if surface == "sphere" else math.pi / 2
    radial, theta_hat, phi_hat = spherical_basis(theta, np.radians(at["phi_deg"]))
    positions_m = at["radius_m"][:, None] * radial + np.outer(at.get("z_m", 0.0), z_hat)
    return positions_m, {"e_theta": theta_hat, "e_phi": phi_hat, "ez": z_hat}


def _has_phase(fields: dict[str, np.ndarray]) -> bool:
    """Real arrays are magnitudes, so they cannot be negative or stand beside complex ones."""
    has_phase = any(map(np.iscomplexobj, fields.values()))
    for name, field in fields.items():
        if np.iscomplexobj(field):
            continue
        if (field < 0).any():
            raise InputError(
                f"{name} is real and has negative values, so it is no linear magnitude. "
                "Give complex values, or turn decibels into magnitudes."
            )
        if has_phase and (field > 0).any():
            raise InputError(f"{name} has no phase, and another component has one")
    return has_phase
