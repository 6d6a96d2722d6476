"""Figures of merit. None of them depends on an output grid."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from nfpr.farfield.cuts import CIRCULAR_BELOW_DB, Cut, principal_cuts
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
    polarisation: str
    radiated_power_w: float


def figures_of_merit(pattern: Pattern) -> Figures:
    """Measure a pattern."""
    peak, side_lobe = find_lobes(pattern)
    theta_deg = round(peak.theta_deg, 3)
    phi_deg = 0.0 if theta_deg in (0, 180) else round(peak.phi_deg, 3) % 360
    field = pattern.at(theta_deg, phi_deg)
    right, left = np.abs(field.circular())
    hand = "RHCP" if right > left else "LHCP"
    e_plane, h_plane = principal_cuts(pattern, theta_deg, phi_deg)
    return Figures(
        directivity_dbi=float(pattern.directivity_dbi(peak.magnitude_v)),
        peak_theta_deg=theta_deg,
        peak_phi_deg=phi_deg,
        beamwidth_e_plane_deg=_beamwidth_deg(e_plane, peak.magnitude_v),
        beamwidth_h_plane_deg=_beamwidth_deg(h_plane, peak.magnitude_v),
        side_lobe_level_db=side_lobe and float(decibels(side_lobe.magnitude_v / peak.magnitude_v)),
        axial_ratio_db=float(field.axial_ratio_db),
        polarisation=hand if field.axial_ratio_db < CIRCULAR_BELOW_DB else "linear",
        radiated_power_w=pattern.radiated_power_w,
    )


def _beamwidth_deg(cut: Cut, peak_v: float) -> float | None:
    half_power_v = peak_v / math.sqrt(2)
    width = 0.0
    for sign in (1, -1):
        angles = sign * np.linspace(0, 360, 8 * cut.pattern.degree)
        below = np.flatnonzero(cut.field(angles).magnitude < half_power_v)
        if len(below) == 0:
            return None
        bracket = angles[below[0] - 1], angles[below[0]]
        width += abs(brentq(lambda a: cut.field(a).magnitude - half_power_v, *bracket, xtol=1e-6))
    return width
