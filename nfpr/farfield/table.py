"""A pattern on a θ × φ grid, as files hold it. The grid need not cover the sphere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Complex, Integer, Mask, Real
from nfpr.directions import spherical_angles, spherical_basis
from nfpr.errors import InputError
from nfpr.farfield.field import FarField
from nfpr.farfield.interpolation import (
    WORST_ERROR_DB,
    Interpolant,
    band_limited,
    interpolate,
)
from nfpr.farfield.pattern import Pattern, isotropic_field_v
from nfpr.farfield.region import Region
from nfpr.farfield.sampled import SampledPattern
from nfpr.runtime.memory import require_memory
from nfpr.units import decibels

_ANGLE_TOLERANCE_DEG = 2e-3
# A direction that is listed twice may differ by this share of the peak, as measured ones do.
_REPEATABILITY = 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GridRegion(Region):
    """The directions that have only marked nodes of a grid around them."""

    theta_deg: Real
    phi_deg: Real
    marked: Mask

    def contains(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Mask:
        theta = (np.asarray(theta_deg) + 180) % 360 - 180
        around = np.r_[self.phi_deg, self.phi_deg[0] + 360]
        phi = (phi_deg + 180 * (theta < 0) * (theta > -180) - around[0]) % 360 + around[0]
        row = np.interp(np.abs(theta), self.theta_deg, np.arange(len(self.theta_deg)))
        column = np.interp(phi, around, np.arange(len(around)))
        rows, columns = (
            np.array([np.floor(n + 1e-3), np.ceil(n - 1e-3)], int) for n in (row, column)
        )
        corners = [self.marked[r, c % len(self.phi_deg)] for r in rows for c in columns]
        return np.all(corners, axis=0)

    def _turned(self, matrix: Real) -> Region:
        theta_deg, phi_deg = np.arange(181.0), np.arange(360.0)
        nodes = spherical_basis(np.radians(theta_deg)[:, None], np.radians(phi_deg))[0]
        marked = self.contains(*np.degrees(spherical_angles(nodes @ matrix)))
        return GridRegion(theta_deg=theta_deg, phi_deg=phi_deg, marked=marked)

    def on_grid(self, steps: int) -> Mask:
        angles_deg = np.arange(2 * steps) * 180 / steps
        return self.contains(angles_deg[: steps + 1, None], angles_deg)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PatternTable:
    """A far field on a θ × φ grid, as a pattern file holds it. It may cover a part of the sphere.

    Attributes:
        frequency_hz: The frequency. NaN if the file does not state it.
        theta_deg: The grid's θ, rising, from 0° to 180° at most.
        phi_deg: The grid's φ, rising, from 0° up to 360° at most.
        values: Complex Eθ and Eφ in volts, shape (2, θ, φ).
        reference_power_w: The power that the file's own levels in dBi refer to, if any.
        exact: The pattern that the table was sampled from, if any.
        level: What those levels are: ``directivity``, ``gain`` or ``realised gain``.
        valid_region: The directions that the measurement determines.
        name: What the file calls this pattern, if it names them.
        notes: What had to be assumed in reading it.
        withheld: The members of ``Figures`` that the scan behind the table does not give.

    Example:
        >>> nfpr.PatternTable.of(nfpr.read_result("results").pattern, step_deg=5).values.shape
        (2, 37, 72)
    """

    frequency_hz: float
    theta_deg: Real
    phi_deg: Real
    values: Complex
    reference_power_w: float | None = None
    exact: Pattern | None = None
    level: str = "directivity"
    valid_region: Region = field(default_factory=Region)
    name: str = ""
    notes: tuple[str, ...] = ()
    withheld: frozenset[str] = frozenset()

    def __repr__(self) -> str:
        return f"<PatternTable: {len(self.theta_deg)} θ × {len(self.phi_deg)} φ>"

    @classmethod
    def of(cls, pattern: Pattern, step_deg: float | None = None) -> Self:
        """Sample a pattern over the whole sphere.

        Args:
            pattern: The far field.
            step_deg: The step of θ and φ. None: 1°, or finer if the pattern needs that.

        Returns:
            The table.

        Raises:
            InputError: The step is negative, or the grid would not fit into memory.
        """
        step_deg = step_deg or next((s for s in (1, 0.5) if s * pattern.degree <= 185), 0.25)
        require_memory(400 * 64800 / step_deg**2, f"A grid of {step_deg}°", "Take a larger step.")
        grid = pattern.on_grid(step_deg)
        return cls(
            frequency_hz=pattern.frequency_hz,
            theta_deg=grid.theta_deg[:, 0],
            phi_deg=grid.phi_deg[0],
            values=np.array([grid.e_theta, grid.e_phi]),
            exact=pattern,
            valid_region=pattern.valid_region,
        )

    @classmethod
    def from_points(
        cls, frequency_hz: float, points: FarField, reference_power_w: float | None = None
    ) -> Self:
        """Sort far-field samples into a grid.

        Args:
            frequency_hz: The frequency in hertz.
            points: The samples, in any order. Angles may be negative, and directions may repeat.
            reference_power_w: The power that their levels in dBi refer to, if it is known.

        Returns:
            The table.

        Raises:
            InputError: The directions do not fill a θ × φ grid, repeated ones disagree, or the
                field is zero.
        """
        _refuse_contradictions(points)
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
            raise InputError("its field is zero everywhere, or too large to be physical")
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
        """Interpolate the table.

        Returns:
            The field in every direction. If the grid is too coarse to resolve the phase, only the
            magnitude holds between the samples.

        Raises:
            InputError: The table is not a regular grid over the whole sphere.
        """
        return self.exact or self.interpolant.pattern

    @cached_property
    def interpolant(self) -> Interpolant:
        """What the samples alone give, with an estimate of its error."""
        self._require_sphere()
        return interpolate(self.frequency_hz, self.grid, self.valid_region)

    @property
    def is_resolved(self) -> bool:
        """Whether the table gives the phase, too, in every direction."""
        return self.covers_sphere and not isinstance(self.pattern(), SampledPattern)

    def radiating_pattern(self) -> Pattern:
        """Fit a band-limited pattern, as sources in free space radiate it.

        Returns:
            A pattern that is smooth over the whole sphere, in magnitude and phase.

        Raises:
            InputError: The grid does not cover the sphere, or does not resolve the field.
        """
        if self.exact is not None and self.is_resolved:
            return self.exact
        self._require_sphere()
        pattern, error_db = band_limited(self.frequency_hz, self.grid, Region())
        if error_db > WORST_ERROR_DB:
            raise InputError(
                "its grid does not resolve its field, and this needs the phase between the "
                "samples. The step is too coarse for the antenna, or the field ends abruptly, as "
                "at a ground plane."
            )
        return pattern

    def _require_sphere(self) -> None:
        if not self.covers_sphere:
            raise InputError(
                f"the pattern covers θ = {self.theta_deg[0]:g}° to {self.theta_deg[-1]:g}° in "
                f"{len(self.phi_deg)} half-planes. This needs a regular grid over the sphere."
            )

    @property
    def known_level(self) -> tuple[str, float | None]:
        """The best level that the table gives, and the power that it refers to.

        A whole sphere gives its directivity. A part has the file's own level, or is ``relative``.
        """
        if self.covers_sphere and "directivity_dbi" not in self.withheld:
            return "directivity", self.pattern().radiated_power_w
        return self.level if self.reference_power_w else "relative", self.reference_power_w

    @property
    def power_w(self) -> float | None:
        """The radiated power or, of a part of the sphere, what the file says of it."""
        level, power_w = self.known_level
        return power_w if level == "directivity" else None

    def directivity_dbi(self, component: Complex) -> Real:
        """Convert a component of this table's field to partial directivity.

        Args:
            component: Field values in volts, of any shape.

        Returns:
            The directivity in dBi, in the same shape. NaN if the radiated power is unknown.
        """
        if (power_w := self.power_w) is None:
            return np.full(np.shape(component), math.nan)
        return decibels(component / isotropic_field_v(power_w))

    @property
    def offered_power_w(self) -> float | None:
        """The power that a realised gain refers to, if the table has one."""
        return self.reference_power_w if self.level == "realised gain" else None

    @property
    def written_level(self) -> tuple[str, float | None]:
        """The level for a file that holds only one. It is the realised gain, or ``known_level``."""
        return (self.level, self.offered_power_w) if self.offered_power_w else self.known_level

    def gain_dbi(self, component: ArrayLike) -> Real:
        """Convert a component of this table's field to partial realised gain.

        Args:
            component: Field values in volts, of any shape.

        Returns:
            The gain in dBi, in the same shape. NaN if the table has no gain.
        """
        return decibels(np.asarray(component) / isotropic_field_v(self.offered_power_w or math.nan))

    def closed(self) -> FarField:
        """Repeat the first φ after a full turn, as plots and some file formats need it.

        Returns:
            The field on the grid, with one more column if the table covers the sphere.
        """
        grid = self.grid
        if not self.covers_sphere:
            return grid
        columns = np.r_[: len(self.phi_deg), 0]
        phi_deg = grid.phi_deg[:, columns] + 360 * (np.arange(len(columns)) == len(self.phi_deg))
        return FarField(grid.theta_deg[:, columns], phi_deg, *self.values[:, :, columns])


@dataclass(frozen=True)
class Tables(Sequence[PatternTable]):
    """Patterns as tables. Each is sampled when it is read, so that a sweep's need not all fit."""

    patterns: Sequence[Pattern | PatternTable]
    step_deg: float | None = None

    def __len__(self) -> int:
        return len(self.patterns)

    def __getitem__(self, index: Any) -> Any:
        item = self.patterns[index]
        return PatternTable.of(item, self.step_deg) if isinstance(item, Pattern) else item


def _refuse_contradictions(points: FarField) -> None:
    """The same two angles with another field belong to another pattern."""
    angles = (points.theta_deg + 1j * points.phi_deg).ravel()
    _, firsts, index = np.unique(angles, return_index=True, return_inverse=True)
    values = np.array([points.e_theta.ravel(), points.e_phi.ravel()])
    differences = np.abs(values - values[:, firsts[index]]).max(axis=0)
    if differences.max() > _REPEATABILITY * np.abs(values).max():
        worst = angles[differences.argmax()]
        raise InputError(
            f"θ = {worst.real:g}°, φ = {worst.imag:g}° is listed twice with different fields, as "
            "if two patterns had the same frequency. Keep one in each file."
        )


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
