"""The transformation at one frequency: checked when it is made, solved when it is run."""

import math
from dataclasses import fields, replace
from functools import partial

import numpy as np

from nfpr.arrays import Complex, Mask
from nfpr.errors import InputError
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.measurement.correction import corrected
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import survey
from nfpr.radiation.bases import Basis, ModeBasis
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.retrieval.groups import Groups
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.projectors.contract import Projector
from nfpr.retrieval.search import Estimate
from nfpr.retrieval.solve import Observations, Request, Solved, conclude, find, observed
from nfpr.runtime.progress import stage
from nfpr.runtime.threads import threads_for_blas
from nfpr.transformation.judging.pattern_check import check_pattern
from nfpr.transformation.modelling.extent import Extent, find_extent, stray_field
from nfpr.transformation.modelling.layout import places, require_probe_outside
from nfpr.transformation.modelling.models import Modeller, is_planar
from nfpr.transformation.modelling.operators import OperatorPlan, plan_operator
from nfpr.transformation.modelling.shared_coverage import shared_region
from nfpr.transformation.rejection import Rejection
from nfpr.transformation.repair.array import at_stated_rows, channels_of, with_calibration
from nfpr.transformation.repair.checks import Weight, suspicions
from nfpr.transformation.repair.fitted import Fitted
from nfpr.transformation.repair.outliers import without_outliers
from nfpr.transformation.repair.remarks import (
    fits_poorly,
    with_causes,
    with_corrections,
    with_margin,
    with_unchecked,
)
from nfpr.transformation.repair.slow import SlowFaults, without_slow
from nfpr.transformation.repair.trial import likely_mistakes
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings
from nfpr.transformation.wording import advice

# Phases from a fit that leaves more than this unexplained are no start for the next.
_USEFUL_RESIDUAL = 0.1
# A fit that leaves more may lack the cables' phases, and not modes.
_GARBLED_RESIDUAL = 0.3


class Job:
    """One frequency of a transformation, for a scan that is matched to the probe."""

    def __init__(self, scan: Scan, sources: Sources | None, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        self._given, self._settings = sources, settings
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        self._method = settings.method if scan.has_phase else "magnitude-only"
        groups = group_index(scan.groups, len(scan), self._method).max() + 1
        stated = scan
        self._scan = scan = corrected(scan, settings.probe)
        if settings.self_calibrate:
            survey(scan, settings.probe, required=True)
        modeller = self._modeller(scan)
        self._plan(modeller, modeller.first(), groups)
        if sources is not None:
            require_probe_outside(scan, sources, settings.probe)
        # Where the rows came from is left out, so that a sweep resumes if only that changes.
        self._stated, self._scan = (
            replace(s, name="scan", lines=None, checksums={}, files=None, notes=())
            for s in (stated, scan)
        )

    def run(self) -> Solution:
        """Find the model and the phases, repair and judge them, and describe the antenna."""
        fitted = self._fit(self._scan)
        with threads_for_blas(fitted.plan.is_dense):
            return self._repaired_and_judged(fitted)

    def _repaired_and_judged(self, fitted: Fitted) -> Solution:
        scan, settings = self._scan, self._settings
        suspected = suspicions(scan, self._given)
        is_void = any(suspicion.weight is Weight.FAULT for suspicion in suspected)
        kept, slow = np.ones(len(scan), dtype=bool), SlowFaults()
        rejected: tuple[Rejection, ...] = ()
        if not (is_void or settings.keep_all or settings.as_read):
            fitted, kept, rejected = without_outliers(fitted, self._fit)
        if not (is_void or settings.as_read):
            fitted, slow = without_slow(fitted, self._fit)
        solution = self._conclude(fitted, kept, slow)
        solution = replace(solution, rejected=rejected, corrections=slow.sizes(self.frequency_hz))
        mistakes = []
        if not is_void:
            mistakes = likely_mistakes(fitted, scan.select(kept), self._pose, fits_poorly(solution))
        if len(fitted.observations.groups) == 1:
            solution = with_unchecked(solution, is_planar(scan))
        return with_causes(with_corrections(solution, slow.undetermined), suspected, mistakes)

    def _modeller(self, scan: Scan) -> Modeller:
        settings = self._settings
        return Modeller.of(scan, self._given, settings.probe, settings.rank is not None)

    def _plan(self, modeller: Modeller, basis: Basis, groups: int) -> OperatorPlan:
        return plan_operator(modeller.scan, basis, modeller.rings, groups, self._settings.operator)

    def _observed(self, scan: Scan) -> Observations:
        index = group_index(scan.groups, len(scan), self._method)
        return observed(scan.readings, index, places(scan))

    def _pose(self, scan: Scan) -> tuple[Projector, Groups]:
        modeller, groups = self._modeller(scan), self._observed(scan).groups
        plan = self._plan(modeller, modeller.first(), len(groups))
        return plan.build(scan, self._settings.probe), groups

    def _fit(self, scan: Scan, start: Complex | None = None) -> Fitted:
        """Fit a first basis, and better ones as long as the fit suggests them."""
        settings, modeller, observations = (
            self._settings,
            self._modeller(scan),
            self._observed(scan),
        )
        array = survey(scan, settings.probe, bool(settings.self_calibrate))
        basis, moved, calibration = modeller.first(), False, None
        while True:
            plan = self._plan(modeller, basis, len(observations.groups))
            basis = plan.basis
            request = Request(
                method=settings.method,
                rank=settings.rank,
                pooling=basis.pool if basis.learns else None,
                finer_pooling=basis.finer_pool if isinstance(basis, ModeBasis) else None,
                start=start,
                channels=channels_of(array, plan, settings.probe),
                calibration=calibration,
                self_calibrate=False if settings.as_read else settings.self_calibrate,
                is_too_small=partial(self._is_too_small, modeller, basis),
                stray=partial(stray_field, basis, scan, self._given),
                tries_conjugate=False,
            )
            with threads_for_blas(plan.is_dense):
                with stage("Building the operator"):
                    projector = plan.build(scan, settings.probe)
                found = find(projector, observations, request)
            estimate, calibration, _ = found
            residual, x = estimate.residual, estimate.unknowns
            better = None if settings.rank else modeller.revised(basis, x, residual, moved)
            if better is None:
                return Fitted(scan, settings.probe, array, observations, plan, request, found)
            moved = moved or len(better) == len(basis)
            basis, start = better, estimate.group_phases if residual < _USEFUL_RESIDUAL else None
            del projector, found, estimate

    def _is_too_small(self, modeller: Modeller, basis: Basis, estimate: Estimate) -> bool:
        residual = estimate.residual
        if self._settings.rank or residual > _GARBLED_RESIDUAL:
            return False
        return modeller.needs_more_degrees(basis, estimate.unknowns, residual)

    def _conclude(self, fitted: Fitted, kept: Mask, slow: SlowFaults) -> Solution:
        plan, found, stray = fitted.plan, fitted.found, fitted.request.stray
        extent = find_extent(plan.basis, found.estimate.unknowns, fitted.scan, self._given)
        region = shared_region(fitted.scan, extent)
        request = replace(
            fitted.request,
            extrapolates=region.fraction < 1,
            stray=lambda x: math.hypot(stray(x), slow.error),
        )
        solved = conclude(found, fitted.observations, request)
        found.estimate.problem.release()
        with stage("Computing the far field"):
            solution = with_margin(self._describe(plan, solved, extent, region), slow.error)
        solution = with_calibration(solution, found.calibration, fitted.array, self._settings)
        stated, x = self._stated, solved.retrieval.x
        solution = at_stated_rows(
            solution, plan, stated.select(kept), fitted.probe, x, slow.moves_rows
        )
        readings = np.empty(len(kept), dtype=complex)
        readings[kept] = solution.readings
        if not kept.all():
            readings[~kept] = fitted.field(stated.select(~kept), x)
        return replace(solution, readings=readings)

    def _describe(
        self, plan: OperatorPlan, solved: Solved, extent: Extent, region: Region
    ) -> Solution:
        retrieval, scan, basis = solved.retrieval, self._scan, plan.basis
        sources = self._given or extent.found
        antenna = basis.antenna(retrieval.x, sources, scan)
        pattern = replace(
            self._filtered(antenna.pattern(), sources),
            front_only=sources.is_aperture,
            valid_region=region,
        )
        assessment = {field.name: getattr(retrieval, field.name) for field in fields(Assessment)}
        assessment["reasons"] = tuple(advice.reason(finding, scan) for finding in solved.findings)
        solution = Solution(
            **assessment,
            method=retrieval.method,
            operator=plan.name,
            sources=sources,
            extent=extent.found,
            antenna=antenna,
            pattern=pattern,
            figures=pattern.figures,
            readings=solved.readings,
        )
        if remark := advice.on_the_surface(extent, self._given):
            at_best = Verdict.MARGINAL if extent.outside else Verdict.RELIABLE
            solution = solution.remarked(remark, at_best, first=bool(extent.outside))
        return check_pattern(solution, partial(basis.far_powers, retrieval.deviations))

    def _filtered(self, pattern: Pattern, sources: Sources) -> Pattern:
        if (degree := self._settings.mode_filter) is None:
            return pattern
        return SphericalModes.of(pattern, np.array(sources.center_m)).truncated(degree).pattern()
