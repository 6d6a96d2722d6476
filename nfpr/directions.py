"""Directions in space: θ from +z, φ from +x, in radians."""

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Real


def spherical_basis(theta: ArrayLike, phi: ArrayLike) -> tuple[Real, Real, Real]:
    """The unit vectors r̂, θ̂ and φ̂, with x, y and z along a new last axis."""
    sin_theta, cos_theta, sin_phi, cos_phi = np.broadcast_arrays(
        np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    )
    return (
        np.stack([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta], axis=-1),
        np.stack([cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta], axis=-1),
        np.stack([-sin_phi, cos_phi, np.zeros(sin_phi.shape)], axis=-1),
    )


def spherical_angles(vectors: Real) -> tuple[Real, Real]:
    """θ in [0, π] and φ in [0, 2π] of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)


def fibonacci_angles(count: int) -> tuple[Real, Real]:
    """θ and φ of ``count`` directions that cover the sphere almost uniformly."""
    steps = np.arange(count) + 0.5
    return np.arccos(1 - 2 * steps / count), (steps * np.pi * (3 - np.sqrt(5))) % (2 * np.pi)


def unit(vectors: Real) -> Real:
    """The vectors along the last axis, scaled to length one."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def turned(vectors: Real, angles: Real) -> Real:
    """Vectors turned about the z axis. The arguments broadcast."""
    planar = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(1j * angles)
    return np.stack(np.broadcast_arrays(planar.real, planar.imag, vectors[..., 2]), axis=-1)


def frame_about(axis: Real) -> Real:
    """Right-handed unit vectors x, y and z in lines, with z along ``axis``: θ̂, φ̂ and r̂ there."""
    radial, theta_hat, phi_hat = spherical_basis(*spherical_angles(axis + 0.0))
    frame = np.array([theta_hat, phi_hat, radial])
    return np.where(np.abs(frame) < 1e-15, 0.0, frame)
