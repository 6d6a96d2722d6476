"""The transformation at one frequency: checked when it is made, solved when it is run."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from nfpr.arrays import Integer
from nfpr.errors import InputError
from nfpr.measurement.correction import corrected
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.probe_layout import MOST_COUPLED, find_probe_layout
from nfpr.measurement.scan import Scan
from nfpr.radiation.sources import Sources
from nfpr.retrieval.assessment.findings import Finding, Topic, Verdict
from nfpr.retrieval.interface import group_index
from nfpr.retrieval.solve import best_predictor, fit_readings
from nfpr.retrieval.state import State
from nfpr.retrieval.steps.starts import POOR_RESIDUAL
from nfpr.retrieval.task import Task
from nfpr.runtime.threads import threads_for_blas
from nfpr.terms.catalogue import applicable_terms
from nfpr.terms.model import ErrorModel
from nfpr.transformation.description import Rows, build_solution
from nfpr.transformation.judging.grounds import unchecked_convention
from nfpr.transformation.modelling.facing import Facing
from nfpr.transformation.modelling.forward import AntennaForward
from nfpr.transformation.modelling.layout import places, require_probe_outside
from nfpr.transformation.modelling.models import Modeller
from nfpr.transformation.precedent import Precedent
from nfpr.transformation.repair import checks
from nfpr.transformation.repair.ordering import sort_rows
from nfpr.transformation.repair.probe import with_array
from nfpr.transformation.repair.trial import likely_mistake
from nfpr.transformation.result import Solution
from nfpr.transformation.settings import Settings
from nfpr.units import decibels

# Measured scans that are described rightly leave less than this, echoes and all.
_GARBLED_DB = -22.0


class Job:
    """One frequency of a transformation, for a scan that is matched to the probe."""

    def __init__(self, scan: Scan, sources: Sources | None, settings: Settings) -> None:
        self.frequency_hz = float(scan.frequencies_hz[0])
        self._given, self._settings = sources, settings
        self._precedent: Precedent | None = None
        if not scan.has_phase and settings.method not in ("auto", "magnitude-only"):
            raise InputError(f"{scan.name} holds no phases, which {settings.method} needs")
        self._method = settings.method if scan.has_phase else "magnitude-only"
        self._facing = Facing.of(scan, sources)
        # The first model is only checked here, which needs no search for the focus.
        rows = self._facing.rows(corrected(scan, settings.probe))
        find_probe_layout(rows, settings.probe, required=bool(settings.self_calibrate))
        self._forward(rows, self._facing, seeks_focus=False)
        if sources is not None:
            require_probe_outside(corrected(scan, settings.probe), sources, settings.probe)
        # Where the rows came from is left out, so that a sweep resumes if only that changes.
        self._stated = replace(scan, name="scan", lines=None, checksums={}, files=None, notes=())

    def following(self, precedent: Precedent | None) -> Self:
        """The job that first tries what another state has found."""
        other = copy.copy(self)
        other._precedent = precedent
        return other

    def run(self) -> Solution:
        """Solve the scan, on the side of it where the antenna turns out to be."""
        if self._precedent and (followed := self._followed(self._precedent)):
            return followed
        facing, solution = self._facing, self._solved(self._facing)
        if not facing.can_show:
            return solution.with_findings(*self._on_the_side())
        if solution.residual_db < decibels(POOR_RESIDUAL):
            return solution
        return min(solution, self._solved(facing.reversed), key=lambda found: found.residual_db)

    def _followed(self, precedent: Precedent) -> Solution | None:
        """The solution from a precedent. None: it raises a doubt, so the state is solved afresh."""
        facing = replace(self._facing, direction=precedent.facing)
        geometry, order = self._course(self._stated, facing)
        widest = self._forward(geometry.scan, facing, seeks_focus=False)
        suspected = checks.suspicions(geometry.scan, widest.modeller.given)
        if any(suspicion.weight is not checks.Weight.HINT for suspicion in suspected):
            return None
        # A fixed rank counts among all the unknowns.
        support = None if self._settings.rank else precedent.support
        forward, task = widest.within(support), self._task(geometry, self._settings.as_read)
        with threads_for_blas(forward.plan.is_dense):
            state = fit_readings(task, forward, precedent.start(task.errors))
        white, residual = state.white or state, np.zeros(len(geometry.scan), dtype=complex)
        residual[white.kept] = white.coherent - white.fitted
        if support and widest.could_explain(residual):
            return None
        rows = Rows(geometry, facing.rows(self._stated.select(order)), order, facing)
        with threads_for_blas(state.model.is_dense):
            solution = build_solution(state, rows, self._settings)
        if solution.verdict != Verdict.RELIABLE or solution.residual_db > _GARBLED_DB:
            return None
        trusted = [unchecked_convention(geometry.is_planar, solution.figures.polarisation)]
        return solution.with_findings(
            *trusted * (precedent.is_unchecked and len(state.groups) > 1), *self._on_the_side()
        )

    def _on_the_side(self) -> list[Finding]:
        is_open = self._facing.is_assumed and not self._facing.can_show
        return [Finding(Topic.SIDE_ASSUMED)] if is_open else []

    def _solved(self, facing: Facing) -> Solution:
        """Check the rows, run the loop, describe the antenna, and try the usual mistakes."""
        geometry, order = self._course(self._stated, facing)
        forward = self._forward(geometry.scan, facing)
        settings = self._settings
        suspected = checks.suspicions(geometry.scan, forward.modeller.given)
        is_void = any(suspicion.weight is checks.Weight.FAULT for suspicion in suspected)
        task = self._task(geometry, settings.as_read or is_void)
        if any(suspicion.topic is Topic.CLIPPED for suspicion in suspected):
            task = replace(task, acquisitions=None)
        stated = facing.rows(self._stated.select(order))

        def solved(task: Task) -> tuple[State, Solution]:
            with threads_for_blas(forward.plan.is_dense):
                state = fit_readings(task, forward)
            with threads_for_blas(state.model.is_dense):
                solution = build_solution(state, Rows(geometry, stated, order, facing), settings)
            return state.white or state, solution

        def prepared(scan: Scan) -> tuple[Task, AntennaForward]:
            other = sort_rows(scan, settings.probe, needs_array=False)[0]
            return self._task(other, settings.as_read), self._forward(other.scan, facing, False)

        state, solution = solved(task)
        is_garbled, mistake = solution.residual_db > _GARBLED_DB, None
        if not is_void:
            is_poor = is_garbled or solution.verdict == Verdict.UNRELIABLE
            rows = geometry.scan.select(state.kept)
            with threads_for_blas(forward.plan.is_dense):
                mistake = likely_mistake(state, rows, settings.probe, prepared, is_poor)
        if mistake and mistake.topic is Topic.UNCHECKED:
            mistake = unchecked_convention(geometry.is_planar, solution.figures.polarisation)
        if mistake and mistake.topic is not Topic.MISTAKE:
            solution, mistake = solution.with_findings(mistake), None
        if not (causes := checks.voiding_findings(suspected, mistake, is_garbled)):
            return solution.with_findings(*checks.limiting_findings(suspected, solution.verdict))
        if state.errors.values.any() or not state.kept.all():  # Those only made up for the cause.
            _, solution = solved(self._task(geometry, as_read=True))
        void = Finding(Topic.VOID, Verdict.UNRELIABLE)
        return replace(solution, findings=(), budget={}).with_findings(*causes, void)

    def _course(self, stated: Scan, facing: Facing) -> tuple[ScanGeometry, Integer]:
        probe, self_calibrate = self._settings.probe, self._settings.self_calibrate
        return sort_rows(facing.rows(corrected(stated, probe)), probe, bool(self_calibrate))

    def _forward(self, scan: Scan, facing: Facing, seeks_focus: bool = True) -> AntennaForward:
        settings, given = self._settings, facing.surface(self._given)
        modeller = Modeller.of(scan, given, settings.probe, settings.rank is not None)
        groups = group_index(scan.groups, len(scan), self._method).max() + 1
        modellers = modeller.focused() if seeks_focus and groups == 1 else [modeller]
        forwards = [AntennaForward(m, m.first(), groups, settings.operator) for m in modellers]
        return best_predictor(scan.readings, forwards)

    def _task(self, geometry: ScanGeometry, as_read: bool) -> Task:
        scan, settings = geometry.scan, self._settings
        index, acquisitions = (
            group_index(scan.groups, len(scan), self._method),
            scan.acquisition_numbers,
        )
        if (
            np.bincount(acquisitions).max() > MOST_COUPLED
        ):  # The channels of an arch fail one at a time.
            acquisitions = np.arange(len(scan))
        # Only the rows near a pole can show that a silent roll is dead.
        from_axis_m = np.hypot(*scan.positions_m[:, :2].T)
        protects_the_poles = not geometry.is_planar and bool(checks.silent_rolls(scan))
        task = Task(
            readings=scan.readings,
            index=index,
            places=places(scan),
            method=settings.method,
            rank=settings.rank,
            errors=ErrorModel.of(*applicable_terms(geometry, index)),
            self_calibrate=False if as_read else settings.self_calibrate,
            corrects_range=not as_read,
            acquisitions=None if as_read or settings.keep_all else acquisitions,
            protected_rows=from_axis_m < 0.3 * from_axis_m.max() if protects_the_poles else None,
        )
        return with_array(task, geometry)
