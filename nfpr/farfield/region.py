"""A set of directions, such as those in which a pattern is valid."""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Mask, Real
from nfpr.directions import fibonacci_angles, spherical_angles, spherical_basis

_CAPS_AT_ONCE = 32
_DIRECTIONS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """A set of directions, such as a pattern's valid region, held as the sphere less some caps.

    Attributes:
        excluded_caps: Shape (caps, 4): a unit axis and the cosine of the cap's angular radius.

    Example:
        >>> region = nfpr.read_result("results").pattern.valid_region
        >>> region.contains(theta_deg=[0, 60], phi_deg=0).tolist()
        [True, True]
    """

    excluded_caps: Real = field(default_factory=lambda: np.empty((0, 4)))

    def contains(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Mask:
        """Test whether directions lie in the region.

        Args:
            theta_deg: θ of each direction.
            phi_deg: φ of each direction. It is broadcast against ``theta_deg``.

        Returns:
            True or False for each direction, in the broadcast shape.
        """
        directions = spherical_basis(np.radians(theta_deg), np.radians(phi_deg))[0]
        flat = directions.reshape(-1, 3)
        inside = np.zeros(len(flat), dtype=bool)
        order = np.argsort(flat[:, 2], kind="stable")
        for start in range(0, len(flat), _DIRECTIONS_AT_ONCE):
            left = order[start : start + _DIRECTIONS_AT_ONCE]
            caps = self._caps_between(*flat[left[[0, -1]], 2])
            first, count = 0, _CAPS_AT_ONCE
            while first < len(caps) and len(left):
                some = caps[first : first + count]
                left = left[(some[:, :3] @ flat[left].T <= some[:, 3:] + 1e-12).all(axis=0)]
                first, count = first + count, _CAPS_AT_ONCE * _DIRECTIONS_AT_ONCE // (len(left) + 1)
            inside[left] = True
        return inside.reshape(directions.shape[:-1])

    def __repr__(self) -> str:
        return f"<Region: {100 * self.fraction:.3g} % of the sphere>"

    def _turned(self, matrix: Real) -> "Region":
        """The region after a rotation."""
        return Region(
            np.column_stack([self.excluded_caps[:, :3] @ matrix.T, self.excluded_caps[:, 3]])
        )

    def _caps_between(self, lowest_z: float, highest_z: float) -> Real:
        """The caps that reach into a zone of the sphere."""
        bottoms, tops = self._cap_heights
        return self.excluded_caps[~((tops < lowest_z) | (bottoms > highest_z))]

    @cached_property
    def _cap_heights(self) -> tuple[Real, Real]:
        """The lowest and the highest z of each cap, with a margin for rounding."""
        axes, cosines = self.excluded_caps[:, :3], self.excluded_caps[:, 3]
        radii = np.arccos(np.clip(cosines / np.linalg.norm(axes, axis=1), -1, 1)) + 1e-6
        theta = spherical_angles(axes)[0]
        return np.cos(np.minimum(theta + radii, np.pi)), np.cos(np.maximum(theta - radii, 0))

    def on_grid(self, steps: int) -> Mask:
        """Test a regular grid over the sphere, much faster than ``contains`` does.

        Args:
            steps: The number of steps in 180°.

        Returns:
            True or False for θ from 0° to 180° and φ from 0° up to 360°, shape (steps + 1,
            2·steps).
        """
        step, count = np.pi / steps, 2 * steps
        inside = np.ones((steps + 1, count), dtype=bool)
        x, y, z, cosines = self.excluded_caps.T
        across, middles = np.hypot(x, y), np.arctan2(y, x) % (2 * np.pi) / step
        for ring, theta in enumerate(step * np.arange(steps + 1) if len(cosines) else ()):
            needed, reach = cosines + 1e-12 - z * np.cos(theta), across * np.sin(theta)
            if (needed < -reach).any():
                inside[ring] = False
            elif (cut := needed < reach).any():
                halves = np.arccos(needed[cut] / reach[cut]) / step
                # Three turns of the ring hold every run without wrapping.
                starts, ends = (np.ceil(middles[cut] + s * halves).astype(int) for s in (-1, 1))
                changes = np.bincount(starts + count, minlength=3 * count)
                changes -= np.bincount(ends + count, minlength=3 * count)
                inside[ring] = ~np.cumsum(changes).reshape(3, count).any(axis=0)
        return inside

    @cached_property
    def _holds_even(self) -> Mask:
        return self.contains(*_even_directions_deg())

    @property
    def directions_deg(self) -> tuple[Real, Real]:
        """θ and φ of directions, about 1° apart, that fill the region evenly."""
        theta, phi = _even_directions_deg()
        return theta[self._holds_even], phi[self._holds_even]

    @property
    def fraction(self) -> float:
        """The region's share of the full sphere."""
        return float(self._holds_even.mean())

    def theta_range_deg(self, phi_deg: ArrayLike) -> tuple[float, float] | None:
        """Find the longest range of θ that lies in the region.

        Args:
            phi_deg: One φ or several. The range must lie in the region at each.

        Returns:
            Its first and last θ, to 0.25°, or None if there is no such range.
        """
        theta = np.linspace(0, 180, 721)
        inside = self.contains(theta[:, None], np.atleast_1d(phi_deg)).all(axis=1)
        starts, ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
        if len(starts) == 0:
            return None
        longest = np.argmax(ends - starts)
        return float(theta[starts[longest]]), float(theta[ends[longest] - 1])


@cache
def _even_directions_deg() -> Real:
    return np.degrees(fibonacci_angles(40_000))
