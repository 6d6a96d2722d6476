"""Scattered points of a hull or a source surface, spread on a flat sheet."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.directions import frame_about, spherical_angles, spherical_basis, unit
from nfpr.measurement.chart import axis_name
from nfpr.measurement.scan import Scan

_PIXELS = 180


def plane_of(points_m: Real) -> Real | None:
    """Two axes of the plane that points lie in, more or less. None if there is no such plane."""
    offsets_m = points_m - points_m.mean(axis=0)
    normal = np.linalg.eigh(offsets_m.T @ offsets_m)[1][:, 0].round(3)
    for frame in (np.eye(3), frame_about(normal * np.sign(normal[np.abs(normal).argmax()]))):
        if is_flat(points_m @ frame.T):
            return frame[:2]
    return None


def is_flat(points_m: Real) -> bool:
    """Whether points lie in a plane z = const., more or less."""
    sizes = np.ptp(points_m, axis=0)
    return bool(sizes[2] < 0.05 * sizes[:2].max())


def strongest_polarisation(scan: Scan) -> tuple[Mask, Real, str]:
    """The rows along the axis that holds the most power, the sign of each, and its name."""
    if (plane := plane_of(scan.positions_m)) is not None:
        axes, names = plane[:, None], tuple(map(axis_name, plane))
    else:
        axes, names = np.array(spherical_basis(*spherical_angles(scan.positions_m))[1:]), ("θ", "φ")
    shares = np.sum(axes * scan.polarisations, axis=2)
    nearest = np.abs(shares).argmax(axis=0)
    best = int(np.bincount(nearest, np.abs(scan.readings) ** 2, 2).argmax())
    return nearest == best, np.sign(shares[best, nearest == best]), names[best]


@dataclass(frozen=True, eq=False)
class Sheet:
    """For each pixel, the nearest point: over a plane, or over φ and θ.

    Attributes:
        covered: The pixels that have a point nearby.
        plane: The axes of a flat sheet.
    """

    nearest: Integer
    covered: Mask
    extent: tuple[float, float, float, float]
    plane: Real | None

    @property
    def flat(self) -> bool:
        """Whether the points lie in a plane."""
        return self.plane is not None

    @classmethod
    def of(cls, points_m: Real, center_m: tuple[float, float, float]) -> Self:
        """The sheet of some points, as seen from a centre."""
        if (plane := plane_of(points_m)) is not None:
            places = 1e3 * points_m @ plane.T
            # A single line of stops gets a width, so that it can be drawn.
            margins = 0.5 * (np.ptp(places, axis=0) < 1e-6)
            (left, bottom), (right, top) = places.min(0) - margins, places.max(0) + margins
            pixels = np.stack(
                np.meshgrid(*np.linspace([left, bottom], [right, top], _PIXELS).T), axis=-1
            )
        else:
            places, (left, right, bottom, top) = unit(points_m - center_m), (0, 360, 180, 0)
            theta, phi = np.mgrid[np.pi : 0 : _PIXELS * 1j, 0 : 2 * np.pi : _PIXELS * 2j]
            pixels = spherical_basis(theta, phi)[0]
        tree = KDTree(places)
        distances, nearest = tree.query(pixels)
        gap = np.percentile(
            tree.query(places[:: len(places) // 2000 + 1], min(6, len(places)))[0].max(axis=-1), 90
        )
        return cls(nearest, distances <= gap, (left, right, bottom, top), plane)

    def draw(self, ax: Axes, values: Real | Complex, label: str, **look: Any) -> None:
        """Show a value for each point, with a colour bar."""
        pixels = np.ma.masked_where(~self.covered, values[self.nearest])
        aspect: Any = "equal" if self.flat else "auto"
        image = ax.imshow(
            pixels,
            origin="lower",
            extent=self.extent,
            aspect=aspect,
            interpolation="nearest",
            **look,
        )
        ticks = range(-180, 181, 90) if look.get("vmax") == 180 else None
        ax.figure.colorbar(image, ax=ax, label=label, ticks=ticks)
        if self.plane is not None:
            xlabel, ylabel = (f"{axis_name(axis)} (mm)" for axis in self.plane)
            ax.set(xlabel=xlabel, ylabel=ylabel)
        else:
            ax.set(
                xlabel="φ (°)", ylabel="θ (°)", xticks=range(0, 361, 90), yticks=range(0, 181, 45)
            )
