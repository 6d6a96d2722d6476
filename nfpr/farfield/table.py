"""A pattern on a θ × φ grid, as files hold it. The grid need not cover the sphere."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import signal

from nfpr.arrays import Complex, Integer, Real
from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.pattern import Pattern, isotropic_field_v
from nfpr.runtime.memory import require_memory
from nfpr.units import decibels

_ANGLE_TOLERANCE_DEG = 2e-3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PatternTable:
    """Eθ and Eφ in volts, shape (2, θ, φ), for rising θ in [0°, 180°] and φ in [0°, 360°).

    Attributes:
        frequency_hz: NaN if the file does not say.
        reference_power_w: The power that the file's own levels in dBi refer to, if any.
        exact: The pattern that the table was sampled from, if any.
    """

    frequency_hz: float
    theta_deg: Real
    phi_deg: Real
    values: Complex
    reference_power_w: float | None = None
    exact: Pattern | None = None

    def __repr__(self) -> str:
        return f"<PatternTable: {len(self.theta_deg)} θ × {len(self.phi_deg)} φ>"

    @classmethod
    def of(cls, pattern: Pattern, step_deg: float | None = None) -> Self:
        """Sample a pattern every ``step_deg``: by default 1°, or finer if it needs that."""
        step_deg = step_deg or next((s for s in (1, 0.5) if s * pattern.degree <= 185), 0.25)
        require_memory(400 * 64800 / step_deg**2, f"A grid of {step_deg}°", "Take a larger step.")
        grid = pattern.on_grid(step_deg)
        return cls(
            frequency_hz=pattern.frequency_hz,
            theta_deg=grid.theta_deg[:, 0],
            phi_deg=grid.phi_deg[0],
            values=np.array([grid.e_theta, grid.e_phi]),
            exact=pattern,
        )

    @classmethod
    def from_points(
        cls, frequency_hz: float, points: FarField, reference_power_w: float | None = None
    ) -> Self:
        """Gather points in any order. Angles may be negative, and directions may repeat."""
        theta = (points.theta_deg.ravel() + 180) % 360 - 180
        theta[np.abs(points.theta_deg.ravel() - 180) < _ANGLE_TOLERANCE_DEG] = 180
        beyond = theta < -_ANGLE_TOLERANCE_DEG
        values = np.array([points.e_theta.ravel(), points.e_phi.ravel()]) * np.where(beyond, -1, 1)
        phi = (points.phi_deg.ravel() + 180 * beyond + _ANGLE_TOLERANCE_DEG) % 360
        theta_deg, rows = _grid_lines(np.abs(theta))
        phi_deg, columns = _grid_lines(np.maximum(phi - _ANGLE_TOLERANCE_DEG, 0))
        if len(theta_deg) * len(phi_deg) > 3 * len(theta):
            raise InputError("its directions do not form a θ × φ grid")
        grid = np.full((2, len(theta_deg), len(phi_deg)), np.nan, dtype=complex)
        grid[:, rows[::-1], columns[::-1]] = values[:, ::-1]
        for row in np.flatnonzero(np.sin(np.radians(theta_deg)) < 1e-6):
            _complete_pole(grid[:, row], np.radians(phi_deg) * np.cos(np.radians(theta_deg[row])))
        if (holes := np.argwhere(np.isnan(grid[0]))).size:
            row, column = holes[0]
            raise InputError(f"its grid lacks θ = {theta_deg[row]:g}°, φ = {phi_deg[column]:g}°")
        if not 0 < np.abs(grid).max() < 1e100:
            raise InputError("its field is zero everywhere, or beyond any real size")
        return cls(
            frequency_hz=frequency_hz,
            theta_deg=theta_deg,
            phi_deg=phi_deg,
            values=grid,
            reference_power_w=reference_power_w,
        )

    @property
    def grid(self) -> FarField:
        """The field at every node."""
        theta, phi = np.meshgrid(self.theta_deg, self.phi_deg, indexing="ij")
        return FarField(theta, phi, self.values[0], self.values[1])

    @property
    def covers_sphere(self) -> bool:
        """Whether the grid is regular and closed, so that it gives the field everywhere."""
        theta, phi = self.theta_deg, self.phi_deg
        steps = np.r_[
            theta - np.linspace(0, 180, len(theta)),
            phi - phi[0] - np.arange(len(phi)) * 360 / len(phi),
        ]
        return len(theta) > 2 and len(phi) > 3 and np.abs(steps).max() < 5 * _ANGLE_TOLERANCE_DEG

    def pattern(self) -> Pattern:
        """The field in every direction."""
        return self.exact or self._interpolated

    @cached_property
    def _interpolated(self) -> Pattern:
        if not self.covers_sphere:
            raise InputError(
                f"the pattern covers θ = {self.theta_deg[0]:g}° to {self.theta_deg[-1]:g}° in "
                f"{len(self.phi_deg)} half-planes. This needs a regular grid over the sphere."
            )
        count = len(self.phi_deg)
        back = np.exp(-1j * np.fft.fftfreq(count, 1 / count) * np.radians(self.phi_deg[0]))
        samples = np.fft.ifft(np.fft.fft(self.values) * back)
        if count % 2:
            samples = signal.resample(samples, count + 1, axis=2)
        return Pattern(frequency_hz=self.frequency_hz, samples=samples)

    @property
    def power_w(self) -> float | None:
        """The radiated power or, of a part of the sphere, what the file says of it."""
        return self.pattern().radiated_power_w if self.covers_sphere else self.reference_power_w

    def directivity_dbi(self, component: Complex) -> Real:
        """What a field of ``component`` volts stands for. NaN where the power is unknown."""
        if (power_w := self.power_w) is None:
            return np.full(np.shape(component), math.nan)
        return decibels(component / isotropic_field_v(power_w))

    def closed(self) -> FarField:
        """The grid, with φ = 360° added if that closes it."""
        grid = self.grid
        if not self.covers_sphere:
            return grid
        columns = np.r_[: len(self.phi_deg), 0]
        phi_deg = grid.phi_deg[:, columns] + 360 * (np.arange(len(columns)) == len(self.phi_deg))
        return FarField(grid.theta_deg[:, columns], phi_deg, *self.values[:, :, columns])


def _grid_lines(angles_deg: Real) -> tuple[Real, Integer]:
    """The distinct angles, allowing for rounding, and the number of each given one."""
    distinct, index = np.unique(angles_deg, return_inverse=True)
    new = np.r_[True, np.diff(distinct) > _ANGLE_TOLERANCE_DEG]
    return distinct[new].round(9), (np.cumsum(new) - 1)[index]


def _complete_pole(values: Complex, angles: Real) -> None:
    """A pole is one direction: the field at one φ gives it at the others, turned."""
    known = ~np.isnan(values[0])
    first = np.argmax(known)
    cos, sin = np.cos(angles - angles[first]), np.sin(angles - angles[first])
    e_theta, e_phi = values[:, first]
    values[:, ~known] = np.array([e_theta * cos + e_phi * sin, e_phi * cos - e_theta * sin])[
        :, ~known
    ]
