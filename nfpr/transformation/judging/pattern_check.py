"""The uncertainty of the far field, and what the verdict must add for it.

A scan can fit perfectly and still leave the pattern open: it may cover too little, be too
sparse, or miss a polarisation.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from nfpr.arrays import Real
from nfpr.directions import spherical_basis
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels

# The expected |error|² of the far field along unit directions.
ErrorPowers: TypeAlias = Callable[[Real], Real]

R = TypeVar("R", bound=Reconstruction)
_DIRECTIONS = 400
# The estimate of the pattern's RD is cautious by about 5 dB, so the verdict's limit moves as far.
_DOUBTFUL_DB = -25.0
_OPEN_DIRECTIVITY_DB = 3.0  # Half of the power is then in doubt.


def check_pattern(solution: R, error_powers: ErrorPowers) -> R:
    """The solution with its pattern's uncertainties, and the findings that they call for."""
    if solution.pattern.valid_region.fraction < 1e-3:
        return solution.with_findings(Finding(Topic.NO_VALID_REGION, Verdict.UNRELIABLE))
    solution = _with_uncertainties(solution, error_powers)
    return solution.with_findings(*_findings(solution))


def _findings(solution: Reconstruction) -> Iterator[Finding]:
    fraction, error_db = solution.pattern.valid_region.fraction, solution.pattern_error_db or 0.0
    if error_db > max(_DOUBTFUL_DB, solution.estimated_error_db + 8):
        yield Finding(Topic.OPEN_PATTERN, Verdict.for_error(error_db), {"error_db": error_db})
    if (margin_db := solution.directivity_uncertainty_db or 0) > _OPEN_DIRECTIVITY_DB:
        yield Finding(Topic.OPEN_DIRECTIVITY, Verdict.MARGINAL, {"margin_db": margin_db})
    if solution.sources.is_aperture and solution.antenna.dipoles.per_site == 1:
        yield Finding(Topic.ONE_POLARISATION)
    if fraction < 1:
        yield Finding(Topic.TRUNCATED, facts={"percent": 100 * fraction})
        if (excess_db := solution.figures.excess_outside_db) is not None:
            yield Finding(Topic.BEAM_OUTSIDE, Verdict.MARGINAL, {"excess_db": excess_db})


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
    # Outside the valid region the power is extrapolated. Where the posterior leaves it open, it
    # could as well be absent or, since the fit keeps it as weak as it can, three times as strong.
    beyond = (powers * (solid_angles - inside)).ravel()
    outside, truncation_db = beyond.sum() / np.sum(powers * solid_angles), 0.0
    if outside > 0:
        drawn = np.random.default_rng(0).choice(len(beyond), _DIRECTIONS, p=beyond / beyond.sum())
        angles = np.radians([grid.theta_deg.ravel()[drawn], grid.phi_deg.ravel()[drawn]])
        shares = error_powers(spherical_basis(*angles)[0]) / powers.ravel()[drawn]
        truncation_db = max(
            -10 * math.log10(1 - outside * np.minimum(2 * np.sqrt(shares), 1).mean()),
            10 * math.log10(1 + outside * np.minimum(2 * np.sqrt(shares), 2).mean()),
        )
    # Errors that grow with the field, as those of the phases do, reach the RD in the beam.
    relative = max(peak_error_v / peak_v, 10 ** (solution.estimated_error_db / 20))
    # Half of an error's power changes the level, and 95 % takes two standard deviations.
    at_peak = math.sqrt(2) * relative
    spread_db = float(decibels(1 + at_peak + error**2 / 2))
    truncation = (
        {"truncation": float(decibels(outside)) / 2} if pattern.valid_region.fraction < 1 else {}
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
