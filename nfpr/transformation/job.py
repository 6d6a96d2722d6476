"""The transformation at one frequency: checked when it is made, solved when it is run."""

import math
from dataclasses import fields, replace
from functools import partial

import numpy as np

from nfpr.errors import InputError
from nfpr.farfield.modes import SphericalModes
from nfpr.farfield.pattern import Pattern
from nfpr.farfield.region import Region
from nfpr.measurement.correction import corrected
from nfpr.measurement.scan import Scan
from nfpr.measurement.survey import Survey, survey
from nfpr.radiation.bases import Basis, ModeBasis
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Verdict
from nfpr.retrieval.assessment.verdict import Assessment
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.solve import Found, Observations, Request, Solved, conclude, find, observed
from nfpr.runtime.progress import stage
from nfpr.transformation import advice
from nfpr.transformation.array import at_stated_rows, channels_of, with_calibration
from nfpr.transformation.coverage import valid_region
from nfpr.transformation.extent import Extent, find_extent, stray_field
from nfpr.transformation.layout import places, require_probe_outside
from nfpr.transformation.models import Modeller
from nfpr.transformation.operators import OperatorPlan, plan_operator
from nfpr.transformation.pattern_check import check_pattern
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings

# Phases from a fit that leaves more than this unexplained are no start for the next.
_USEFUL_RESIDUAL = 0.1


class Job:
    """One frequency of a transformation, for a scan that is matched to the probe."""

    def __init__(self, scan: Scan, sources: Sources | None, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        self._given, self._settings = sources, settings
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        method = settings.method if scan.has_phase else "magnitude-only"
        self._index = group_index(scan.groups, len(scan), method)
        stated = scan
        self._scan = scan = corrected(scan, settings.probe)
        if settings.self_calibrate:
            survey(scan, settings.probe, required=True)
        modeller = self._modeller()
        self._plan(modeller, modeller.first())
        if sources is not None:
            require_probe_outside(scan, sources, settings.probe)
        # Where the rows came from is left out, so that a sweep resumes if only that changes.
        self._stated, self._scan = (
            replace(
                s, name="scan", lines=None, checksums={}, files=None, coordinates=None, notes=()
            )
            for s in (stated, scan)
        )

    def run(self) -> Solution:
        """Find the model and the phases, judge them, and describe the antenna."""
        scan = self._scan
        observations = observed(scan.readings, self._index, places(scan))
        array = survey(scan, self._settings.probe, bool(self._settings.self_calibrate))
        plan, request, found = self._find(observations, array)
        extent = find_extent(plan.basis, found.estimate.unknowns, scan, self._given)
        region = valid_region(scan, extent.used)
        solved = conclude(found, observations, replace(request, extrapolates=region.fraction < 1))
        found.estimate.problem.release()
        with stage("Computing the far field"):
            solution = self._describe(plan, solved, extent, region)
        solution = with_calibration(solution, found.calibration, array, self._settings)
        return at_stated_rows(
            solution, plan, self._stated, self._settings.probe, solved.retrieval.x
        )

    def _modeller(self) -> Modeller:
        settings = self._settings
        return Modeller.of(self._scan, self._given, settings.probe, settings.rank is not None)

    def _plan(self, modeller: Modeller, basis: Basis) -> OperatorPlan:
        groups = self._index.max() + 1
        return plan_operator(self._scan, basis, modeller.rings, groups, self._settings.operator)

    def _find(
        self, observations: Observations, array: Survey | None
    ) -> tuple[OperatorPlan, Request, Found]:
        """Fit a first basis, and better ones as long as the fit suggests them."""
        settings, modeller = self._settings, self._modeller()
        basis, start, moved, calibration = modeller.first(), None, False, None
        while True:
            plan = self._plan(modeller, basis)
            basis = plan.basis
            request = Request(
                method=settings.method,
                rank=settings.rank,
                pooling=basis.pool if basis.learns else None,
                finer_pooling=basis.finer_pool if isinstance(basis, ModeBasis) else None,
                start=start,
                channels=channels_of(array, plan, settings.probe),
                calibration=calibration,
                self_calibrate=settings.self_calibrate,
                stray=partial(stray_field, basis, self._scan, self._given),
            )
            with stage("Building the operator"):
                projector = plan.build(self._scan, settings.probe)
            found = find(projector, observations, request)
            estimate, calibration, _ = found
            residual = math.sqrt(estimate.fit.misfit) / np.linalg.norm(observations.groups.norms)
            better = (
                None
                if settings.rank
                else modeller.revised(basis, estimate.unknowns, residual, moved)
            )
            if better is None:
                return plan, request, found
            moved = moved or len(better) == len(basis)
            basis, start = better, estimate.group_phases if residual < _USEFUL_RESIDUAL else None
            del projector, found, estimate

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
