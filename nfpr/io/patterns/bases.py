"""The polarisation bases and the grids in which files give a far field."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.table import PatternTable


class Grid(Enum):
    """Which axis of the antenna is the pole of a file's two angles."""

    THETA_PHI = auto()
    AZIMUTH_OVER_ELEVATION = auto()
    ELEVATION_OVER_AZIMUTH = auto()


# The rows are the x, y and z of a frame whose z is the grid's pole.
FRAMES = {
    Grid.AZIMUTH_OVER_ELEVATION: np.array([[0, 0, 1.0], [1, 0, 0], [0, 1, 0]]),
    Grid.ELEVATION_OVER_AZIMUTH: np.array([[0, 0, 1.0], [0, -1, 0], [1, 0, 0]]),
}


def from_circular(right: Complex, left: Complex) -> Complex:
    """The two linear components whose (first ± j·second)/√2 are the two hands."""
    return np.array([right + left, (right - left) / 1j]) / np.sqrt(2)


def points_of(theta_deg: Real, phi_deg: Real, pair: Complex, is_ludwig3: bool = False) -> FarField:
    """Points from their θ and φ components, or from those of Ludwig's third definition.

    Some programs take all points at a pole for φ = 0, and repeat its components.
    """
    phi = np.radians(phi_deg)
    turn = phi * is_ludwig3
    for pole_deg, sense in ((0, 1), (180, -1)):
        if is_repeated(theta_deg, phi_deg, pair, pole_deg):
            turn = np.where(np.abs(np.abs(theta_deg) - pole_deg) < 1e-6, sense * phi, turn)
    return FarField(theta_deg, phi_deg, *turned(pair, turn))


def turned(pair: Complex, angles: Real) -> Complex:
    """Two components along axes that are turned from the first towards the second."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.array([pair[0] * cos + pair[1] * sin, pair[1] * cos - pair[0] * sin])


def is_repeated(theta_deg: Real, phi_deg: Real, pair: Complex, pole_deg: float) -> bool:
    """Whether the components at a pole are the same for several φ, and are not zero."""
    at_pole = np.abs(np.abs(theta_deg) - pole_deg) < 1e-6
    if not (np.abs(np.sin(np.radians(phi_deg[at_pole] - phi_deg[at_pole][:1]))) > 0.1).any():
        return False
    values = pair[:, at_pole]
    return bool(np.abs(values - values[:, :1]).max() < 1e-2 * np.abs(values).max())


def points_about_pole(
    grid: Grid, azimuth_deg: Real, elevation_deg: Real, pair: Complex
) -> FarField:
    """Components along azimuth and elevation, as θ and φ about the pole of their grid."""
    if grid == Grid.AZIMUTH_OVER_ELEVATION:
        return FarField(90 - elevation_deg, azimuth_deg, -pair[1], pair[0])
    return FarField(90 - azimuth_deg, -elevation_deg, -pair[0], -pair[1])


def upright(table: PatternTable, grid: Grid, name: str) -> PatternTable:
    """A table about the pole of a grid, sampled anew about the antenna's z."""
    if grid == Grid.THETA_PHI:
        return table
    if not table.covers_sphere:
        raise InputError(
            f"{name}: a grid of azimuth and elevation is read only if it covers the sphere. "
            "Export a grid of θ and φ."
        )
    steps = len(table.theta_deg) - 1
    theta_deg, phi_deg = np.mgrid[: steps + 1, : 2 * steps] * 180 / steps
    radial, *tangents = (
        np.array(spherical_basis(*np.radians([theta_deg, phi_deg]))) @ FRAMES[grid].T
    )
    angles = spherical_angles(radial)
    field, (_, theta_hat, phi_hat) = (
        table.pattern().at(*np.degrees(angles)),
        spherical_basis(*angles),
    )
    vectors = field.e_theta[..., None] * theta_hat + field.e_phi[..., None] * phi_hat
    note = "The grid of azimuth and elevation is interpolated to one of θ and φ" + (
        "." if table.is_resolved else ". It is too coarse for the phase, so trust only the levels."
    )
    return replace(
        table,
        theta_deg=theta_deg[:, 0],
        phi_deg=phi_deg[0],
        values=np.sum(vectors * tangents, axis=-1),
        notes=(*table.notes, note),
    )
