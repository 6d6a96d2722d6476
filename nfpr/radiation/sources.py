"""Source surfaces: where the antenna is, and how many dipoles stand in for it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.constants import wavelength_m, wavenumber
from nfpr.directions import spherical_angles, spherical_basis, turned
from nfpr.errors import InputError
from nfpr.radiation.dipoles import KINDS, Dipoles, SourceKind

_SITES_PER_MODE_PAIR = 1.15
_WIDEST_SPACING_WAVELENGTHS = 0.48


def highest_degree(size: float) -> float:
    """The highest degree of the modes that matter, for sources within ka = ``size``."""
    return size + 3 * size ** (1 / 3) + 3


class Patches(NamedTuple):
    """Small pieces of a surface, about its centre."""

    positions_m: Real
    normals: Real
    areas_m2: Real


@dataclass(frozen=True, kw_only=True)
class Sources(ABC):
    """The base of the surfaces that enclose the antenna and carry its equivalent sources.

    Attributes:
        center_m: Where the middle of the surface is.
        kind: ``huygens``, ``electric`` or ``magnetic``. A closed surface of one dipole type cannot
            radiate the modes at its interior resonances; Huygens sources can.
        count: Roughly how many sources to place. None: follow the electrical size.

    Example:
        >>> import numpy as np
        >>> sphere = nfpr.SphereSources(0.25)
        >>> isinstance(sphere, nfpr.Sources), sphere.clearance_m(np.array([(0, 0, 1.0)])).tolist()
        (True, [0.75])
    """

    center_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    kind: SourceKind = "huygens"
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
        """Find how far points lie from the surface.

        Args:
            points_m: The points, shape (points, 3).

        Returns:
            The distances in metres, shape (points,). They are negative inside a closed surface and
            behind an aperture.
        """
        return self._clearance(points_m - self.center_m)

    def outline_m(self) -> Real:
        """Sample the surface finely enough to show its shape.

        Returns:
            Points in metres, shape (points, 3).
        """
        return self._patches(math.sqrt(self.area_m2) / 60).positions_m + self.center_m

    def reach_m(self, point_m: Real) -> float:
        """Find the minimum sphere of the surface about a point.

        Args:
            point_m: The sphere's centre, shape (3,).

        Returns:
            Its radius in metres.
        """
        return float(np.linalg.norm(self.outline_m() - point_m, axis=1).max())

    def spacing_m(self, frequency_hz: float, nearest_probe_m: float = math.inf) -> float:
        """Choose the spacing of the sources.

        They must be enough for the n(n + 2) pairs of modes that a sphere of the same area radiates,
        up to its highest degree n. A probe closer than the spacing would see single dipoles, so the
        spacing then shrinks, by at most half.

        Args:
            frequency_hz: The frequency in hertz.
            nearest_probe_m: The least distance of the probe from the surface.

        Returns:
            The distance between neighbouring sources, in metres.
        """
        if self.count is not None:
            return math.sqrt(2 * self.area_m2 / self.count)
        size = wavenumber(frequency_hz) * math.sqrt(self.area_m2 / (4 * math.pi))
        degree = highest_degree(size)
        spacing = min(
            math.sqrt(self.area_m2 / (_SITES_PER_MODE_PAIR * degree * (degree + 2))),
            _WIDEST_SPACING_WAVELENGTHS * wavelength_m(frequency_hz),
        )
        return min(spacing, max(nearest_probe_m, spacing / 2))

    def dipoles(self, spacing_m: float) -> Dipoles:
        """Place the equivalent sources.

        Args:
            spacing_m: The distance between neighbouring sites.

        Returns:
            Two orthogonal tangential sources at each site.
        """
        return self._dipoles_on(self._patches(spacing_m))

    def _dipoles_on(self, patches: Patches) -> Dipoles:
        _, first, second = spherical_basis(*spherical_angles(patches.normals))
        weights = np.sqrt(patches.areas_m2 / patches.areas_m2.mean())
        tangents = weights[:, None, None] * np.stack([first, second], axis=1)
        return Dipoles(patches.positions_m + self.center_m, tangents, self.kind)


class Profile(NamedTuple):
    """The rings of a surface of revolution, from its top to its bottom."""

    radii_m: Real
    heights_m: Real
    normal_theta: Real
    widths_m: Real

    def patches(self, counts: Integer, steps: int = 1) -> Patches:
        """``counts`` patches on each ring, within the first of ``steps`` equal sectors."""
        ring = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(ring)) - np.repeat(np.cumsum(counts) - counts, counts)
        angles = 2 * np.pi / (steps * counts[ring])
        positions = np.column_stack([self.radii_m, 0 * self.radii_m, self.heights_m])[ring]
        normals = spherical_basis(self.normal_theta[ring], place * angles)[0]
        areas = (self.radii_m * self.widths_m)[ring] * angles
        return Patches(turned(positions, place * angles), normals, areas)

    def counts(self, spacing_m: float, steps: int = 1) -> Integer:
        """Enough patches for each ring, in each of ``steps`` sectors."""
        return np.ceil((2 * np.pi * self.radii_m / spacing_m + 2) / steps).astype(int)


@dataclass(frozen=True, kw_only=True)
class RevolvedSources(Sources):
    """A surface of revolution about an axis parallel to z."""

    @abstractmethod
    def _profile(self, spacing_m: float) -> Profile:
        """Rings about ``spacing_m`` apart."""

    def sector(self, spacing_m: float, steps: int) -> Dipoles:
        """Place the equivalent sources of one sector about the axis.

        Args:
            spacing_m: The distance between neighbouring sites.
            steps: The number of equal sectors.

        Returns:
            The sources of the first sector. Rotated copies of them cover the surface.
        """
        profile = self._profile(spacing_m)
        return self._dipoles_on(profile.patches(profile.counts(spacing_m, steps), steps))
