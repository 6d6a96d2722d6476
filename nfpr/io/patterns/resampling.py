"""A far field on a rectangle of two other coordinates, such as u and v, sampled anew in θ and φ."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline

from nfpr.arrays import Complex, Mask, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.farfield.field import FarField
from nfpr.farfield.table import GridRegion
from nfpr.runtime.memory import require_memory

_ROUND_STEPS_DEG = np.outer(10.0 ** np.arange(-5, 1), [1, 2, 5]).ravel()
# The mean square change between neighbours, against the field's, if the phase turns by 70°.
_ROUGH = 1.3


class Chart(NamedTuple):
    """Two coordinates of a direction.

    Attributes:
        direction: The x, y and z of two coordinates.
        coordinates: The two coordinates of x, y and z. NaN where there are none.
        are_angles: They are in degrees, and repeat after a turn.
    """

    name: str
    direction: Callable[[Real, Real], tuple[Real, Real, Real]]
    coordinates: Callable[[Real, Real, Real], tuple[Real, Real]]
    are_angles: bool = True


def resampled(
    chart: Chart, first: Real, second: Real, vectors: Complex
) -> tuple[FarField, GridRegion, str]:
    """The field on a grid of θ and φ, the nodes that the rectangle holds, and a note.

    Args:
        first: The rising values of one coordinate, and ``second`` of the other.
        vectors: Shape (first, second, 3). NaN where the file has no point.
    """
    known = ~np.isnan(vectors[..., 0])
    directions = np.stack(chart.direction(*np.meshgrid(first, second, indexing="ij")), axis=-1)
    theta_deg, phi_deg = _grid_around(directions, known)
    radial, *tangents = spherical_basis(*np.radians([theta_deg, phi_deg]))
    places = chart.coordinates(*np.moveaxis(radial, -1, 0))
    at = np.array([_index(p, axis, chart) for p, axis in zip(places, (first, second), strict=True)])
    inside = np.isfinite(at).all(axis=0)
    inside[inside] = ndimage.map_coordinates(known * 1.0, at[:, inside], order=1) > 1 - 1e-6
    # A part of the sphere must not pass for the whole, whose power would be integrated.
    rows = slice(-1 if theta_deg[-1, 0] == 180 and not inside.all() else None)

    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    filled, found = vectors[tuple(nearest)], np.zeros(radial.shape, dtype=complex)
    found[inside] = _spline(filled, at[:, inside])
    note = f"The grid of {chart.name} is interpolated to one of θ and φ."
    changes = max(np.sum(np.abs(np.diff(filled, axis=axis)) ** 2) for axis in (0, 1))
    if changes > _ROUGH * np.sum(np.abs(filled) ** 2):
        sizes = ndimage.map_coordinates(np.linalg.norm(filled, axis=-1), at[:, inside], order=1)
        found[inside] *= (sizes / np.maximum(np.linalg.norm(found[inside], axis=-1), 1e-300))[
            :, None
        ]
        note += " It is too coarse for the phase, so trust only the levels."
    note += " Directions outside it are zero, and not valid." * (not inside.all())
    points = FarField(theta_deg[rows], phi_deg[rows], *np.sum(found * tangents, axis=-1)[:, rows])
    return points, GridRegion(theta_deg=theta_deg[:, 0], phi_deg=phi_deg[0], marked=inside), note


def _grid_around(directions: Real, known: Mask) -> list[Real]:
    """θ and φ in round steps of at most half the file's, with a margin around its directions."""
    chords = [np.linalg.norm(np.diff(directions, axis=axis), axis=-1) for axis in (0, 1)]
    spacing_deg = np.degrees(min(np.nanmedian(chord) for chord in chords))
    theta, phi = np.degrees(spherical_angles(directions[known]))
    step = _round_step(spacing_deg / 2)
    rows = np.arange(np.floor(theta.min() / step) - 1, np.ceil(theta.max() / step) + 2)
    widest = np.sin(np.radians(min(theta.max(), 90)))
    phi_step = _round_step(spacing_deg / max(widest, 1e-9))
    columns = np.arange(round(360 / phi_step))
    if min(theta.min(), 180 - theta.max()) < 2 * spacing_deg:
        rows = np.arange(0 if theta.min() < 2 * spacing_deg else rows[0], rows[-1] + 1)
    else:
        middle = np.angle(np.exp(1j * np.radians(phi)).sum(), deg=True)
        own, others = (np.abs((a - middle + 180) % 360 - 180) for a in (phi, columns * phi_step))
        columns = columns[others < own.max() + 2 * phi_step]
    rows = rows[(rows >= 0) & (rows <= round(180 / step))]
    require_memory(600 * len(rows) * len(columns), "A grid of θ and φ", "Export fewer points.")
    return [*np.meshgrid((rows * step).round(9), (columns * phi_step).round(9), indexing="ij")]


def _round_step(most_deg: float) -> float:
    return float(_ROUND_STEPS_DEG.max(where=1.01 * most_deg >= _ROUND_STEPS_DEG, initial=1e-5))


def _index(places: Real, axis: Real, chart: Chart) -> Real:
    """Where some values lie among the nodes of an axis. NaN beyond its ends."""
    offsets, step = places - axis[0], axis[1] - axis[0]
    index = ((offsets + 1e-9) % 360 if chart.are_angles else offsets) / step
    last = len(axis) - 1
    return np.where((index > -1e-6) & (index < last + 1e-6), index.clip(0, last), np.nan)


def _spline(vectors: Complex, at: Real) -> Complex:
    axes = [np.arange(count) for count in vectors.shape[:2]]
    kx, ky = (min(3, len(axis) - 1) for axis in axes)
    parts = np.moveaxis(vectors.view(float), -1, 0)
    return np.column_stack(
        [RectBivariateSpline(*axes, part, kx=kx, ky=ky).ev(*at) for part in parts]
    ).view(complex)
