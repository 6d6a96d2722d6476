"""The frame in which a planar scan is solved: the one in which its aperture faces +z."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfpr.arrays import Real
from nfpr.constants import wavelength_m
from nfpr.directions import frame_about, unit
from nfpr.farfield.region import Region
from nfpr.measurement.planes import plane_normal
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.shapes import PlaneSources
from nfpr.radiation.sources import Sources
from nfpr.transformation.modelling.focus import NEAREST

_UP = (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Facing:
    """The direction in which the aperture faces, in the user's frame.

    Attributes:
        is_assumed: Neither a given aperture, the pointings nor the origin say on which side it is.
        can_show: The readings can, because they have several planes or the normal component.
    """

    direction: tuple[float, float, float] = _UP
    is_assumed: bool = False
    can_show: bool = False

    @classmethod
    def of(cls, scan: Scan, given: Sources | None) -> Self:
        """As a given aperture or the probe's pointings say, or else as the origin suggests.

        The tangential field of one plane is the same for an antenna and for its mirror image. Few
        ranges face down an axis, so the origin must lie on that side and on the scan's centre line.
        """
        if isinstance(given, PlaneSources):
            return cls(given.facing)
        if given is not None or (normal := plane_normal(scan)) is None:
            return cls()
        if scan.pointings is not None:
            return cls(_vector(-np.sign(scan.pointings.mean(axis=0) @ normal + 1e-300) * normal))
        points = scan.positions_m @ frame_about(normal).T / wavelength_m(scan.frequencies_hz[0])
        low, high = points.min(axis=0), points.max(axis=0)
        is_down = high[2] < -NEAREST and all(map(_is_centred, points.T[:2]))
        can_show = (
            high[2] - low[2] > NEAREST or np.abs(unit(scan.polarisations) @ normal).max() > 0.5
        )
        return cls(
            _vector(normal * (-1 if is_down else 1)), low[2] < 0 and not is_down, bool(can_show)
        )

    @property
    def reversed(self) -> Self:
        """The other side."""
        return replace(self, direction=_vector(-np.array(self.direction)))

    @property
    def _axes(self) -> Real:
        return frame_about(np.array(self.direction))

    def rows(self, scan: Scan) -> Scan:
        """A scan in the aperture's frame."""
        return self._turned(scan, self._axes.T)

    def _turned(self, scan: Scan, axes: Real) -> Scan:
        if self.direction == _UP:
            return scan
        pointings = scan.pointings
        return replace(
            scan,
            positions_m=scan.positions_m @ axes,
            polarisations=scan.polarisations @ axes,
            pointings=None if pointings is None else pointings @ axes,
        )

    def surface(self, given: Sources | None) -> Sources | None:
        """A surface in the aperture's frame."""
        if self.direction == _UP or not isinstance(given, PlaneSources):
            return given
        return replace(given, center_m=_vector(self._axes @ given.center_m), facing=_UP)

    def users_surface(self, found: Sources) -> Sources:
        """A surface of the aperture's frame, in the user's."""
        if self.direction == _UP or not isinstance(found, PlaneSources):
            return found
        return replace(found, center_m=_vector(found.center_m @ self._axes), facing=self.direction)

    def users_rows(self, scan: Scan) -> Scan:
        """Rows of the aperture's frame, in the user's."""
        return self._turned(scan, self._axes)

    def users_antenna(self, antenna: Antenna) -> Antenna:
        """Dipoles of the aperture's frame, in the user's."""
        dipoles, axes = antenna.dipoles, self._axes
        turned = replace(
            dipoles, positions_m=dipoles.positions_m @ axes, tangents=dipoles.tangents @ axes
        )
        return replace(antenna, dipoles=turned)

    def users_region(self, region: Region) -> Region:
        """A region of the aperture's frame, in the user's."""
        caps = region.excluded_caps
        return Region(np.column_stack([caps[:, :3] @ self._axes, caps[:, 3]]))


def _is_centred(lines: Real) -> bool:
    """Whether coordinates in wavelengths were laid out about zero, and do not just pass near it.

    An array's further elements, or one more line on one side, move the middle a little. At half a
    wavelength's step, one random origin in 150 near the middle passes along both axes.
    """
    nearest = sorted(np.unique(lines.round(3)), key=abs)[:16]
    is_mirrored = np.abs(np.add.outer(nearest, nearest)).min() < 0.02
    return bool(is_mirrored and abs(lines.min() + lines.max()) < 1)


def _vector(values: Real) -> tuple[float, float, float]:
    x, y, z = (values.round(12) + 0.0).tolist()
    return x, y, z
