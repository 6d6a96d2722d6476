"""The uncertainty of the far field, and what the verdict must add for it.

A scan can fit perfectly and still leave the pattern open: it may cover too little, be too
sparse, or miss a polarisation.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from nfpr.arrays import Complex, Real
from nfpr.directions import frame_about, spherical_basis
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.transformation.effects import COVERAGE, Effect, Sample, level_db
from nfpr.transformation.judging.margins import has_both_polarisations, lobe_of
from nfpr.transformation.reconstruction import Reconstruction
from nfpr.units import decibels

R = TypeVar("R", bound=Reconstruction)
_DIRECTIONS = 400
# A pattern's RD lies up to 5 dB above that of the near field, so the verdict's limit moves as far.
_DOUBTFUL_DB = -25.0
_OPEN_DIRECTIVITY_DB = 3.0  # Half of the power is then in doubt.


class Posterior(NamedTuple):
    """The unknowns, and what they may be off by.

    Attributes:
        far_fields: From columns of unknowns and unit directions, to (columns, directions, 3).
        draws: Plausible errors, each as large as the whole estimate.
        systematic: What is left of the error terms. These columns add up in power.
        terms: The RD that is left of each error term, by its key.
        adapted: How far the prior has adapted to the phases as fitted, up to one.
    """

    far_fields: Callable[[Complex, Real], Complex]
    x: Complex
    draws: Complex
    systematic: Complex
    terms: dict[str, float]
    adapted: float


def check_pattern(
    solution: R, posterior: Posterior, assumed: Callable[[Sample], dict[str, Effect]]
) -> R:
    """The solution with its pattern's uncertainties, and the findings that they call for.

    The ``assumed`` effects widen the figures' ±, and have no part in the verdict.
    """
    if solution.pattern.valid_region.fraction < 1e-3:
        return solution.with_findings(Finding(Topic.NO_VALID_REGION, Verdict.UNRELIABLE))
    solution, sample, levels_db = _with_uncertainties(solution, posterior)
    solution = solution.with_findings(*_findings(solution, levels_db))
    effects = solution.effects | assumed(sample)
    passes, of_the_data = effects.get("assumed_pass_phase_deg"), solution.effects.values()
    if passes and passes.cross_polar > Effect.total(of_the_data).cross_polar:
        solution = solution.with_findings(Finding(Topic.UNTIED_PASSES))
    margin_db = Effect.total(effects.values()).directivity_db
    is_cut = solution.finding(Topic.SINGLE_CUT)
    return replace(
        solution, effects=effects, directivity_uncertainty_db=None if is_cut else margin_db
    )


def _findings(solution: Reconstruction, levels_db: float) -> Iterator[Finding]:
    fraction, error_db = solution.pattern.valid_region.fraction, solution.pattern_error_db or 0.0
    by_error = Verdict.for_error(error_db)
    is_reliable = Verdict.for_error(solution.estimated_error_db) == Verdict.RELIABLE
    if error_db > max(_DOUBTFUL_DB, -math.inf if is_reliable else solution.estimated_error_db + 8):
        yield Finding(Topic.OPEN_PATTERN, by_error, {"error_db": error_db})
    is_mostly_phase = levels_db < error_db - 10 * math.log10(2)
    if is_mostly_phase and Verdict.for_error(levels_db) == Verdict.RELIABLE != by_error:
        yield Finding(Topic.LEVELS_HOLD, facts={"levels_db": levels_db})
    if solution.finding(Topic.SINGLE_CUT):
        return
    if (margin_db := Effect.total(solution.effects.values()).directivity_db) > _OPEN_DIRECTIVITY_DB:
        yield Finding(Topic.OPEN_DIRECTIVITY, Verdict.MARGINAL, {"margin_db": margin_db})
    if not has_both_polarisations(solution):
        yield Finding(Topic.ONE_POLARISATION)
    if fraction < 1:
        yield Finding(Topic.TRUNCATED, facts={"percent": 100 * fraction})
        if (excess_db := solution.figures.excess_outside_db) is not None:
            yield Finding(Topic.BEAM_OUTSIDE, Verdict.MARGINAL, {"excess_db": excess_db})


class _Directions(NamedTuple):
    """θ and φ in degrees, in two lines, and how the power is spread.

    Attributes:
        valid: The peak, then directions that fill the valid region evenly, then those ``by_power``.
        beyond: Outside the valid region, drawn by power.
        rms_v: The RMS field of the valid region.
        outside: The share of the power beyond it.
    """

    valid: Real
    by_power: np.ndarray
    beyond: Real
    rms_v: float
    outside: float


def _directions(solution: Reconstruction) -> _Directions:
    pattern, figures = solution.pattern, solution.figures
    even = np.array(pattern.valid_region.directions_deg)
    even = even[:, np.random.default_rng(0).permutation(even.shape[1])[:_DIRECTIONS]]
    grid = pattern.on_grid(min(1.0, 180 / pattern.degree))
    solid_angles = np.sin(np.radians(grid.theta_deg)) + 1e-9
    inside = solid_angles * pattern.valid_region.contains(grid.theta_deg, grid.phi_deg)
    powers = grid.magnitude**2

    def drawn(weights: Real, count: int) -> Real:
        if not weights.any():
            return np.empty((2, 0))
        nodes = np.random.default_rng(0).choice(
            weights.size, count, p=weights.ravel() / weights.sum()
        )
        return np.array([grid.theta_deg.flat[nodes], grid.phi_deg.flat[nodes]])

    peak, beyond = [figures.peak_theta_deg, figures.peak_phi_deg], powers * (solid_angles - inside)
    valid = np.column_stack([peak, even, drawn(powers * inside, _DIRECTIONS // 2)])
    return _Directions(
        valid,
        np.arange(valid.shape[1]) > even.shape[1],
        drawn(beyond, _DIRECTIONS),
        math.sqrt(np.average(powers, weights=inside)),
        float(beyond.sum() / np.sum(powers * solid_angles)),
    )


def _with_uncertainties(solution: R, posterior: Posterior) -> tuple[R, Sample, float]:
    """The solution with the effects that its data show, its field, and the RD of its levels."""
    chosen, count = _directions(solution), posterior.draws.shape[1]
    towards = spherical_basis(*np.radians(np.hstack([chosen.valid, chosen.beyond])))[0]
    towards = towards @ frame_about(np.array(solution.pattern.facing)).T
    columns = np.column_stack([posterior.x, posterior.draws, _leading(posterior.systematic, count)])
    fields = posterior.far_fields(columns, towards)
    peak_v, valid = np.linalg.norm(fields[0, 0]), len(chosen.by_power)
    (field,), draws, systematic = np.split(fields[:, :valid] / peak_v, [1, 1 + count])
    sample = Sample(towards[:valid], field, chosen.by_power, lobe_of(solution))

    is_even = ~chosen.by_power & (np.arange(valid) > 0)
    parts = {key: 10 ** (part_db / 20) for key, part_db in solution.budget.items()}
    whole, error_v = math.hypot(*parts.values()), peak_v * math.sqrt(_powers(draws)[is_even].mean())
    if cut := solution.finding(Topic.SINGLE_CUT):
        # Its finding states what is assumed across the cut. The readings' own error is what stays.
        draws, error_v = draws * whole * chosen.rms_v / error_v, whole * chosen.rms_v
    even, relative = error_v / solution.peak_v, error_v / chosen.rms_v
    # Errors that grow with the field, as those of the phases do, reach the RD in the beam.
    in_beam = max(math.sqrt(_powers(draws)[sample.beam].mean()), min(whole, math.sqrt(2)))
    in_power = 2 * math.sqrt(np.mean(sample.in_power(draws) ** 2))

    def effect(in_level: float, at_lobes: float, across: float) -> Effect:
        """Each argument is against an error of random phase and polarisation."""
        # Half of such an error's power changes the level, and 95 % takes two standard deviations.
        at_peak, crossed = math.sqrt(2) * in_beam * in_level, COVERAGE * in_beam * across
        lobes = COVERAGE * max(even, relative * sample.lobe) * at_lobes
        spread_db = level_db(at_peak + (relative * in_level) ** 2 / 2)
        power_db = level_db(in_level * in_power + (relative * in_level) ** 2 / 2)
        turn = math.asin(min(crossed, 1))
        return Effect(spread_db, level_db(at_peak), lobes, crossed, turn, power_db)

    def against_random(part: Real, where: np.ndarray) -> float:
        share = np.mean(part[:, where] ** 2) / max(_powers(draws)[where].mean(), 1e-300)
        return math.sqrt(min(2 * share, 1))

    # The draws show how errors of the phases reach the far field. Of other causes they show less.
    levels, across = sample.parts(draws)
    in_levels = against_random(levels, is_even)
    # A prior that has adapted to the phases has flattened the beam with them, and no draw shows it.
    out_of_level = (1 - against_random(levels, sample.beam) ** 2) * (1 - posterior.adapted)
    of_phases = effect(math.sqrt(1 - out_of_level), in_levels, against_random(across, sample.beam))
    of_terms = math.hypot(*posterior.terms.values())
    faults = math.hypot(parts.get("probe", 0), parts.get("range", 0))
    sizes = {"noise": parts.get("noise", 0), "range": math.sqrt(max(faults**2 - of_terms**2, 0))}
    effects = {key: effect(1, 1, 1).times(size / whole) for key, size in sizes.items() if size}
    if phases := parts.get("phases", 0) / whole:
        effects["phases"] = of_phases.times(phases)
    if len(systematic):
        left = sample.effect(2 * systematic)
        effects |= {key: left.times(size / of_terms) for key, size in posterior.terms.items()}
    budget = solution.budget
    if solution.pattern.valid_region.fraction < 1 and not cut:
        shares = _powers(fields[1 : 1 + count, valid:]) / _powers(fields[:1, valid:])
        effects["truncation"] = _of_truncation(chosen.outside, shares)
        budget = budget | {"truncation": float(decibels(chosen.outside)) / 2}
    solution = replace(
        solution,
        budget=budget,
        effects=effects,
        pattern_error_db=float(decibels(relative)),
        error_level_db=float(decibels(even)),
    )
    of_levels = relative * math.sqrt(max(1 - phases**2 * (1 - in_levels**2), 0))
    return solution, sample, float(decibels(of_levels))


def _of_truncation(outside: float, shares: Real) -> Effect:
    """Outside the valid region the power is extrapolated. Where the posterior leaves it open, it
    could as well be absent or, since the fit keeps it as weak as it can, three times as strong."""
    if not len(shares):
        return Effect()
    less = -10 * math.log10(1 - outside * np.minimum(2 * np.sqrt(shares), 1).mean())
    more = 10 * math.log10(1 + outside * np.minimum(2 * np.sqrt(shares), 2).mean())
    return Effect(directivity_db=max(less, more), power_db=max(less, more))


def _powers(fields: Complex) -> Real:
    """|F|² in each direction, as a mean over the columns."""
    return np.vecdot(fields, fields).real.mean(axis=0)


def _leading(columns: Complex, count: int) -> Complex:
    """At most so many principal components, which carry the power of all."""
    if columns.shape[1] <= count:
        return columns
    powers, axes = np.linalg.eigh((columns.conj().T @ columns).real)
    return columns @ axes[:, -count:] * math.sqrt(powers.sum() / max(powers[-count:].sum(), 1e-300))
