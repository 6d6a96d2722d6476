"""Measurement hulls: the stops of the probe and its attitude at each."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Integer, Real
from nfpr.directions import fibonacci_angles, spherical_angles, spherical_basis
from nfpr.errors import InputError


@dataclass(frozen=True, eq=False)
class Hull:
    """The measurement surface, as the stops of a positioner. Each array has shape (stops, 3).

    Attributes:
        positions_m: The origin of the probe's frame.
        pointings: Where the probe looks: a unit vector, against its z axis.
        references: The probe's x axis before any roll, a unit vector across the pointing.

    Example:
        >>> len(nfpr.Hull.plane(x_m=0.4, y_m=0.2, z_m=0.1, step_m=0.1))
        15
    """

    positions_m: Real
    pointings: Real
    references: Real

    def __repr__(self) -> str:
        return f"<Hull of {len(self)} stops>"

    def __len__(self) -> int:
        return len(self.positions_m)

    def select(self, stops: Integer) -> Self:
        """Take some of the stops.

        Args:
            stops: Their indices.

        Returns:
            The hull of those stops, in that order.
        """
        return type(self)(self.positions_m[stops], self.pointings[stops], self.references[stops])

    def rolled(self, rolls_deg: Real) -> Self:
        """Roll the probe about its own axis.

        Args:
            rolls_deg: The angle at each stop, from the probe's x towards its y, shape (stops,).

        Returns:
            The same stops with turned ``references``.
        """
        rolls = np.radians(rolls_deg)[:, None]
        across = np.cross(self.references, self.pointings)
        return replace(self, references=np.cos(rolls) * self.references + np.sin(rolls) * across)

    @classmethod
    def regular_sphere(cls, radius_m: float, step_deg: float, theta_max_deg: float = 180) -> Self:
        """Make a spherical scan in equal steps of θ and φ.

        Args:
            radius_m: The measurement radius.
            step_deg: The sample spacing. It is reduced if it does not divide 180°.
            theta_max_deg: The θ at which the scan is truncated.

        Returns:
            The stops, ring by ring from the +z pole, facing the origin.

        Raises:
            InputError: An argument is not positive.
        """
        _require_positive(radius_m=radius_m, step_deg=step_deg, theta_max_deg=theta_max_deg)
        steps = math.ceil(180 / step_deg - 1e-9)
        theta, phi = np.mgrid[: steps + 1, : 2 * steps] * np.pi / steps
        return cls._on_sphere(radius_m, theta.ravel(), phi.ravel(), theta_max_deg)

    @classmethod
    def uniform_sphere(cls, radius_m: float, count: int, theta_max_deg: float = 180) -> Self:
        """Spread stops almost uniformly over a sphere, on a Fibonacci spiral.

        Args:
            radius_m: The measurement radius.
            count: The number of stops.
            theta_max_deg: The θ at which the scan is truncated.

        Returns:
            The stops, from the +z pole, facing the origin.

        Raises:
            InputError: An argument is not positive.
        """
        _require_positive(radius_m=radius_m, count=count, theta_max_deg=theta_max_deg)
        theta, phi = fibonacci_angles(count)
        share = math.sin(math.radians(min(theta_max_deg, 180)) / 2)
        return cls._on_sphere(radius_m, 2 * np.arcsin(share * np.sin(theta / 2)), phi, 180)

    @classmethod
    def _on_sphere(cls, radius_m: float, theta: Real, phi: Real, theta_max_deg: float) -> Self:
        kept = np.degrees(theta) <= theta_max_deg + 1e-9
        radial, theta_hat, _ = spherical_basis(theta[kept], phi[kept])
        return cls(radius_m * radial, -radial, theta_hat)

    @classmethod
    def plane(cls, x_m: float, y_m: float, z_m: float, step_m: float) -> Self:
        """Make a planar scan that is centred on the z axis.

        Args:
            x_m: Its width along x.
            y_m: Its width along y.
            z_m: Its distance along z.
            step_m: The sample spacing.

        Returns:
            The stops, with x varying fastest, looking along −z.

        Raises:
            InputError: A width or the step is not positive.
        """
        _require_positive(x_m=x_m, y_m=y_m, step_m=step_m)
        grid = np.meshgrid(_line(x_m, step_m), _line(y_m, step_m), [z_m])
        positions = np.stack(grid, axis=-1).reshape(-1, 3)
        return cls.through(positions, np.broadcast_to([0, 0, -1.0], positions.shape))

    @classmethod
    def cylinder(cls, radius_m: float, height_m: float, step_m: float, step_deg: float) -> Self:
        """Make a cylindrical scan about the z axis, centred on the origin.

        Args:
            radius_m: The measurement radius.
            height_m: The length along z.
            step_m: The sample spacing along z.
            step_deg: The sample spacing in φ. It is reduced if it does not divide 360°.

        Returns:
            The stops, ring by ring, facing the axis.

        Raises:
            InputError: An argument is not positive.
        """
        _require_positive(radius_m=radius_m, height_m=height_m, step_m=step_m, step_deg=step_deg)
        steps = math.ceil(360 / step_deg - 1e-9)
        phi, z = np.meshgrid(2 * np.pi * np.arange(steps) / steps, _line(height_m, step_m))
        radial, theta_hat, _ = spherical_basis(np.pi / 2, phi.ravel())
        return cls(radius_m * radial + np.outer(z, [0, 0, 1]), -radial, theta_hat)

    @classmethod
    def through(cls, positions_m: ArrayLike, pointings: ArrayLike | None = None) -> Self:
        """Make a scan through any points, as a robot or a drone takes it.

        Args:
            positions_m: The probe's positions, shape (stops, 3).
            pointings: Where it looks, shape (stops, 3). None: at the origin.

        Returns:
            The stops, in the given order.

        Raises:
            InputError: A shape is wrong, or a pointing is zero.
        """
        positions = np.asarray(positions_m, dtype=float)
        looks = -positions if pointings is None else np.asarray(pointings, dtype=float)
        if positions.shape[1:] != (3,) or looks.shape != positions.shape:
            raise InputError("a hull's positions and pointings need the shape (stops, 3)")
        if not (np.linalg.norm(looks, axis=1) > 0).all():
            raise InputError("a stop of the hull has a zero vector as its pointing")
        # Adding zero clears the sign of −0.0, which would turn a pole's frame by 180°.
        outward, theta_hat, _ = spherical_basis(*spherical_angles(-looks + 0.0))
        return cls(positions, -outward, theta_hat)


def _line(length_m: float, step_m: float) -> Real:
    return np.linspace(-length_m / 2, length_m / 2, math.ceil(length_m / step_m - 1e-9) + 1)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"a hull's {name} must be positive, not {value}")
