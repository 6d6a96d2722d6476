"""What is measured on the main beam: its width, nulls, cross-polar level and phase centre."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nfpr.arrays import Real
from nfpr.farfield.beam import HALF_POWER, Beam, Plane
from nfpr.farfield.fine_grid import FineGrid
from nfpr.farfield.peaks import NOISE_FLOOR
from nfpr.farfield.rays import Rays

# A minimum is a null if the level then rises by 1 dB. Less is ripple.
_RISE = 10 ** (1 / 20)


class PrincipalCut:
    """The great circle of one plane, followed from the peak to either side."""

    def __init__(self, grid: FineGrid, beam: Beam, plane: Plane, peak_v: float) -> None:
        self._grid, self._beam, self._peak_v = grid, beam, peak_v
        self._heading = beam.heading(plane)
        angles = np.linspace(0, 2 * np.pi, 8 * max(grid.degree, 24) + 1)
        levels = self._levels(angles)
        valid = grid.is_valid(beam.towards(self._heading, angles))
        # Each side ends with the first sample that is not valid.
        self._sides = []
        for sign in (-1, 1):
            count = np.argmin(np.append(valid[::sign], False)) + 1
            self._sides.append((sign * angles[:count], levels[::sign][:count]))

    def beamwidth_deg(self) -> float | None:
        """Between the half-power points."""
        width_deg = 0.0
        for angles, levels in self._sides:
            if (below := np.argmax(levels < HALF_POWER)) == 0:
                return None
            edge_deg = self._least(
                lambda level: np.abs(level - HALF_POWER), angles[below - 1 :][:2]
            )
            if edge_deg is None:
                return None
            width_deg += abs(edge_deg)
        return width_deg

    def first_nulls_deg(self) -> tuple[float | None, float | None]:
        """The signed angles of the first null beyond each half-power point."""
        negative, positive = (self._first_null_deg(*side) for side in self._sides)
        return negative, positive

    def _first_null_deg(self, angles: Real, levels: Real) -> float | None:
        lowest = np.minimum.accumulate(np.maximum(levels, NOISE_FLOOR))
        if (risen := np.argmax((lowest < HALF_POWER) & (levels > _RISE * lowest))) == 0:
            return None
        null = np.argmin(levels[:risen])
        if abs(angles[null]) > np.pi + abs(angles[1]) * 1.5:
            return None
        return self._least(lambda level: level, angles[[null - 1, null + 1]])

    def _least(self, cost: Callable[[Real], Real], bounds: Real) -> float | None:
        """The angle in degrees at which a cost of the level is least, if that is valid."""
        for _ in range(4):
            angles = np.linspace(bounds[0], bounds[1], 33)
            best = np.argmin(cost(self._levels(angles)))
            bounds = angles[np.clip([best - 1, best + 1], 0, 32)]
        is_valid = self._grid.is_valid(self._beam.towards(self._heading, angles[best]))
        return math.degrees(angles[best]) if is_valid else None

    def _levels(self, angles: Real) -> Real:
        return self._grid.at(self._beam.towards(self._heading, angles)).magnitude / self._peak_v


class HalfPowerBeam:
    """The directions out to the half-power contour, and at most 90° from the peak."""

    def __init__(self, grid: FineGrid, beam: Beam, rays: Rays) -> None:
        radii = np.minimum([_half_power_angle(rays.angles, ray) for ray in rays.levels], np.pi / 2)
        # From one sample to the next, no phase turns by as much as π.
        shares = np.linspace(0, 1, 12 + math.ceil(grid.degree * radii.max() / 2))
        angles = radii[:, None] * shares
        self._beam, self._directions = beam, beam.towards(rays.headings[:, None], angles)
        self._solid_angles = radii[:, None] * np.sin(angles) * np.where(shares < 1, 1, 0.5)
        # A beam that reaches the horizon of an aperture is not covered.
        self.is_valid = bool(grid.is_valid(self._directions).all())
        self._field = grid.at(self._directions)

    def cross_polar_v(self) -> float:
        """The strongest cross-polar field."""
        return float(np.abs(self._beam.co_and_cross(self._field)[1]).max())

    def phase_slopes(self) -> Real:
        """k·p for the point p about which the phase varies least, weighted by power."""
        # Components about the beam's own axis have no phase that comes from the coordinates.
        parts = np.array(replace(self._beam, polarisation="linear").co_and_cross(self._field))
        matched = np.tensordot(parts[:, 0, 0].conj(), parts, 1)
        phases = np.unwrap(np.angle(matched), axis=1).ravel()
        weights = (np.abs(matched) * np.sqrt(self._solid_angles)).ravel()
        offsets = (self._directions - self._beam.axis).reshape(-1, 3)
        design = np.column_stack([offsets, np.ones(len(offsets))])
        return np.linalg.lstsq(weights[:, None] * design, weights * phases)[0][:3]


def _half_power_angle(angles: Real, levels: Real) -> float:
    if (below := np.argmax(levels < HALF_POWER)) == 0:
        return angles[0] if levels[0] < HALF_POWER else np.pi
    return float(np.interp(HALF_POWER, levels[[below, below - 1]], angles[[below, below - 1]]))
