"""The geometry of a range, and any number of stops on it in a sensible order of travel."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.directions import spherical_angles
from nfpr.measurement.hull import Hull


@dataclass(frozen=True, kw_only=True)
class Range:
    """Where a probe can go.

    Attributes:
        distance_m: The radius of a sphere or a cylinder, or the height of a plane.
        extent_m: The size of a plane along x and y, or (first) the height of a cylinder.
        regular: A sphere's stops lie on a θ/φ grid, not on a spiral.
        rolls_deg: The probe's rolls at each stop.
    """

    shape: Literal["sphere", "cylinder", "plane"]
    distance_m: float
    extent_m: tuple[float, float] = (0.0, 0.0)
    theta_max_deg: float = 180.0
    regular: bool = False
    rolls_deg: tuple[float, ...] = (0.0, 90.0)

    def scaled(self, factor: float) -> Self:
        """The same range at another size."""
        x_m, y_m = self.extent_m
        return replace(
            self, distance_m=factor * self.distance_m, extent_m=(factor * x_m, factor * y_m)
        )

    def hull(self, stops: int) -> Hull:
        """``stops`` stops or, on a grid, the next larger number that the grid allows."""
        if self.shape == "sphere" and not self.regular:
            return _serpentine(
                Hull.uniform_sphere(self.distance_m, stops, self.theta_max_deg), self
            )
        width_m = self.extent_m[0]
        around_m = 2 * math.pi * self.distance_m
        other_m = {"sphere": around_m, "cylinder": around_m, "plane": self.extent_m[1]}[self.shape]
        step_m = 1.3 * math.sqrt((width_m or around_m / 2) * other_m / stops)
        while len(hull := self.grid(step_m)) < stops:
            step_m *= 0.99
        return hull

    def grid(self, step_m: float) -> Hull:
        """Stops no more than ``step_m`` apart, measured along the hull."""
        step_deg = math.degrees(step_m / self.distance_m)
        if self.shape == "sphere":
            hull = Hull.regular_sphere(self.distance_m, step_deg, self.theta_max_deg)
        elif self.shape == "cylinder":
            hull = Hull.cylinder(self.distance_m, self.extent_m[0], step_m, step_deg)
        else:
            hull = Hull.plane(*self.extent_m, self.distance_m, step_m)
        return _serpentine(hull, self)

    def coordinates(self, hull: Hull) -> dict[str, Real]:
        """The positioner's axes at each stop, the slow one first."""
        x, y, z = hull.positions_m.T
        if self.shape == "plane":
            return {"y_mm": 1e3 * y, "x_mm": 1e3 * x}
        # At a pole, φ shows only in how the probe is turned.
        phi_hat = np.cross(hull.references, hull.pointings)
        phi_deg = np.degrees(np.arctan2(-phi_hat[:, 0], phi_hat[:, 1])).round(9) % 360
        if self.shape == "cylinder":
            return {"z_mm": 1e3 * z, "phi_deg": phi_deg}
        return {"theta_deg": np.degrees(spherical_angles(hull.positions_m)[0]), "phi_deg": phi_deg}

    def acquisitions(self, hull: Hull) -> dict[str, Real]:
        """The coordinates of each acquisition, in the order of ``Probe.scan``."""
        columns = {
            name: np.repeat(v, len(self.rolls_deg)) for name, v in self.coordinates(hull).items()
        }
        return columns | {"roll_deg": np.tile(self.rolls_deg, len(hull))}


def _serpentine(hull: Hull, geometry: Range) -> Hull:
    """Back and forth along the fast axis, band by band, so that no cable winds up."""
    slow, fast = geometry.coordinates(hull).values()
    bands: Integer = np.unique(slow.round(6), return_inverse=True)[1]
    if bands.max() + 1 == len(hull):
        bands = (slow / geometry.theta_max_deg * math.sqrt(len(hull) / 2)).astype(int)
    return hull.select(np.lexsort((np.where(bands % 2, -fast, fast), bands)))
