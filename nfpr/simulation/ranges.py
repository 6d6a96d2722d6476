"""The geometry of a range, and any number of stops on it in a sensible order of travel."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from nfpr.arrays import Integer, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.measurement.hull import Hull


@dataclass(frozen=True, kw_only=True)
class Range:
    """Where a probe can go.

    Attributes:
        distance_m: The radius of a sphere or a cylinder, or the height of a plane.
        second_m: That of a second surface, on which every stop is taken again.
        extent_m: The size of a plane along x and y, or (first) the height of a cylinder.
        regular: A sphere's stops lie on a θ/φ grid, not on a spiral.
        rolls_deg: The probe's rolls at each stop.
        link_every: One stop in this many also takes a roll 45° past the first, which ties the
            phases of the two polarisations together. Zero: none does.
        staggered: Every other stop adds 45° to all its rolls, which ties them with no further roll.
        passes: The stops are taken in so many passes over the whole hull. Each one after the
            first doubles their number.
        roll_by_roll: All stops are taken at one roll before the probe turns to the next.
    """

    shape: Literal["sphere", "cylinder", "plane"]
    distance_m: float
    second_m: float | None = None
    extent_m: tuple[float, float] = (0.0, 0.0)
    theta_max_deg: float = 180.0
    regular: bool = False
    rolls_deg: tuple[float, ...] = (0.0, 90.0)
    link_every: int = 0
    staggered: bool = False
    passes: int = 1
    roll_by_roll: bool = False

    def scaled(self, factor: float) -> Self:
        """The same range at another size."""
        x_m, y_m = self.extent_m
        return replace(
            self,
            distance_m=factor * self.distance_m,
            second_m=self.second_m and factor * self.second_m,
            extent_m=(factor * x_m, factor * y_m),
        )

    @property
    def distances_m(self) -> tuple[float, ...]:
        """The distance of each surface."""
        return (self.distance_m,) if self.second_m is None else (self.distance_m, self.second_m)

    def surfaces(self, hull: Hull) -> list[Hull]:
        """The stops on each surface: the probe only backs away."""
        return [
            replace(hull, positions_m=hull.positions_m - (m - self.distance_m) * hull.pointings)
            for m in self.distances_m
        ]

    def hull(self, stops: int) -> Hull:
        """``stops`` stops or, on a grid, the next larger number. Angles are multiples of 0.1°."""
        if self.shape == "sphere" and not self.regular:
            spiral = Hull.uniform_sphere(self.distance_m, stops, self.theta_max_deg)
            angles = np.radians([axis.round(1) for axis in self.coordinates(spiral).values()])
            radial, theta_hat, _ = spherical_basis(*angles)
            return _serpentine(Hull(self.distance_m * radial, -radial, theta_hat), self, True)
        width_m = self.extent_m[0]
        around_m = 2 * math.pi * self.distance_m
        other_m = {"sphere": around_m, "cylinder": around_m, "plane": self.extent_m[1]}[self.shape]
        step_m = 1.3 * math.sqrt((width_m or around_m / 2) * other_m / stops)
        while len(hull := self.grid(step_m, self._round_step_deg(step_m))) < stops:
            step_m *= 0.99
        return hull

    def _round_step_deg(self, step_m: float) -> float:
        """The largest multiple of 0.1° that divides 180° and spans no more than a step."""
        tenths = 10 * math.degrees(step_m / self.distance_m)
        return max((n for n in range(1, 901) if n <= tenths and not 1800 % n), default=tenths) / 10

    def grid(self, step_m: float, step_deg: float | None = None) -> Hull:
        """Stops no more than ``step_m`` apart along the hull, or ``step_deg`` in their angles."""
        step_deg = step_deg or math.degrees(step_m / self.distance_m)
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
        return {
            "theta_deg": np.degrees(spherical_angles(hull.positions_m)[0]).round(9),
            "phi_deg": phi_deg,
        }

    def acquisitions(self, hull: Hull) -> dict[str, Real]:
        """The coordinates of each acquisition, in the order of ``rolls``."""
        stops, rolls_deg = self.rolls(len(hull))
        columns = {name: axis[stops] for name, axis in self.coordinates(hull).items()}
        return columns | {"roll_deg": rolls_deg}

    def rolls(self, stops: int) -> tuple[Integer, Real]:
        """The stop and the roll of each acquisition, in the order of travel."""
        rolls_deg = np.insert(np.array(self.rolls_deg, dtype=float), 1, self.rolls_deg[0] + 45)
        taken = np.ones((stops, len(rolls_deg)), dtype=bool)
        # Steps of the golden ratio never fall in with the lines of a grid.
        lots = np.arange(stops) * (math.sqrt(5) - 1) / 2 % 1
        taken[:, 1] = lots * self.link_every < bool(self.link_every)
        numbers, columns = np.nonzero(taken)
        rolls_deg = rolls_deg[columns] + 45 * self.staggered * (numbers % 2)
        # Each roll goes back along the way of the one before.
        turns = np.unique(rolls_deg, return_inverse=True)[1] * self.roll_by_roll
        order = np.lexsort((np.where(turns % 2, -numbers, numbers), turns))
        return numbers[order], rolls_deg[order]


def _serpentine(hull: Hull, geometry: Range, is_spiral: bool = False) -> Hull:
    """Back and forth along the fast axis, band by band, so that no cable winds up.

    A pass over a grid takes whole lines, which adds travel along the slow axis alone. One over a
    spiral takes every n-th stop, which is a spiral again. Each pass begins where the last ended.
    """
    slow, fast = geometry.coordinates(hull).values()
    lines: Integer = np.unique(slow.round(6), return_inverse=True)[1]
    numbers = np.arange(len(hull)) if is_spiral else lines
    passes = np.sum(numbers[:, None] % 2 ** np.arange(geometry.passes) > 0, axis=1)
    bands, done = np.empty(len(hull), dtype=int), 0
    for turn, number in enumerate(np.unique(passes)):
        here = passes == number
        own = np.unique(lines[here], return_inverse=True)[1]
        if is_spiral:
            own = (slow[here] / geometry.theta_max_deg * math.sqrt(here.sum() / 2)).astype(int)
        bands[here] = done + (own.max() - own if turn % 2 else own)
        done = bands[here].max() + 1
    return hull.select(np.lexsort((np.where(bands % 2, -fast, fast), bands)))
