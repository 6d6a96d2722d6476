"""From the fitted model to a solution: the antenna, its pattern and its findings."""

import math
from dataclasses import fields, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nfpr.arrays import Integer
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import Scan
from nfpr.radiation.antenna import Antenna
from nfpr.radiation.aperture import ApertureBasis
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.retrieval.solve import assess
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.outliers import left_out
from nfpr.runtime.progress import stage
from nfpr.runtime.threads import threads_for_blas
from nfpr.terms.receiver import PortPhase
from nfpr.terms.totals import by_key
from nfpr.transformation.judging import grounds
from nfpr.transformation.judging.intervals import without_the_unmeasured
from nfpr.transformation.judging.margins import radius_of
from nfpr.transformation.judging.pattern_check import Posterior, check_pattern
from nfpr.transformation.judging.seams import weak_seam
from nfpr.transformation.judging.tolerances import assumed_effects, in_force
from nfpr.transformation.mode_filter import filtered
from nfpr.transformation.modelling.extent import find_extent, stray_field
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.modelling.focus import focus_of_sources
from nfpr.transformation.modelling.forward import AntennaForward
from nfpr.transformation.modelling.shared_coverage import shared_region
from nfpr.transformation.rejection import Rejection
from nfpr.transformation.repair.probe import calibration_of, on_the_cables
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings


class Rows(NamedTuple):
    """The rows that were solved, and how they relate to the user's.

    Attributes:
        stated: Those of the geometry, before the probe's calibration moved them.
        order: The user's number of each.
        facing: The frame that they are in.
    """

    geometry: ScanGeometry
    stated: Scan
    order: Integer
    facing: Facing


def build_solution(state: State, rows: Rows, settings: Settings) -> Solution:
    """The solution in the user's frame, with findings that are yet to be ranked."""
    with threads_for_blas(state.model.is_dense):
        return _solution(state, rows, settings)


def _solution(state: State, rows: Rows, settings: Settings) -> Solution:
    geometry, stated, order, facing = rows
    best, forward, scan = state.weighted or state, state.forward, geometry.scan
    assert isinstance(forward, AntennaForward)
    basis, given = forward.basis, forward.modeller.given
    extent = find_extent(basis, state.unknowns, scan, given)
    region = shared_region(scan, extent)
    solved = assess(state, partial(stray_field, basis, scan, given), region.fraction < 1)
    seams = [*weak_seam(best, solved.retrieval, geometry, order, facing)]
    best.problem.release()
    if isinstance(basis, ApertureBasis):  # Without the sources that the scan hardly sees.
        extent = find_extent(basis, solved.retrieval.x, scan, given)
        region = shared_region(scan, extent)
    retrieval, readings, sources = solved.retrieval, solved.readings, given or extent.found
    is_elsewhere = not np.array_equal(stated.positions_m, scan.positions_m)
    if is_elsewhere or forward.moves(state.errors) or not state.kept.all():
        moved = replace(scan, positions_m=stated.positions_m, polarisations=stated.polarisations)
        readings = forward.readings(moved, retrieval.x)
    with stage("Computing the far field"):
        antenna = basis.antenna(retrieval.x, sources, scan)
        if sources.is_aperture and isinstance(antenna, Antenna):
            antenna, region = facing.users_antenna(antenna), facing.users_region(region)
        sources, pattern = facing.users_surface(sources), antenna.pattern()
        findings = [*solved.findings, *seams, *grounds.on_a_cut(geometry, radius_of(extent.found))]
        if (degree := settings.mode_filter) is not None:
            pattern, removed = filtered(pattern, degree, np.array(sources.center_m))
            findings.append(removed)
        pattern = replace(
            pattern, front_only=sources.is_aperture, valid_region=region, facing=facing.direction
        )
        solution = Solution(
            **{field.name: getattr(retrieval, field.name) for field in fields(Assessment)},
            method=retrieval.method,
            operator=forward.plan.name,
            sources=sources,
            extent=facing.users_surface(extent.found),
            antenna=antenna,
            pattern=pattern,
            figures=pattern.figures,
            readings=readings[np.argsort(order)],
        )
        solution = solution.with_findings(*findings, *grounds.on_the_surface(extent, given, facing))
        posterior = Posterior(
            basis.far_fields,
            retrieval.x,
            retrieval.deviations,
            solved.systematic,
            _left(state),
            solved.adapted,
        )
        pass_turns_deg = [min(settings.tolerances.pass_phase_deg, 180)] * bool(
            state.errors.all_of(PortPhase)
        )
        if solved.open_error is not None:
            pass_turns_deg = [90, 180, 270]
        assumed = partial(
            assumed_effects,
            in_force(settings.tolerances, settings.probe, solution),
            geometry=geometry,
            radius_m=radius_of(extent.found),
            pass_turns_deg=pass_turns_deg,
        )
        solution = check_pattern(solution, posterior, assumed)
    if solved.open_error is not None:
        solution = grounds.with_an_open_phase(solution, solved.open_error)
    solution = replace(solution, figures=without_the_unmeasured(solution))
    if isinstance(basis, ApertureBasis) and given is None and not state.groups.are_single:
        focus = forward.modeller.focus or focus_of_sources(basis, retrieval.x, scan)
        converges = [Finding(Topic.CONVERGES, Verdict.MARGINAL)] * bool(focus.converges)
        solution = solution.with_findings(*converges)
    if state.groups.are_single:
        solution = solution.with_findings(*grounds.on_magnitudes(geometry, extent.found))
    if len(state.groups) == 1:
        unchecked_convention = grounds.unchecked_convention(
            geometry.is_planar, solution.figures.polarisation
        )
        solution = solution.with_findings(unchecked_convention)
    return _with_repairs(solution, state, geometry, order, retrieval.channel_factors)


def _left(state: State) -> dict[str, float]:
    """The RD that is left of each kind of error term. They may partly cancel, so they share it."""
    if (diagnosis := state.diagnosis) is None:
        return {}
    steps, errors = diagnosis.open_steps, diagnosis.errors
    keys = np.array([term.key for term in errors.terms])[errors.numbers]
    sizes = {
        key: diagnosis.local.error(steps * (keys == key)[:, None])
        for key in dict.fromkeys(keys[steps.any(axis=1)].tolist())
    }
    whole, apart = math.hypot(*diagnosis.left_errors), math.hypot(*sizes.values())
    # Rounding leaves traces in the steps of terms that were never taken.
    return {key: whole * size / apart for key, size in sizes.items() if size > 1e-6 * apart}


def _with_repairs(
    solution: Solution,
    state: State,
    geometry: ScanGeometry,
    order: Integer,
    factors: np.ndarray | None,
) -> Solution:
    rejected = [
        Rejection(tuple(sorted(order[rows].tolist())), cause, error_db)
        for rows, cause, error_db in left_out(state)
    ]
    solution = replace(solution, rejected=tuple(sorted(rejected, key=lambda r: r.rows)))
    if (diagnosis := state.diagnosis) is None:
        return solution
    sizes = diagnosis.sizes(corrected=True).items()
    corrections = by_key(size for term, size in sizes if not term.of_the_probe)
    solution = replace(solution, corrections=corrections)
    if (array := geometry.array) is None:
        return solution
    if factors is not None:
        named = dict(zip(array.probe.channels, factors.tolist(), strict=True))
        solution = replace(solution, channel_factors=named)
    solution = solution.with_findings(*on_the_cables(diagnosis, array, state.task))
    return replace(solution, calibration=calibration_of(diagnosis))
