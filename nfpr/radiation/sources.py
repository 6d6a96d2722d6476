"""Source surfaces: where the antenna is, and how many dipoles stand in for it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.directions import fibonacci_angles, spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.radiation.dipoles import KINDS, Dipoles

_SITES_PER_MODE_PAIR = 1.15
_WIDEST_SPACING_WAVELENGTHS = 0.48


class Patches(NamedTuple):
    """Small pieces of a surface, about its centre."""

    positions_m: Real
    normals: Real
    areas_m2: Real


@dataclass(frozen=True, kw_only=True)
class Sources(ABC):
    """A surface that encloses the antenna and carries its equivalent sources.

    Attributes:
        center_m: Where the middle of the surface is.
        kind: ``huygens``, ``electric`` or ``magnetic``. A closed surface of one dipole type
            cannot radiate the modes at its interior resonances; Huygens sources can.
        count: Roughly how many sources to place. None: follow the electrical size.
    """

    center_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    kind: str = "huygens"
    count: int | None = None

    is_aperture: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown source kind {self.kind!r}: choose {', '.join(KINDS)}")
        if np.shape(self.center_m) != (3,) or not np.isfinite(self.center_m).all():
            raise InputError(f"the sources' centre needs three finite lengths, not {self.center_m}")
        if self.count is not None and self.count < 2:
            raise InputError(f"the source count must be at least 2, not {self.count}")
        if not all(1e-12 < length < 1e12 for length in self.dimensions_m):
            raise InputError(f"sources {self}: every dimension must be a positive length")

    def __str__(self) -> str:
        shape = type(self).__name__.removesuffix("Sources").lower()
        return f"{shape}:" + "x".join(f"{length:.6g}" for length in self.dimensions_m)

    @property
    @abstractmethod
    def dimensions_m(self) -> tuple[float, ...]:
        """The lengths that define the shape."""

    @property
    @abstractmethod
    def area_m2(self) -> float:
        """The area of the surface."""

    @abstractmethod
    def _patches(self, spacing_m: float) -> Patches:
        """Pieces of about ``spacing_m`` on a side."""

    @abstractmethod
    def _clearance(self, offsets_m: Real) -> Real:
        """``clearance_m`` of points given about the centre."""

    def clearance_m(self, points_m: Real) -> Real:
        """The distance of each point from the surface: negative inside or behind it."""
        return self._clearance(points_m - self.center_m)

    def spacing_m(self, frequency_hz: float, nearest_probe_m: float = math.inf) -> float:
        """The distance between neighbouring sites.

        A sphere of the same area radiates n(n + 2) pairs of modes, up to the degree
        n = ka + 3·(ka)^⅓ + 3. A probe closer than the spacing would see single dipoles, so the
        spacing then shrinks, by at most half.
        """
        if self.count is not None:
            return math.sqrt(2 * self.area_m2 / self.count)
        size = wavenumber(frequency_hz) * math.sqrt(self.area_m2 / (4 * math.pi))
        degree = size + 3 * size ** (1 / 3) + 3
        spacing = min(
            math.sqrt(self.area_m2 / (_SITES_PER_MODE_PAIR * degree * (degree + 2))),
            _WIDEST_SPACING_WAVELENGTHS * wavelength_m(frequency_hz),
        )
        return min(spacing, max(nearest_probe_m, spacing / 2))

    def dipoles(self, spacing_m: float) -> Dipoles:
        """Two sources on each patch of about ``spacing_m`` on a side."""
        patches = self._patches(spacing_m)
        _, first, second = spherical_basis(*spherical_angles(patches.normals))
        weights = np.sqrt(patches.areas_m2 / patches.areas_m2.mean())
        tangents = weights[:, None, None] * np.stack([first, second], axis=1)
        return Dipoles(patches.positions_m + self.center_m, tangents, self.kind)


@dataclass(frozen=True)
class SphereSources(Sources):
    """Sources on a sphere around the antenna."""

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

    def _clearance(self, offsets_m: Real) -> Real:
        return np.linalg.norm(offsets_m, axis=1) - self.radius_m


@dataclass(frozen=True)
class PlaneSources(Sources):
    """Sources on a rectangular aperture, parallel to the xy plane, that radiates into +z."""

    x_m: float
    y_m: float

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
        positions = np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1).reshape(-1, 3)
        count = len(positions)
        normals = np.tile([0.0, 0.0, 1.0], (count, 1))
        return Patches(positions, normals, np.full(count, self.area_m2 / count))

    def _clearance(self, offsets_m: Real) -> Real:
        return offsets_m[:, 2]
