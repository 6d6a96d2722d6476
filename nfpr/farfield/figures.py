"""Figures of merit. None of them depends on an output grid."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from nfpr.arrays import Real
from nfpr.farfield.cuts import Beam, Plane, Polarisation
from nfpr.farfield.lobes import find_lobes
from nfpr.farfield.pattern import Pattern
from nfpr.units import decibels


@dataclass(frozen=True)
class Figures:
    """The figures of merit of a pattern. None stands for one that does not exist.

    Attributes:
        directivity_dbi: At the peak.
        peak_theta_deg, peak_phi_deg: The direction of the peak.
        beamwidth_e_plane_deg, beamwidth_h_plane_deg: Between the half-power points.
        side_lobe_level_db: The highest other lobe in any valid direction, against the peak.
        axial_ratio_db: At the peak.
        polarisation: ``linear``, or ``RHCP`` or ``LHCP`` if the axial ratio is below 6 dB.
        radiated_power_w: True watts only if the readings are in V/m.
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

    @property
    def plane_names(self) -> tuple[str, str]:
        """What to call the two principal planes."""
        return ("E-plane", "H-plane") if self.polarisation == "linear" else ("Plane 1", "Plane 2")

    def overview(self, uncertainty_db: float | None = None) -> list[tuple[str, str]]:
        """The figures as labelled text."""

        def number(value: float | None, unit: str) -> str:
            return "none" if value is None else f"{value:.1f}{unit}"

        margin = "" if uncertainty_db is None else f" ± {max(uncertainty_db, 0.01):.2f}"
        peak = f"θ = {self.peak_theta_deg:.1f}°, φ = {self.peak_phi_deg:.1f}°"
        widths = zip(
            self.plane_names, (self.beamwidth_e_plane_deg, self.beamwidth_h_plane_deg), strict=True
        )
        ratio = "over 60" if self.axial_ratio_db > 60 else f"{self.axial_ratio_db:.1f}"
        return [
            ("Directivity", f"{self.directivity_dbi:.2f}{margin} dBi at {peak}"),
            ("Beamwidth", ", ".join(f"{name} {number(width, '°')}" for name, width in widths)),
            ("Side lobes", number(self.side_lobe_level_db, " dB").replace("none", "none found")),
            ("Polarisation", f"{self.polarisation}, axial ratio {ratio} dB"),
        ]


def figures_of_merit(pattern: Pattern) -> Figures:
    """Measure a pattern."""
    peak, side_lobe = find_lobes(pattern)
    theta_deg = round(peak.theta_deg, 3)
    phi_deg = 0.0 if theta_deg in (0, 180) else round(peak.phi_deg, 3) % 360
    field = pattern.at(theta_deg, phi_deg)
    beam = Beam.of(field)
    return Figures(
        directivity_dbi=float(pattern.directivity_dbi(peak.magnitude_v)),
        peak_theta_deg=theta_deg,
        peak_phi_deg=phi_deg,
        beamwidth_e_plane_deg=_beamwidth_deg(pattern, beam, "E", peak.magnitude_v),
        beamwidth_h_plane_deg=_beamwidth_deg(pattern, beam, "H", peak.magnitude_v),
        side_lobe_level_db=side_lobe and float(decibels(side_lobe.magnitude_v / peak.magnitude_v)),
        axial_ratio_db=float(field.axial_ratio_db),
        polarisation=beam.polarisation,
        radiated_power_w=pattern.radiated_power_w,
    )


def _beamwidth_deg(pattern: Pattern, beam: Beam, plane: Plane, peak_v: float) -> float | None:
    def excess(angles_deg: ArrayLike) -> Real:
        return pattern.at(*beam.directions_deg(plane, angles_deg)).magnitude - peak_v / math.sqrt(2)

    width = 0.0
    for sign in (1, -1):
        angles = sign * np.linspace(0, 360, 8 * pattern.degree)
        if len(below := np.flatnonzero(excess(angles) < 0)) == 0:
            return None
        width += abs(brentq(excess, angles[below[0] - 1], angles[below[0]], xtol=1e-6))
    return width
