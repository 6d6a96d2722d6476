"""Source surfaces of simple shape."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import fibonacci_angles, frame_about, spherical_basis
from nfpr.radiation.sources import Patches, Profile, RevolvedSources, Sources


@dataclass(frozen=True)
class SphereSources(RevolvedSources):
    """Sources on a sphere around the antenna.

    Attributes:
        radius_m: Its radius, which is at least that of the antenna's minimum sphere.

    Example:
        >>> print(nfpr.SphereSources(0.16, center_m=(0, 0, 0.05)))
        sphere:0.16
    """

    radius_m: float

    @property
    def dimensions_m(self) -> tuple[float, ...]:
        return (self.radius_m,)

    @property
    def area_m2(self) -> float:
        return 4 * math.pi * self.radius_m**2

    def _patches(self, spacing_m: float) -> Patches:
        count = max(round(self.area_m2 / spacing_m**2), 1)
        normals = spherical_basis(*fibonacci_angles(count))[0]
        return Patches(self.radius_m * normals, normals, np.full(count, self.area_m2 / count))

    def _profile(self, spacing_m: float) -> Profile:
        arcs, width = _midpoints(np.pi * self.radius_m, spacing_m)
        theta = arcs / self.radius_m + np.pi / 2
        radii, heights = self.radius_m * np.sin(theta), self.radius_m * np.cos(theta)
        return Profile(radii, heights, theta, np.full(len(theta), width))

    def _clearance(self, offsets_m: Real) -> Real:
        return np.linalg.norm(offsets_m, axis=1) - self.radius_m


@dataclass(frozen=True)
class CylinderSources(RevolvedSources):
    """Sources on a closed cylinder around the antenna, with its axis along z.

    Attributes:
        radius_m: Its radius.
        height_m: Its whole length along z.

    Example:
        >>> print(nfpr.CylinderSources(radius_m=0.1, height_m=0.8))
        cylinder:0.1x0.8
    """

    radius_m: float
    height_m: float

    @property
    def dimensions_m(self) -> tuple[float, ...]:
        return (self.radius_m, self.height_m)

    @property
    def area_m2(self) -> float:
        return 2 * math.pi * self.radius_m * (self.radius_m + self.height_m)

    def _patches(self, spacing_m: float) -> Patches:
        profile = self._profile(spacing_m)
        return profile.patches(profile.counts(spacing_m))

    def _profile(self, spacing_m: float) -> Profile:
        radii, cap_width = _midpoints(self.radius_m, spacing_m)
        heights, wall_width = _midpoints(self.height_m, spacing_m)
        radii = radii + self.radius_m / 2
        pieces = (
            (radii, self.height_m / 2, 0.0, cap_width),
            (self.radius_m, -heights, np.pi / 2, wall_width),
            (radii[::-1], -self.height_m / 2, np.pi, cap_width),
        )
        return Profile(*np.hstack([np.broadcast_arrays(*piece) for piece in pieces]))

    def _clearance(self, offsets_m: Real) -> Real:
        x, y, z = offsets_m.T
        beyond = [np.hypot(x, y) - self.radius_m, np.abs(z) - self.height_m / 2]
        return _signed_distance(np.column_stack(beyond))


@dataclass(frozen=True)
class BoxSources(Sources):
    """Sources on a box around the antenna, with its edges along the axes.

    Attributes:
        x_m: Its whole length along x.
        y_m: Its whole length along y.
        z_m: Its whole length along z.

    Example:
        >>> print(nfpr.BoxSources(0.2, 0.1, 0.3))
        box:0.2x0.1x0.3
    """

    x_m: float
    y_m: float
    z_m: float

    @property
    def dimensions_m(self) -> tuple[float, ...]:
        return (self.x_m, self.y_m, self.z_m)

    @property
    def area_m2(self) -> float:
        return 2 * (self.x_m * self.y_m + self.y_m * self.z_m + self.z_m * self.x_m)

    def _patches(self, spacing_m: float) -> Patches:
        faces = []
        for axis, size_m in enumerate(self.dimensions_m):
            for side in (-1, 1):
                lines = [_midpoints(length, spacing_m)[0] for length in self.dimensions_m]
                lines[axis] = np.array([side * size_m / 2])
                area_m2 = math.prod(self.dimensions_m) / size_m
                faces.append(_face(lines, side * np.eye(3)[axis], area_m2))
        return Patches(*map(np.concatenate, zip(*faces, strict=True)))

    def _clearance(self, offsets_m: Real) -> Real:
        return _signed_distance(np.abs(offsets_m) - np.array(self.dimensions_m) / 2)


@dataclass(frozen=True)
class PlaneSources(Sources):
    """Sources on a rectangular aperture.

    Attributes:
        x_m: Its side along θ̂ of the direction that it faces, which is x if it faces +z.
        y_m: Its side along φ̂ of that direction.
        facing: The unit vector of the side that it radiates into.

    Example:
        >>> print(nfpr.PlaneSources(0.3, 0.2, facing=(0, 0, -1)))
        plane:0.3x0.2
    """

    x_m: float
    y_m: float
    facing: tuple[float, float, float] = field(default=(0.0, 0.0, 1.0), kw_only=True)

    is_aperture: ClassVar[bool] = True

    @property
    def dimensions_m(self) -> tuple[float, ...]:
        return (self.x_m, self.y_m)

    @property
    def area_m2(self) -> float:
        return self.x_m * self.y_m

    def _patches(self, spacing_m: float) -> Patches:
        # Sites reach the rim, where the field of a truncated aperture is hardest to match.
        x, y = (np.linspace(-s / 2, s / 2, math.ceil(s / spacing_m) + 1) for s in self.dimensions_m)
        places_m, normals, areas_m2 = _face([x, y, np.zeros(1)], np.eye(3)[2], self.area_m2)
        frame = frame_about(np.array(self.facing))
        return Patches(places_m @ frame, normals @ frame, areas_m2)

    def _clearance(self, offsets_m: Real) -> Real:
        return offsets_m @ self.facing


def _midpoints(length_m: float, spacing_m: float) -> tuple[Real, float]:
    """The middles of equal pieces of a centred line, and the length of a piece."""
    count = math.ceil(length_m / spacing_m)
    return (np.arange(count) - (count - 1) / 2) * length_m / count, length_m / count


def _face(lines: list[Real], normal: Real, area_m2: float) -> Patches:
    positions = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3)
    count = len(positions)
    return Patches(positions, np.tile(normal, (count, 1)), np.full(count, area_m2 / count))


def _signed_distance(beyond: Real) -> Real:
    """From how far each point lies beyond each pair of faces."""
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)
