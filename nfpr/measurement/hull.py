"""Measurement hulls: the stops of the probe and its attitude at each."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import fibonacci_angles, spherical_basis
from nfpr.errors import InputError


@dataclass(frozen=True, eq=False)
class Hull:
    """The stops of a positioner. Each array has shape (stops, 3).

    Attributes:
        positions_m: The origin of the probe's frame.
        pointings: The probe's z axis, a unit vector towards the antenna.
        references: The probe's x axis before any roll, a unit vector across the pointing.
    """

    positions_m: Real
    pointings: Real
    references: Real

    def __len__(self) -> int:
        return len(self.positions_m)

    @classmethod
    def regular_sphere(cls, radius_m: float, step_deg: float) -> Self:
        """A θ/φ grid, poles included, whose step is ``step_deg`` or just below."""
        _require_positive(radius_m=radius_m, step_deg=step_deg)
        steps = math.ceil(180 / step_deg - 1e-9)
        theta, phi = np.mgrid[: steps + 1, : 2 * steps] * np.pi / steps
        return cls._on_sphere(radius_m, theta.ravel(), phi.ravel())

    @classmethod
    def uniform_sphere(cls, radius_m: float, count: int) -> Self:
        """``count`` stops spread almost uniformly, on a Fibonacci spiral."""
        _require_positive(radius_m=radius_m, count=count)
        return cls._on_sphere(radius_m, *fibonacci_angles(count))

    @classmethod
    def _on_sphere(cls, radius_m: float, theta: Real, phi: Real) -> Self:
        radial, theta_hat, _ = spherical_basis(theta, phi)
        return cls(radius_m * radial, -radial, theta_hat)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"a hull's {name} must be positive, not {value}")
