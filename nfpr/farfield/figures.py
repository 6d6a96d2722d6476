"""Figures of merit. None of them depends on an output grid."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from nfpr.arrays import Real
from nfpr.constants import wavenumber
from nfpr.directions import spherical_angles
from nfpr.display import html_table
from nfpr.errors import InputError
from nfpr.farfield.beam import PLANES, Beam, Polarisation
from nfpr.farfield.field import FarField
from nfpr.farfield.fine_grid import FineGrid
from nfpr.farfield.lobes import highest_side_lobe
from nfpr.farfield.main_beam import HalfPowerBeam, PrincipalCut
from nfpr.farfield.peaks import NOISE_FLOOR, grid_maxima, highest, strongest_outside_v
from nfpr.farfield.rays import Rays
from nfpr.farfield.region import Region
from nfpr.farfield.series import FourierSeries
from nfpr.units import decibels

Nulls = tuple[float | None, float | None]
# Nearer a pole than this, θ is printed as that of the pole.
ON_AXIS_DEG = 0.05


@dataclass(frozen=True)
class Figures:
    """The figures of merit of a pattern's valid region.

    None stands for a figure that does not exist, or that the valid region does not cover.

    Attributes:
        directivity_dbi: The peak directivity.
        peak_theta_deg: θ of the strongest valid direction.
        peak_phi_deg: φ of that direction.
        beamwidth_e_plane_deg: The half-power beamwidth in the E-plane.
        beamwidth_h_plane_deg: The half-power beamwidth in the H-plane.
        side_lobe_level_db: The highest lobe or shoulder outside the beam, against the peak.
        axial_ratio_db: The axial ratio at the peak.
        polarisation: ``linear``, or ``RHCP`` or ``LHCP`` if the axial ratio is below 6 dB.
        radiated_power_w: The radiated power, in true watts only if the readings are in V/m.
        shoulder_level_db: If a shoulder sets the side-lobe level, its own level. A faint one counts
            only in part, and then lies above the side-lobe level.
        first_nulls_e_plane_deg: The signed angles from the peak to the E-plane's first nulls.
        first_nulls_h_plane_deg: The same in the H-plane.
        cross_polar_level_db: The highest cross-polar level within the half-power beam, against the
            peak.
        front_to_back_db: The peak against the opposite direction.
        phase_center_m: The point about which the half-power beam's phase varies least.
        excess_outside_db: If the pattern is stronger somewhere outside the valid region than at the
            peak, by how much.

    Example:
        >>> figures = nfpr.read_result("results").figures
        >>> round(figures.directivity_dbi), figures.polarisation
        (9, 'linear')
    """

    directivity_dbi: float
    peak_theta_deg: float
    peak_phi_deg: float
    beamwidth_e_plane_deg: float | None
    beamwidth_h_plane_deg: float | None
    side_lobe_level_db: float | None
    axial_ratio_db: float
    polarisation: Polarisation
    radiated_power_w: float
    shoulder_level_db: float | None = None
    first_nulls_e_plane_deg: Nulls = (None, None)
    first_nulls_h_plane_deg: Nulls = (None, None)
    cross_polar_level_db: float | None = None
    front_to_back_db: float | None = None
    phase_center_m: tuple[float, float, float] | None = None
    excess_outside_db: float | None = None

    def __repr__(self) -> str:
        peak = f"θ = {self.peak_theta_deg:.1f}°, φ = {self.peak_phi_deg:.1f}°"
        return f"<Figures: {self.directivity_dbi:.2f} dBi at {peak}>"

    def _repr_html_(self) -> str:
        return html_table("Figures of merit", self.overview())

    @property
    def plane_names(self) -> tuple[str, str]:
        """What to call the two principal planes."""
        return ("E-plane", "H-plane") if self.polarisation == "linear" else ("Plane 1", "Plane 2")

    def peak_angles(self, is_on_axis: bool = False) -> list[str]:
        """Give the direction of the peak as text.

        Args:
            is_on_axis: The peak cannot be told from the z axis.

        Returns:
            θ and φ in degrees, or θ alone for a beam on the z axis.
        """
        has_phi = not is_on_axis and abs(self.peak_theta_deg - 90) <= 90 - ON_AXIS_DEG
        phi = f"{round(self.peak_phi_deg, 1) % 360:.1f}°"
        return [f"{self.peak_theta_deg:.1f}°", *[phi] * has_phi]

    def overview(
        self, uncertainty_db: float | None = None, is_on_axis: bool = False
    ) -> list[tuple[str, str]]:
        """Give the figures as text.

        Args:
            uncertainty_db: The directivity's ±, if it is known.
            is_on_axis: Leave out the peak's φ, because the peak may lie on the z axis.

        Returns:
            A label and a value for each figure. Minor figures that do not exist are left out.
        """

        def number(value: float | None, unit: str) -> str:
            return "none" if value is None else f"{value:z.1f}{unit}"

        def by_plane(*texts: str) -> str:
            return ", ".join(map(" ".join, zip(self.plane_names, texts, strict=True)))

        peak = ", ".join(map(" = ".join, zip("θφ", self.peak_angles(is_on_axis), strict=False)))
        widths = self.beamwidth_e_plane_deg, self.beamwidth_h_plane_deg
        margin = "" if uncertainty_db is None else f" ± {max(uncertainty_db, 0.01):.2f}"
        rows = [
            ("Directivity", f"{self.directivity_dbi:z.2f}{margin} dBi at {peak}"),
            ("Beamwidth", by_plane(*(number(width, "°") for width in widths))),
        ]
        nulls = self.first_nulls_e_plane_deg, self.first_nulls_h_plane_deg
        if any(map(any, nulls)):
            pairs = ([number(angle, "°") for angle in pair if angle] for pair in nulls)
            rows.append(("First nulls", by_plane(*(" and ".join(p) or "none" for p in pairs))))
        lobes = number(self.side_lobe_level_db, " dB").replace("none", "none found")
        if (shoulder := number(self.shoulder_level_db, " dB")) == lobes:
            lobes += ", a shoulder"
        elif self.shoulder_level_db is not None:
            lobes += f", counting in part a shoulder at {shoulder}"
        rows.append(("Side lobes", lobes))
        if (back_db := self.front_to_back_db) is not None:
            rows.append(("Front to back", f"{_up_to_60(back_db)} dB"))
        ratio = _up_to_60(self.axial_ratio_db)
        rows.append(("Polarisation", f"{self.polarisation}, axial ratio {ratio} dB"))
        if (cross_db := self.cross_polar_level_db) is not None:
            level = "below -60" if cross_db < -60 else f"{cross_db:.1f}"
            rows.append(("Cross-polar", f"{level} dB within the beam"))
        if self.phase_center_m is not None:
            lengths = ", ".join(number(1e3 * length, "") for length in self.phase_center_m)
            rows.append(("Phase centre", f"x, y, z = {lengths} mm"))
        return rows


def _up_to_60(ratio_db: float) -> str:
    return "over 60" if ratio_db > 60 else f"{ratio_db:z.1f}"


class Measurable(Protocol):
    """What the figures and the cuts need of a ``Pattern``, which in turn offers them."""

    @property
    def frequency_hz(self) -> float: ...
    @property
    def center_m(self) -> Real: ...
    @property
    def front_only(self) -> bool: ...
    @property
    def facing(self) -> tuple[float, float, float]: ...
    @property
    def valid_region(self) -> Region: ...
    @property
    def series(self) -> FourierSeries: ...
    @property
    def radiated_power_w(self) -> float: ...
    @property
    def degree(self) -> int: ...
    @property
    def figures(self) -> Figures: ...
    def at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> FarField: ...
    def directivity_dbi(self, component: ArrayLike) -> Real: ...


def figures_of_merit(pattern: Measurable) -> Figures:
    """Measure a pattern. If no direction is valid, the peak is that of the whole sphere."""
    facing = np.array(pattern.facing) * pattern.front_only
    grid = FineGrid(pattern.series, pattern.valid_region, facing)
    if not grid.magnitudes.max() > 0:
        raise InputError("the pattern has no field in any direction")
    is_covered = bool(grid.valid.any())
    maxima = grid_maxima(grid, grid.valid | (not is_covered))
    direction, peak_v = highest(grid, maxima, only_valid=is_covered)
    theta_deg, phi_deg = (round(math.degrees(angle), 3) for angle in spherical_angles(direction))
    phi_deg = 0.0 if theta_deg in (0, 180) else phi_deg % 360
    field = grid.at(direction)
    beam = Beam.of(field)
    figures = Figures(
        directivity_dbi=float(pattern.directivity_dbi(peak_v)),
        peak_theta_deg=theta_deg,
        peak_phi_deg=phi_deg,
        beamwidth_e_plane_deg=None,
        beamwidth_h_plane_deg=None,
        side_lobe_level_db=None,
        axial_ratio_db=float(field.axial_ratio_db),
        polarisation=beam.polarisation,
        radiated_power_w=pattern.radiated_power_w,
    )
    if not is_covered:
        return figures

    def against_peak_db(field_v: float) -> float:
        return float(decibels(max(field_v / peak_v, NOISE_FLOOR)))

    e_plane, h_plane = (PrincipalCut(grid, beam, plane, peak_v) for plane in PLANES)
    rays = Rays.of(grid, beam, peak_v)
    figures = replace(
        figures,
        beamwidth_e_plane_deg=e_plane.beamwidth_deg(),
        beamwidth_h_plane_deg=h_plane.beamwidth_deg(),
        first_nulls_e_plane_deg=e_plane.first_nulls_deg(),
        first_nulls_h_plane_deg=h_plane.first_nulls_deg(),
    )
    if lobe := highest_side_lobe(grid, maxima, beam, peak_v, rays):
        is_plain = lobe.is_maximum and lobe.weight == 1
        figures = replace(
            figures,
            side_lobe_level_db=float(decibels(lobe.counted)),
            shoulder_level_db=None if is_plain else float(decibels(lobe.level)),
        )
    if grid.is_valid(-direction):
        back_v = float(grid.at(-direction).magnitude)
        figures = replace(figures, front_to_back_db=-against_peak_db(back_v))
    if (main := HalfPowerBeam(grid, beam, rays)).is_valid:
        figures = replace(figures, cross_polar_level_db=against_peak_db(main.cross_polar_v()))
        if pattern.frequency_hz > 0:
            center_m = pattern.center_m + main.phase_slopes() / wavenumber(pattern.frequency_hz)
            figures = replace(figures, phase_center_m=tuple(center_m.tolist()))
    if (outside_v := strongest_outside_v(grid, peak_v)) is not None:
        figures = replace(figures, excess_outside_db=against_peak_db(outside_v))
    return figures
