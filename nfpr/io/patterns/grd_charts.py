"""GRASP's grids of u and v, and of azimuth and elevation. The components follow θ and φ."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.table import PatternTable
from nfpr.io.parsing.text import TextFile
from nfpr.io.patterns.bases import FRAMES, Grid, turned, upright
from nfpr.io.patterns.common import UNIT_GAIN_W, table_from
from nfpr.io.patterns.resampling import Chart, resampled

_ANGLES = "azimuth and elevation"


def _uv(u: Real, v: Real) -> tuple[Real, Real, Real]:
    square = 1 - u**2 - v**2
    return u, v, np.sqrt(np.where(square > -1e-9, np.abs(square), np.nan))


def _true_view(azimuth_deg: Real, elevation_deg: Real) -> tuple[Real, Real, Real]:
    theta = np.radians(np.hypot(azimuth_deg, elevation_deg))
    x, y, z = np.moveaxis(spherical_basis(theta, np.arctan2(elevation_deg, -azimuth_deg))[0], -1, 0)
    return x, y, z


def _from_true_view(x: Real, y: Real, z: Real) -> tuple[Real, Real]:
    theta_deg, phi = np.degrees(np.arctan2(np.hypot(x, y), z)), np.arctan2(y, x)
    return -theta_deg * np.cos(phi), theta_deg * np.sin(phi)


def _about_y(sign: int) -> Chart:
    """The azimuth turns about y, towards ``sign`` times x."""

    def direction(azimuth_deg: Real, elevation_deg: Real) -> tuple[Real, Real, Real]:
        a, e = np.radians([azimuth_deg, elevation_deg])
        return sign * np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)

    def coordinates(x: Real, y: Real, z: Real) -> tuple[Real, Real]:
        return np.degrees(np.arctan2(sign * x, z)), np.degrees(np.arctan2(y, np.hypot(x, z)))

    return Chart(_ANGLES, direction, coordinates)


def _about_x(sign: int) -> Chart:
    """The same with x and y, and the two angles, exchanged."""
    other = _about_y(1)

    def direction(azimuth_deg: Real, elevation_deg: Real) -> tuple[Real, Real, Real]:
        y, x, z = other.direction(elevation_deg, azimuth_deg)
        return sign * x, y, z

    return Chart(_ANGLES, direction, lambda x, y, z: other.coordinates(y, sign * x, z)[::-1])


# By IGRID.
CHARTS = {
    1: Chart("u and v", _uv, lambda x, y, z: (np.where(z > -1e-9, x, np.nan), y), False),
    4: _about_y(-1),
    5: Chart(_ANGLES, _true_view, _from_true_view, False),
    6: _about_x(-1),
    9: _about_y(1),
    10: _about_x(1),
}
_POLES = dict.fromkeys((4, 9), Grid.AZIMUTH_OVER_ELEVATION)
_POLES |= dict.fromkeys((6, 10), Grid.ELEVATION_OVER_AZIMUTH)


def charted_table(
    file: TextFile,
    frequency_hz: float,
    kind: int,
    axes: list[Real],
    pair: Complex,
    is_ludwig3: bool,
) -> PatternTable:
    """The table of components (2, X, Y), which are NaN where the file has no point."""
    if any(len(axis) < 2 or axis[0] == axis[-1] for axis in axes):
        raise InputError(f"{file.name}: a grid of {CHARTS[kind].name} needs two values of each")
    pair = np.flip(pair, tuple(n + 1 for n, axis in enumerate(axes) if axis[0] > axis[-1]))
    first, second = map(np.sort, axes)
    directions = np.stack(CHARTS[kind].direction(*np.meshgrid(first, second, indexing="ij")), -1)
    vectors = _vectors(directions, pair, is_ludwig3)
    if (~np.isnan(vectors[..., 0])).sum() < 4:
        raise InputError(f"{file.name}: fewer than four of its points are real directions")
    short, long = sorted(np.ptp(axis) + axis[1] - axis[0] for axis in (first, second))
    if kind in _POLES and short > 180 and long > 359.99 and not np.isnan(vectors).any():
        grid = _POLES[kind]
        nodes = _about_pole(grid, directions, vectors)
        if (table := table_from(file, frequency_hz, nodes, UNIT_GAIN_W)).covers_sphere:
            return upright(table, grid, file.name)
    points, region, note = resampled(CHARTS[kind], first, second, vectors)
    table = table_from(file, frequency_hz, points, UNIT_GAIN_W, notes=(note,))
    return table if region.marked.all() else replace(table, valid_region=region)


def _vectors(directions: Real, pair: Complex, is_ludwig3: bool) -> Complex:
    """Cartesian fields. On the z axis, rounding chose the φ, so the neighbours must show it."""
    theta, phi = spherical_angles(directions)

    def along(theta: Real, phi: Real, pair: Complex) -> Complex:
        tangents = np.array(spherical_basis(theta, phi)[1:])
        return np.sum(turned(pair, phi * is_ludwig3)[..., None] * tangents, axis=0)

    vectors = along(theta, phi, pair)
    on_axis = np.hypot(directions[..., 0], directions[..., 1]) < 1e-7
    usable = (~on_axis & ~np.isnan(vectors[..., 0]))[..., None]
    sums, counts = (
        ndimage.convolve(
            values, np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])[..., None], mode="constant"
        )
        for values in (np.where(usable, vectors, 0), usable * 1.0)
    )
    for node in map(tuple, np.argwhere(on_axis)):
        angles = np.r_[np.arange(8) * np.pi / 4, phi[node], phi[node] + np.pi]
        readings = along(theta[node] + 0 * angles, angles, pair[:, *node, None])
        misses = np.linalg.norm(counts[node] * readings - sums[node], axis=1)
        # φ = 0 is the rule, so another must fit far better.
        vectors[node] = readings[misses.argmin() if misses.min() < misses[0] / 2 else 0]
    return vectors


def _about_pole(grid: Grid, directions: Real, vectors: Complex) -> FarField:
    """The points in θ and φ about the grid's own pole."""
    theta, phi = spherical_angles(directions @ FRAMES[grid].T)
    if (at_pole := np.sin(theta) < 1e-7).any():
        # There, each point takes the φ of its neighbour on the same meridian.
        axis = int(grid == Grid.AZIMUTH_OVER_ELEVATION)
        beside = np.where(
            np.indices(phi.shape)[axis], np.roll(phi, 1, axis), np.roll(phi, -1, axis)
        )
        phi = np.where(at_pole, beside, phi)
    tangents = np.array(spherical_basis(theta, phi)[1:])
    return FarField(
        *np.degrees([theta, phi]), *np.sum(vectors @ FRAMES[grid].T * tangents, axis=-1)
    )
