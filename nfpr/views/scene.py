"""What a 3D view shows, as plain arrays that need no OpenGL."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import spherical_basis
from nfpr.farfield.beam import Beam, component_of
from nfpr.farfield.field import FarField
from nfpr.farfield.table import PatternTable
from nfpr.units import decibels
from nfpr.views.style import DIRECTIVITY_LABEL

SETUP_VIEWS = ("set-up", "near field", "currents")
CAMERA_ELEVATION_DEG = 22.0


class Setup(NamedTuple):
    """The range of a result.

    Attributes:
        rows_m, near_field_db: The rows in the stronger polarisation, and their model levels.
        probe_m, polarisations: The elements of one acquisition.
        sites_m, currents_db: The sources, and their levels.
    """

    rows_m: Real
    near_field_db: Real
    probe_m: Real
    polarisations: Real
    sites_m: Real
    currents_db: Real
    center_m: tuple[float, float, float]


class Surface(NamedTuple):
    """A θ × φ grid within the unit sphere, whose radius is its level."""

    points: Real
    levels: Real
    limits: tuple[float, float]
    label: str


class Scale(NamedTuple):
    """What the levels of a pattern are called, and the level of a field of 1 V."""

    label: str
    volt_db: float

    @classmethod
    def of(cls, table: PatternTable) -> Self:
        """The gain, or else the directivity, or else the level against the peak."""
        if table.offered_power_w:
            return cls("Gain (dBi)", float(table.gain_dbi(1.0)))
        if table.power_w:
            return cls(DIRECTIVITY_LABEL, float(table.directivity_dbi(np.ones((), dtype=complex))))
        return cls("Level (dB)", -float(decibels(table.grid.magnitude.max())))


@dataclass(frozen=True, eq=False)
class Frame:
    """One frequency."""

    title: str
    table: PatternTable
    scale: Scale
    setup: Setup | None = None

    @property
    def beam(self) -> Beam:
        """The strongest node's beam."""
        grid = self.table.grid
        peak = grid.magnitude.argmax()
        return Beam.of(FarField(*(part.flat[peak] for part in vars(grid).values())))

    def surface(self, component: str, range_db: float) -> Surface:
        """A component, on the scale of the total field's peak."""
        grid = self.table.closed()
        values = np.append(component_of(grid, component, self.beam), grid.magnitude.max())
        levels = decibels(values) + self.scale.volt_db
        limits = (float(levels[-1]) - range_db, float(levels[-1]))
        levels = np.clip(levels[:-1], *limits).reshape(grid.theta_deg.shape)
        radii = np.maximum((levels - limits[0]) / range_db, 1e-3)
        directions = spherical_basis(np.radians(grid.theta_deg), np.radians(grid.phi_deg))[0]
        return Surface(radii[..., None] * directions, levels, limits, self.scale.label)


@dataclass
class Scene:
    """Frames, and the choices that the controls change."""

    frames: list[Frame]
    frame: int = 0
    component: str = "total"
    range_db: float = 40.0
    setup_view: str = SETUP_VIEWS[0]

    def surface(self) -> Surface:
        """The pattern as it is chosen."""
        return self.frames[self.frame].surface(self.component, self.range_db)

    @property
    def camera_azimuth_deg(self) -> float:
        """A side from which the beam is seen in profile."""
        x, y, z = self.frames[self.frame].beam.axis
        return 35.0 if abs(z) > 0.9 else float(np.degrees(np.arctan2(y, x))) - 65
