"""What the verdict must add for the far field.

A scan can fit perfectly and still leave the pattern open: it may cover too little, be too
sparse, or miss a polarisation.
"""

from dataclasses import replace

import numpy as np

from nfpr.arrays import Complex
from nfpr.directions import spherical_basis
from nfpr.retrieval.verdict import UNRELIABLE_DB, Verdict
from nfpr.transformation.result import Solution
from nfpr.units import decibels

_DIRECTIONS = 400
_TRIALS = 3
_DOUBTFUL_DB = -25.0


def check_pattern(solution: Solution, deviations: Complex) -> Solution:
    """The solution with the pattern's error estimate, and its verdict lowered where due."""
    region = solution.pattern.valid_region
    if region.fraction == 0:
        return solution.remarked(
            "The pattern is valid in no direction: the scan is too small for the source surface. "
            "Scan a larger area, or fit the surface more tightly to the antenna.",
            Verdict.UNRELIABLE,
        )
    error_db = _pattern_error_db(solution, deviations)
    solution = replace(solution, pattern_error_db=max(error_db, solution.estimated_error_db))
    if error_db > max(_DOUBTFUL_DB, solution.estimated_error_db + 6):
        solution = solution.remarked(
            f"The samples leave the pattern uncertain by {error_db:.0f} dB. Sample more densely, "
            "and in both polarisations.",
            Verdict.UNRELIABLE if error_db > UNRELIABLE_DB else Verdict.MARGINAL,
        )
    if solution.antenna.dipoles.per_site == 1:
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
        if not region.contains(solution.figures.peak_theta_deg, solution.figures.peak_phi_deg):
            solution = solution.remarked(
                "The peak lies outside the valid region.", Verdict.MARGINAL
            )
    return solution


def _pattern_error_db(solution: Solution, deviations: Complex) -> float:
    pattern, dipoles = solution.pattern, solution.antenna.dipoles
    theta, phi = np.radians(pattern.valid_region.directions_deg)
    chosen = np.random.default_rng(0).permutation(len(theta))[:_DIRECTIONS]
    directions = spherical_basis(theta[chosen], phi[chosen])[0]
    errors = [
        dipoles.far_field(pattern.frequency_hz, x, directions) for x in deviations.T[:_TRIALS]
    ]
    error_power = np.mean(np.sum(np.abs(errors) ** 2, axis=-1))

    grid = pattern.on_grid(min(2.0, 180 / pattern.degree))
    inside = pattern.valid_region.contains(grid.theta_deg, grid.phi_deg)
    if not inside.any():
        return 0.0
    weights = (np.sin(np.radians(grid.theta_deg)) + 1e-9) * inside
    power = np.average(grid.magnitude**2, weights=weights)
    return float(decibels(np.sqrt(error_power / power)))
