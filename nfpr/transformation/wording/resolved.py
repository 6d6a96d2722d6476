"""A solution's figures without those that only its error has made."""

from dataclasses import replace

import numpy as np

from nfpr.farfield.beam import PLANES, Beam, Plane
from nfpr.farfield.figures import ON_AXIS_DEG, Figures
from nfpr.transformation.judging.margins import margins_of, pointing_deg
from nfpr.transformation.reconstruction import Reconstruction


def resolved_figures(solution: Reconstruction) -> Figures:
    """The figures, with None for a null that lies below the error level."""
    figures = solution.figures
    if (margins := margins_of(solution)) is None:
        return figures
    both = figures.first_nulls_e_plane_deg, figures.first_nulls_h_plane_deg
    e_plane, h_plane = (
        [
            angle if angle and _lobe(solution, plane, angle) > margins.even else None
            for angle in nulls
        ]
        for plane, nulls in zip(PLANES, both, strict=True)
    )
    return replace(
        figures,
        first_nulls_e_plane_deg=(e_plane[0], e_plane[1]),
        first_nulls_h_plane_deg=(h_plane[0], h_plane[1]),
    )


def is_on_axis(solution: Reconstruction) -> bool:
    """Whether the peak may lie at a pole, so that its φ says nothing."""
    margins, theta_deg = margins_of(solution), solution.figures.peak_theta_deg
    doubt_deg = (margins and pointing_deg(solution, margins)) or 0
    return min(theta_deg, 180 - theta_deg) < max(doubt_deg, ON_AXIS_DEG)


def _lobe(solution: Reconstruction, plane: Plane, null_deg: float) -> float:
    """How far the field rises behind a null, as a share of the peak's."""
    pattern, figures = solution.pattern, solution.figures
    beam = Beam.of(pattern.at(figures.peak_theta_deg, figures.peak_phi_deg))
    angles_deg = np.clip(null_deg * np.linspace(1, 2, 30), -180, 180)
    fields = pattern.at(*beam.directions_deg(plane, angles_deg)).magnitude
    return float(fields.max() - fields[0]) / solution.peak_v
