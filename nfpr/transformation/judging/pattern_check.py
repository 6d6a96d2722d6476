"""The uncertainty of the far field, and what the verdict must add for it.

A scan can fit perfectly and still leave the pattern open: it may cover too little, be too
sparse, or miss a polarisation.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import spherical_basis
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.assessment.limits import UNRELIABLE_DB
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels

# The expected |error|² of the far field along unit directions.
ErrorPowers: TypeAlias = Callable[[Real], Real]

R = TypeVar("R", bound=Reconstruction)
_DIRECTIONS = 400
_DOUBTFUL_DB = -25.0


def check_pattern(solution: R, error_powers: ErrorPowers) -> R:
    """The solution with its pattern's uncertainties, and its verdict lowered where due."""
    region, figures = solution.pattern.valid_region, solution.figures
    if region.fraction < 1e-3:
        return solution.remarked(
            "The pattern is valid in almost no direction: the scan is hardly larger than the "
            "antenna. Scan a larger area.",
            Verdict.UNRELIABLE,
        )
    solution = _with_uncertainties(solution, error_powers)
    error_db = solution.pattern_error_db or 0.0
    if error_db > max(_DOUBTFUL_DB, solution.estimated_error_db + 8):
        solution = solution.remarked(
            f"The samples leave the pattern uncertain by {error_db:.0f} dB. Sample more densely, "
            "and in both polarisations.",
            Verdict.UNRELIABLE if error_db > UNRELIABLE_DB else Verdict.MARGINAL,
        )
    if solution.sources.is_aperture and solution.antenna.dipoles.per_site == 1:
        solution = solution.remarked(
            "One polarisation was measured. The aperture is taken to have no other, so the "
            "cross-polar pattern and the axial ratio are assumed, not measured."
        )
    if region.fraction < 1:
        solution = solution.remarked(
            f"The scan is truncated: the pattern is valid over {100 * region.fraction:.3g} % of "
            "the sphere. Directivity rests on the assumption that the antenna radiates elsewhere "
            "as the fitted sources do."
        )
        if figures.excess_outside_db is not None:
            solution = solution.remarked(
                f"The pattern is {figures.excess_outside_db:.1f} dB stronger outside the valid "
                "region than at the peak that the figures describe.",
                Verdict.MARGINAL,
            )
    return solution


def _with_uncertainties(solution: R, error_powers: ErrorPowers) -> R:
    pattern, figures = solution.pattern, solution.figures
    theta, phi = pattern.valid_region.directions_deg
    chosen = np.random.default_rng(0).permutation(len(theta))[:_DIRECTIONS]
    error_v = _rms_field_v(error_powers, theta[chosen], phi[chosen])
    peak = np.array([figures.peak_theta_deg]), np.array([figures.peak_phi_deg])
    peak_v, peak_error_v = pattern.at(*peak).magnitude[0], _rms_field_v(error_powers, *peak)

    grid = pattern.on_grid(min(1.0, 180 / pattern.degree))
    solid_angles = np.sin(np.radians(grid.theta_deg)) + 1e-9
    inside = solid_angles * pattern.valid_region.contains(grid.theta_deg, grid.phi_deg)
    powers = grid.magnitude**2
    error = error_v / math.sqrt(np.average(powers, weights=inside))
    # Outside the valid region the power is extrapolated, and could as well be absent.
    truncation_db = 10 * math.log10(np.sum(powers * solid_angles) / np.sum(powers * inside))
    # Errors that grow with the field, as those of the phases do, reach the RD in the beam.
    relative = max(peak_error_v / peak_v, 10 ** (solution.estimated_error_db / 20))
    # Half of an error's power changes the level, and 95 % takes two standard deviations.
    at_peak = math.sqrt(2) * relative
    spread_db = float(decibels(1 + at_peak + error**2 / 2))
    outside = math.sqrt(max(1 - 10 ** (-truncation_db / 10), 0))
    truncation = (
        {"truncation": float(decibels(outside))} if pattern.valid_region.fraction < 1 else {}
    )
    return replace(
        solution,
        budget=solution.budget | truncation,
        pattern_error_db=float(decibels(error)),
        error_level_db=float(decibels(error_v / peak_v)),
        directivity_uncertainty_db=math.hypot(spread_db, truncation_db),
    )


def _rms_field_v(error_powers: ErrorPowers, theta_deg: Real, phi_deg: Real) -> float:
    directions = spherical_basis(np.radians(theta_deg), np.radians(phi_deg))[0]
    return math.sqrt(np.mean(error_powers(directions)))
